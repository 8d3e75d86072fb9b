"""A series from a plain CSV file: a header, then a label and numbers on each line."""

import csv
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from pricemaker.io._series._series import Series, moment
from pricemaker.io._text import excerpt, open_text
from pricemaker.model._arrays import Floats
from pricemaker.model._errors import InputError


def read_csv_series(path: Path) -> Series:
    """Lines stream into one array, so memory is little more than the numbers themselves."""
    with open_text(path) as text:
        rows = _Rows(path, text)
        cells = rows.numbers_as_text()
        if (first := next(cells, None)) is None:
            raise InputError(f"{path}: There is a header but no hour. Add a row for each hour.")
        try:
            values = _parse(chain([first], cells))
        except (InputError, UnicodeError):
            raise
        except ValueError:
            raise rows.fault() from None
    label_name, *names = rows.header
    return Series(path, label_name or "hour", tuple(rows.labels), tuple(names), values, rows.lines)


def _parse(lines: Iterable[str]) -> Floats:
    # NumPy's parser rounds correctly, which pandas' default does not.
    return np.loadtxt(lines, delimiter=",", comments=None, ndmin=2)


class _Rows:
    """Walks the file, and can say what is wrong with the line that it has reached."""

    def __init__(self, path: Path, text: Iterable[str]) -> None:
        self._path = path
        self._filled = (entry for entry in enumerate(text, 1) if entry[1].lstrip(", \t\n"))
        self._number, self._line = next(self._filled, (0, ""))
        self.header = self._read_header()
        self.labels: list[str] = []
        self.lines: list[int] = []

    def numbers_as_text(self) -> Iterator[str]:
        """Each row without its label, which goes to `labels`."""
        for number, line in self._filled:
            self._number, self._line = number, line
            if '"' in line:
                label, *cells = self._cells()
                numbers, count = ",".join(cells), len(cells) + 1
            else:
                label, _, numbers = line.partition(",")
                count = len(self.header)
            if not numbers.strip() or not count == numbers.count(",") + 2 == len(self.header):
                raise self.fault()
            self.labels.append(label.strip())
            self.lines.append(number)
            yield numbers

    def fault(self) -> InputError:
        cells = self._cells()
        if len(cells) != len(self.header):
            return self._error(
                f"The row has {len(cells)} cells, but the header has {len(self.header)}. Give "
                "one value for each column, with a point for decimals and no thousands separator."
            )
        for name, cell in zip(self.header[1:], cells[1:], strict=True):
            if not cell:
                return self._error("The cell is blank. Fill in a number.", name)
            if not _is_number(cell):
                return self._error(
                    f"{excerpt(cell)} is not a number. Write it like 1234.5, with no unit or "
                    "thousands separator.",
                    name,
                )
        return self._error("The row cannot be read. Write a label, then numbers between commas.")

    def _read_header(self) -> list[str]:
        if not self._line:
            raise InputError(f"{self._path}: The file is empty. Add a header and a row an hour.")
        header = self._cells()
        if len(header) < 2:
            raise self._error(
                f"The header {excerpt(self._line.strip())} has one column. Start the file with "
                "the column names, separated by commas: the hour's label, then the series."
            )
        if not isinstance(moment(header[0]), str):
            raise self._error(
                f"The first column is headed {excerpt(header[0])}. Start the file with a row of "
                "column names, and give the first, such as 'hour', to the hours' labels."
            )
        if "" in header[1:]:
            position = header.index("", 1) + 1
            raise self._error(
                f"Column {position} of the header is blank. Name every column, and remove any "
                "title above the header and any comma at the end of the lines."
            )
        name, count = Counter(header).most_common(1)[0]
        if count > 1:
            raise self._error(f"The column {excerpt(name)} appears {count} times. Keep one.")
        return header

    def _cells(self) -> list[str]:
        try:
            cells = next(csv.reader([self._line.strip()], skipinitialspace=True, strict=True), [])
        except csv.Error:
            raise self._error("A quotation mark is out of place. Remove or close it.") from None
        return [cell.strip() for cell in cells]

    def _error(self, message: str, column: str | None = None) -> InputError:
        place = f"{self._path}, line {self._number}" + (f", column '{column}'" if column else "")
        return InputError(f"{place}: {message}")


def _is_number(cell: str) -> bool:
    try:
        return _parse([cell]).size == 1
    except ValueError:
        return False
