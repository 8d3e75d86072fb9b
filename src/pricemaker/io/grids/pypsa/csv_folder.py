"""A folder written by PyPSA's `export_to_csv_folder`, or typed in its layout."""

import csv
import warnings
from pathlib import Path

import numpy as np

from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.parts.limits import MOST_SERIES_BYTES, require_size
from pricemaker.io.grids.pypsa.tables import (
    COMPONENTS,
    CURVES,
    SERIES,
    WEIGHTS,
    Curve,
    Tables,
    TimeTable,
    several_markets,
    snapshot_label,
)
from pricemaker.io.series import LookupTable, read_table
from pricemaker.io.text import read_text
from pricemaker.model.errors import InputError


def read_folder(folder: Path) -> Tables:
    tables = _snapshots(folder / "snapshots.csv")
    for component, kind in COMPONENTS.items():
        if (path := folder / f"{component}.csv").exists():
            table = _table(path)
            tables.notes.extend(table.notes)
            if table.names[0] == "scenario":
                raise several_markets("scenarios")
            names = table.texts(table.find("name") or table.names[0])
            tables.static[component] = Elements.of(kind, names, table)
            tables.sources.append(path)
    for component, attributes in SERIES.items():
        for attribute in attributes:
            if (path := folder / f"{component}-{attribute}.csv").exists():
                tables.series[component, attribute] = _time_table(path, tables)
                tables.sources.append(path)
    for component, attribute in CURVES:
        if (path := folder / f"{component}-{attribute}-pw.csv").exists():
            tables.curves[component, attribute] = _curves(path, attribute)
            tables.sources.append(path)
    return tables


def _table(path: Path) -> LookupTable:
    require_size(path)
    return read_table(path)


def _snapshots(path: Path) -> Tables:
    if not path.exists():
        return Tables(("now",), np.ones(1))
    table = _table(path)
    if table.find("period"):
        raise several_markets("investment periods")
    labels = tuple(map(snapshot_label, table.texts(table.find("snapshot") or table.names[0])))
    weights = table.find(WEIGHTS[0]) or table.find(WEIGHTS[1])
    if weights is None and table.find("stores", "generators"):
        raise InputError(f"{path}: The weights have no column 'objective'. Add it.")
    return Tables(
        labels, table.numbers(weights) if weights else np.ones(len(labels)), sources=[path]
    )


def _time_table(path: Path, tables: Tables) -> TimeTable:
    """As in PyPSA, rows meet snapshots by position."""
    require_size(path, MOST_SERIES_BYTES)
    if (plain := _as_exported(path)) is not None:
        return plain
    table = read_table(path)
    tables.notes.extend(table.notes)
    labels = [snapshot_label(text) for text in table.texts(table.names[0])]
    for order in (list(tables.labels), [str(row) for row in range(len(labels))]):
        if labels != order and sorted(labels) == sorted(order):
            raise InputError(f"{path}: The rows are not in the snapshots' order. Sort them.")
    columns = [table.numbers(name, blank=np.nan) for name in table.names[1:]]
    return TimeTable(table.names[1:], np.array(columns).reshape(len(columns), len(labels)).T)


def _as_exported(path: Path) -> TimeTable | None:
    """A quick reading of numbered rows of plain numbers, or None for any other file."""
    try:
        with path.open(encoding="utf-8") as text, warnings.catch_warnings(action="error"):
            header = next(csv.reader(text))
            values = np.loadtxt(text, delimiter=",", comments=None, ndmin=2)
    except (ValueError, UserWarning, csv.Error, StopIteration):
        return None
    if values.shape[1] != len(header) or (values[:, 0] != np.arange(len(values))).any():
        return None
    return TimeTable(tuple(name.strip() for name in header[1:]), values[:, 1:])


def _curves(path: Path, attribute: str) -> dict[str, Curve]:
    """Two header rows give each column's element and attribute; a third names the index."""
    require_size(path)
    try:
        names, attributes, *rows = filter(None, csv.reader(read_text(path).splitlines()))
        points = [[float(cell or "nan") for cell in row[1:]] for row in rows if any(row[1:])]
        headings = zip(names[1:], attributes[1:], strict=True)
        columns = dict(zip(headings, np.array(points).T, strict=True))
        return {name: Curve(columns[name, "p_pu"], columns[name, attribute]) for name, _ in columns}
    except (ValueError, KeyError, csv.Error):
        raise InputError(f"{path}: These are not PyPSA's curves. Export them again.") from None
