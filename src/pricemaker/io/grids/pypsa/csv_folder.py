"""A folder written by PyPSA's `export_to_csv_folder`, or typed in its layout."""

import csv
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pricemaker.io.grids.parts.limits import MOST_SERIES_BYTES, require_size
from pricemaker.io.grids.pypsa.tables import (
    COMPONENTS,
    WEIGHTINGS,
    Curve,
    Tables,
    TimeTable,
    is_read,
    several_markets,
    snapshot_label,
)
from pricemaker.io.series import LookupTable, read_table
from pricemaker.io.text import read_text
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError


@dataclass(frozen=True)
class _AsSpelt:
    """An export's columns. PyPSA spells its own exactly, so `Type` is one of the modeller's."""

    table: LookupTable
    notes: list[str]

    def find(self, name: str) -> str | None:
        if (found := self.table.find(name)) not in (name, None):
            file = self.table.path.name
            self.notes.append(f"{file}: as in PyPSA, the column '{found}' is not read as '{name}'.")
        return name if found == name else None

    def texts(self, name: str) -> list[str]:
        return self.table.texts(name)

    def numbers(self, name: str, blank: float, *, infinite: bool) -> Floats:
        return self.table.numbers(name, blank, infinite=infinite)


def read_folder(folder: Path) -> Tables:
    files = {
        (component, path.stem.removeprefix(f"{component}-")): path
        for component in COMPONENTS
        for path in sorted(folder.glob(f"{component}-*.csv"))
    }
    has_caps = (folder / "global_constraints.csv").exists()
    series = {key: path for key, path in files.items() if is_read(*key, has_caps)}
    tables = _snapshots(folder, next(iter(series.values()), None))
    for component in COMPONENTS:
        if (path := folder / f"{component}.csv").exists():
            table = _table(path)
            tables.notes.extend(table.notes)
            if table.names[0] == "scenario":
                raise several_markets("scenarios")
            columns = _AsSpelt(table, tables.notes) if tables.is_exported else table
            tables.add(component, table.texts(columns.find("name") or table.names[0]), columns)
            tables.sources.append(path)
    for key, path in series.items():
        tables.series[key] = _time_table(path, tables)
        tables.sources.append(path)
    for (component, ending), path in files.items():
        if (attribute := ending.removesuffix("-pw")) not in (ending, "capital_cost"):
            tables.curves[component, attribute] = _curves(path, attribute)
            tables.sources.append(path)
    return tables


def _table(path: Path) -> LookupTable:
    require_size(path)
    return read_table(path)


def _first_row(path: Path) -> dict[str, str]:
    if not path.exists():
        return {}
    require_size(path)
    try:
        row = next(csv.DictReader(read_text(path).splitlines(keepends=True)), {})
    except csv.Error:
        raise InputError(f"{path}: This is not PyPSA's table. Export it again.") from None
    return {name: cell for name, cell in row.items() if name and cell}


def _snapshots(folder: Path, first_series: Path | None) -> Tables:
    path, weightings, notes = folder / "snapshots.csv", {}, []
    periods: list[float] = []
    if path.exists():
        table = _table(path)
        labels = table.texts(table.find("snapshot", "timestep") or table.names[0])
        periods = table.numbers(name).tolist() if (name := table.find("period")) else []
        weightings = {key: table.numbers(name) for key in WEIGHTINGS if (name := table.find(key))}
        if weightings and weightings.keys().isdisjoint(("objective", "weightings")):
            raise InputError(f"{path}: The weights have no column 'objective'. Add it.")
    elif first_series is not None:
        labels = (table := _table(first_series)).texts(table.names[0])
        notes.append(f"There is no snapshots.csv, so each row of {first_series.name} is an hour.")
    else:
        labels = ["now"]
    described, by_period = folder / "network.csv", folder / "investment_periods.csv"
    period_weights = {}
    if periods and by_period.exists():
        table = _table(by_period)
        period_weights = {
            key: table.numbers(key) for key in ("objective", "years") if table.find(key)
        }
    has_prices = (folder / "buses-marginal_price.csv").exists()
    tables = Tables.of(
        labels, weightings, _first_row(described), periods, period_weights, has_prices
    )
    tables.sources.extend(filter(Path.exists, (path, described, by_period)))
    tables.notes.extend(notes)
    return tables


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
