"""Tables as CSV that is safe to open in a spreadsheet."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, TextIO

from pricemaker.model._arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def text_cell(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_row(file: TextIO, cells: Iterable[object]) -> None:
    """Numbers are written with every digit."""
    texts = (repr(float(c) + 0.0) if isinstance(c, float) else text_cell(str(c)) for c in cells)
    file.write(",".join(texts) + "\n")


def write_records(file: TextIO, table: "pd.DataFrame", *, header: bool = True) -> None:
    """A table of text and numbers. Its index is a column if it has a name."""
    labelled = table.index.name is not None
    if header:
        write_row(file, [table.index.name, *table.columns] if labelled else table.columns)
    for record in table.itertuples(index=labelled, name=None):
        write_row(file, record)


def write_hours(file: TextIO, labels: Iterable[str], values: Floats) -> None:
    """Rows of a label and numbers to 12 digits, several times faster than `write_row`."""
    template = "%s" + ",%.12g" * values.shape[1] + "\n"
    for label, row in zip(labels, values, strict=True):
        file.write(template % (text_cell(label), *(row + 0.0).tolist()))  # -0 becomes 0
