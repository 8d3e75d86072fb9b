"""Tables as CSV that is safe to open in a spreadsheet."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import TYPE_CHECKING, TextIO

from pricemaker.model.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


@lru_cache(maxsize=4096)  # labels and names recur in long tables
def text_cell(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_row(file: TextIO, cells: Iterable[object]) -> None:
    """Numbers are written with every digit."""
    file.write(",".join(map(_cell, cells)) + "\n")


def write_records(file: TextIO, table: "pd.DataFrame", *, header: bool = True) -> None:
    """A table of text and numbers. Its index is a column if it has a name."""
    labelled = table.index.name is not None
    if header:
        write_row(file, [table.index.name, *table.columns] if labelled else table.columns)
    columns = [table.index.tolist()] * labelled + [column.tolist() for _, column in table.items()]
    for record in zip(*columns, strict=True):
        write_row(file, record)


def write_hours(
    file: TextIO, labels: Iterable[str], values: Floats, *, compiled: bool = False
) -> None:
    """Rows of a label and numbers to 12 digits. `compiled` repays its start on large tables."""
    if compiled:
        from pricemaker.io.results.csv_digits import format_rows

        rows = format_rows(values)
    else:
        template = ",%.12g" * values.shape[1]
        rows = (template % tuple((row + 0.0).tolist()) for row in values)  # -0 becomes 0
    for label, row in zip(labels, rows, strict=True):
        file.write(f"{text_cell(label)}{row}\n")


def _cell(value: object) -> str:
    return repr(float(value) + 0.0) if isinstance(value, float) else text_cell(str(value))
