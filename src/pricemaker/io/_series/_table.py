"""A small table that is not a series, such as buses and their zones."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pricemaker.io._series._keys import TableKeys
from pricemaker.io._text import open_text
from pricemaker.model._arrays import Floats
from pricemaker.model._errors import InputError, suggestion


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    names: tuple[str, ...]
    rows: list[list[str]]
    lines: list[int]

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def find(self, *names: str) -> str | None:
        wanted = [name.casefold() for name in names]
        return next((name for name in self.names if name.casefold() in wanted), None)

    def texts(self, name: str) -> list[str]:
        if (found := self.find(name)) is None:
            raise InputError(f"{self.path}: No column '{name}'. {suggestion(name, self.names)}")
        return [row[self.names.index(found)] for row in self.rows]

    def numbers(self, name: str, blank: float | None = None) -> Floats:
        return np.array([float(cell) if cell else blank for cell in self.texts(name)], float)


def read_table(path: Path, keys: TableKeys | None = None) -> Table:
    with open_text(path) as text:
        header, *rows = ([cell.strip() for cell in row] for row in csv.reader(text))
    return Table(path, tuple(header), rows, list(range(2, len(rows) + 2)))
