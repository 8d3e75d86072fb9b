"""A study's series, matched to the network's buses and units."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pricemaker.io._csv_series import read_csv_series
from pricemaker.io._grid import Grid, Names
from pricemaker.io._series import Series, require_same_hours
from pricemaker.io._text import located, require_file
from pricemaker.model._errors import InputError
from pricemaker.model._hours import Hourly, Hours

_LOOKS_LIKE_A_UNIT = re.compile(r"gen(erator)?[\s_-]*\d+", re.IGNORECASE)
_OTHER_FORMATS = {".xlsx", ".xls", ".ods", ".parquet", ".json", ".zip", ".gz"}


def read_series(path: Path) -> Series:
    """Picks the reader of a series file."""
    require_file(path)
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{path}: Series are read from CSV files. Save it as CSV.")
    return read_csv_series(path)


def read_hours(paths: Mapping[str, Path], grid: Grid, notes: list[str]) -> Hours:
    """`paths` is keyed by the fields of `Hours`. What is left out is added to `notes`."""
    if not paths:
        return Hours()
    tables = {kind: read_series(path) for kind, path in paths.items()}
    matchers = {"load": _load, "availability": _availability, "offers": _offers}
    series = {kind: matchers[kind](table, grid, notes) for kind, table in tables.items()}
    first, *others = tables.values()
    for other in others:
        require_same_hours(first, other)
    return Hours(
        labels=first.labels,
        label_name=first.label_name,
        load=series.get("load"),
        availability=series.get("availability"),
        offers=series.get("offers"),
    )


def _load(table: Series, grid: Grid, notes: list[str]) -> Hourly:
    return _match(table, grid.bus_names(), notes)


def _offers(table: Series, grid: Grid, notes: list[str]) -> Hourly:
    return _match(table, grid.unit_names(), notes)


def _availability(table: Series, grid: Grid, notes: list[str]) -> Hourly:
    if table.values.min() < 0 or table.values.max() > 1:
        outside = (table.values < 0) | (table.values > 1)
        table.refuse(outside, "is outside 0 to 1. Give a fraction of capacity, not MW or percent.")
    names, units = grid.unit_names(), grid.network.units
    profiles = {n for n in table.names if n not in names and not _LOOKS_LIKE_A_UNIT.fullmatch(n)}
    hourly = _match(table, names, notes, profiles)
    unbounded = (hourly.column >= 0) & (np.isinf(units.min_mw) | np.isinf(units.max_mw))
    if unbounded.any():
        name = units.names[int(unbounded.argmax())]
        raise InputError(
            f"{table.path}, column '{name}': The unit has an infinite limit, which cannot be "
            "scaled. Give it finite limits in the network, or remove the column."
        )
    return hourly


def _match(
    table: Series, names: Names, notes: list[str], profiles: set[str] | None = None
) -> Hourly:
    """Point each element at the column that bears its name. `profiles` belong to none."""
    if table.label_name in names:
        raise InputError(
            f"{table.path}: The first column is '{table.label_name}', a {names.kind}. "
            "Put a column of time stamps or hour numbers before it."
        )
    column = np.full(len(names.positions), -1)
    idle = []
    for index, name in enumerate(table.names):
        if name in names.out_of_service:
            idle.append(name)
        elif name not in (profiles or ()):
            with located(f"{table.path}, column {index + 2} of the header"):
                column[names.position(name)] = index
    if idle:
        listed = ", ".join(idle[:8]) + (f" and {len(idle) - 8} more" if len(idle) > 8 else "")
        notes.append(f"{table.path.name}: ignored {names.kind} {listed}, out of service.")
    return Hourly(table.names, table.values, column)
