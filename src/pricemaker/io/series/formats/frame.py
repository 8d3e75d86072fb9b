"""Rows and columns of a pandas DataFrame or Series, given in place of a file."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pricemaker.io.series.formats.rows import StoredColumns, TextRow
from pricemaker.io.series.formats.xlsx import cell_text
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError

_CELLS_AT_A_TIME = 20_000


class FrameRows(StoredColumns):
    """The index comes first, as in the frame's CSV file."""

    def __init__(self, label: Path, frame: Any, *, of_hours: bool) -> None:
        import pandas as pd

        super().__init__(label, f"{label}, row")
        if isinstance(frame, pd.Series):
            frame = frame.to_frame(label.stem if frame.name is None else frame.name)
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{label}: This is a {type(frame).__name__}. Give a DataFrame.")
        if frame.columns.nlevels > 1:
            raise InputError(f"{label}: Its columns have several levels. Keep one, with droplevel.")
        levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
        levels = [level for level in levels if of_hours or level.name is not None]
        self.count = len(frame)
        self._names = [cell_text(name) for name in (*(i.name for i in levels), *frame.columns)]
        self._columns = [*(level.array for level in levels), *(c.array for _, c in frame.items())]

    def __iter__(self) -> Iterator[TextRow]:
        yield TextRow(0, list(self._names))
        size = max(2, _CELLS_AT_A_TIME // max(len(self._columns), 1))
        for first in range(0, self.count, size):
            columns = [_texts(column[first : first + size]) for column in self._columns]
            for number, cells in enumerate(zip(*columns, strict=True), first + 1):
                yield TextRow(number, list(cells))

    def stores_numbers(self, columns: Sequence[int]) -> bool:
        return all(self._columns[column].dtype.kind in "iuf" for column in columns)

    def numbers(self, columns: Sequence[int]) -> Floats:
        values = np.empty((self.count, len(columns)))
        for at, column in enumerate(columns):
            values[:, at] = self._columns[column].to_numpy(np.float64, na_value=np.nan)
        return values

    def texts(self, column: int) -> list[str]:
        return _texts(self._columns[column])


def _texts(column: Any) -> list[str]:
    if hasattr(column, "to_timestamp"):  # periods stand for their starts
        column = column.to_timestamp()
    values = column.to_pydatetime() if hasattr(column, "to_pydatetime") else column.tolist()
    cells = zip(values, column.isna().tolist(), strict=True)
    return ["" if is_blank else cell_text(_builtin(value)) for value, is_blank in cells]


def _builtin(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value
