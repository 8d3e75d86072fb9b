"""The tables of a saved run: CSV for a spreadsheet, which reads back exactly."""

import csv
import hashlib
from collections.abc import Callable, Mapping
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pricemaker.io.results.csv_writer import write_row
from pricemaker.io.results.outputs import Outputs
from pricemaker.model.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_KIND_OF_DTYPE = {"f": "number", "i": "integer", "u": "integer", "b": "boolean"}
# How a cell of each kind is read, and its column's dtype.
_READERS: dict[str, tuple[Callable[[str], object], type]] = {
    "number": (lambda cell: float(cell or "nan"), float),
    "integer": (int, int),
    "boolean": (lambda cell: cell == "True", bool),
    "text": (lambda cell: cell.removeprefix("'"), str),
}


def save_table(outputs: Outputs, folder: Path, name: str, table: "pd.DataFrame") -> dict[str, Any]:
    """Returns the table's entry in the record. Named levels of its index come first."""
    levels = [place for place, level in enumerate(table.index.names) if level is not None]
    labels = table.index.to_frame(index=False).iloc[:, levels]
    columns = [*labels.items(), *table.items()]
    kinds = [_KIND_OF_DTYPE.get(values.dtype.kind, "text") for _, values in columns]
    text = StringIO()
    write_row(text, [_cell(str(heading)) for heading, _ in columns])
    for row in zip(*(values.tolist() for _, values in columns), strict=True):
        write_row(text, map(_cell, row))
    outputs.open(folder / f"{name}.csv").write(text.getvalue())
    return {
        "file": f"{name}.csv",
        "sha256": _digest(text.getvalue()),
        "index_columns": len(levels),
        "kinds": kinds,
    }


def read_saved_table(folder: Path, entry: Mapping[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    path = folder / Path(entry["file"]).name
    try:
        text = path.read_bytes().decode("utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(
            f"{path}: Cannot read this table of the run ({error.strerror}). Keep the folder's "
            "files together."
        ) from None
    if _digest(text) != entry["sha256"]:
        raise InputError(
            f"{path}: It has changed since the run wrote it, perhaps by being saved from a "
            "spreadsheet. Restore it, or repeat the run."
        )
    headings, *rows = (row or [""] for row in csv.reader(StringIO(text, newline="")))
    columns = []
    for place, (heading, kind) in enumerate(zip(headings, entry["kinds"], strict=True)):
        read, dtype = _READERS[kind]
        values = [read(row[place]) for row in rows]
        columns.append(pd.Series(values, dtype=dtype, name=heading.removeprefix("'")))
    levels = entry["index_columns"]
    table = pd.concat(columns[levels:], axis=1)
    return table.set_index(columns[:levels]) if levels else table


def _cell(value: object) -> object:
    """Reading strips one leading apostrophe, the guard of formulas, so one in a name is doubled."""
    if isinstance(value, str):
        return "'" + value if value.startswith("'") else value
    return "" if value is None or value != value else value


def _digest(text: str) -> str:
    """Line endings do not count: version control may change them."""
    return hashlib.sha256(text.replace("\r\n", "\n").encode()).hexdigest()
