"""The CSV files of a clearing, written a block of hours at a time."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pricemaker.io._csv_writer import write_hours, write_records, write_row
from pricemaker.io._outputs import Outputs

if TYPE_CHECKING:
    from pricemaker.market._clearing import Clearing

# Each is a table of `Clearing`, and the stem of its file.
_DENSE = ("prices", "energy_prices", "congestion_prices", "dispatch", "flows")
_SPARSE = ("shed", "surplus")  # a row for each hour and bus that has any
TABLES = (*_DENSE, *_SPARSE, "binding")


class ClearingFiles:
    def __init__(self, outputs: Outputs, folder: Path, label_name: str) -> None:
        self._files = {name: outputs.open(folder / f"{name}.csv") for name in TABLES}
        self._label_name = label_name
        self._first = True

    def append(self, block: "Clearing") -> None:
        for name in _DENSE:
            table, file = getattr(block, name), self._files[name]
            if self._first:
                write_row(file, [self._label_name, *table.columns])
            write_hours(file, table.index, table.to_numpy())
        for name in _SPARSE:
            table, file = getattr(block, name), self._files[name]
            if self._first:
                write_row(file, [self._label_name, "bus", "mw"])
            labels, buses, mw = list(table.index), list(table.columns), table.to_numpy()
            for hour, bus in zip(*np.nonzero(mw), strict=True):
                write_row(file, [labels[hour], buses[bus], mw[hour, bus]])
        write_records(self._files["binding"], block.binding, header=self._first)
        self._first = False
