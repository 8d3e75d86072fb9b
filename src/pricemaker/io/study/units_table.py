"""The [units] table: commitment data and ramp limits, a row a unit."""

import re
from dataclasses import replace
from math import inf

from pricemaker.io.grids.grid import Grid
from pricemaker.io.series import LookupTable, TableKeys, read_table
from pricemaker.io.study.context import Context, some_of
from pricemaker.io.study.names import Elements, folded
from pricemaker.io.study.value_types import LARGEST
from pricemaker.model.errors import InputError, suggestion
from pricemaker.model.operation import Commitment, Ramp

# Each column, and the units that its heading may state. $ stands for any currency.
_COMMITMENT_COLUMNS = {
    "minimum_mw": ("MW",),
    "no_load_cost": ("$/h", "$"),
    "start_cost": ("$", "$/start"),
    "stop_cost": ("$", "$/stop"),
    "min_up_hours": ("h",),
    "min_down_hours": ("h",),
}
_RAMP_COLUMNS = dict.fromkeys(("ramp_mw", "ramp_up_mw", "ramp_down_mw"), ("MW", "MW/h"))
_COLUMNS = _COMMITMENT_COLUMNS | _RAMP_COLUMNS
_HEADING = re.compile(r"(?s)(.*?)(?:[(\[]([^(\[]*)[)\]])?")
_CURRENCY = re.compile(r"[€£¥]|\b(?:US\$|USD|EUR|GBP|CAD|AUD|CHF|JPY|CNY|INR)")


def with_units_table(context: Context, keys: TableKeys, grid: Grid) -> Grid:
    """A blank is no limit and no cost. A column that the table lacks keeps the grid's values."""
    table = context.read("[units] table", keys, read_table)
    context.notes += table.notes
    if not table.rows:
        raise InputError(f"{table.path}: It has no rows. Add one for each committed unit.")
    columns = _numbers(context, table, keys.file)
    commitments, ramps = dict(grid.network.commitments), dict(grid.network.ramps)
    for unit, row in context.problems.each(_rows(context, table, keys.file, grid).items()):
        cells = {key: column[row] for key, column in columns.items()}
        with context.noting(table.place(row)):
            given = {key: cells[key] for key in _COMMITMENT_COLUMNS if key in cells}
            commitments[unit] = replace(commitments.get(unit, Commitment()), **given)
            if cells.keys() & _RAMP_COLUMNS:
                ramps[unit] = _ramp(cells)
                if ramps[unit] == Ramp():
                    del ramps[unit]
    return replace(grid, network=replace(grid.network, commitments=commitments, ramps=ramps))


def _numbers(context: Context, table: LookupTable, file: str) -> dict[str, list[float]]:
    columns = {}
    for key, heading in _headings(context, table, file).items():
        is_limit = key in _RAMP_COLUMNS
        values = table.numbers(heading, inf if is_limit else 0.0, infinite=is_limit)
        if (huge := (abs(values) > LARGEST) & (values != inf)).any():
            raise InputError(f"{table.place(int(huge.argmax()))}: {key} is too large to be meant.")
        if is_limit and _stated_unit(heading) == "mw/h":  # a ramp limit is for one row
            values = values * context.row_hours
        columns[key] = values.tolist()
    return columns


def _headings(context: Context, table: LookupTable, file: str) -> dict[str, str]:
    """The table's heading for each column that it has."""
    known = {key.replace("_", ""): key for key in _COLUMNS}
    headings: dict[str, str] = {}
    others = []
    for heading in table.names:
        parts = _HEADING.fullmatch(heading)
        assert parts is not None
        if (key := known.get(re.sub(r"[\W_]", "", parts[1]).casefold())) is None:
            others += [heading] * (heading != table.find("name"))
            continue
        if _stated_unit(heading) not in ("", *map(folded, _COLUMNS[key])):
            raise InputError(
                f"{table.path}, column '{heading}': {key} is in {_COLUMNS[key][0]}. Convert the "
                "column, and its heading."
            )
        if headings.setdefault(key, heading) != heading:
            raise InputError(f"{table.path}: '{headings[key]}' and '{heading}' are one. Keep one.")
    if not headings or table.find("name") is None:
        lacks = "it has none of the latter" if table.find("name") else "it has no column name"
        raise InputError(
            f"{table.path}: Head the columns name and any of {', '.join(_COLUMNS)}: {lacks}. "
            f"Its others are {some_of(others) or 'none'}."
        )
    for other in others:
        hint = suggestion(other, [key for key in _COLUMNS if key not in headings])
        context.notes.append(f"{file}: ignored column '{other}'.{f' {hint}' * hint.endswith('?')}")
    return headings


def _stated_unit(heading: str) -> str:
    parts = _HEADING.fullmatch(heading)
    assert parts is not None
    return folded(re.sub(r"(?i)\b(hours?|hrs?)\b", "h", _CURRENCY.sub("$", parts[2] or "")))


def _rows(context: Context, table: LookupTable, file: str, grid: Grid) -> dict[int, int]:
    """Each unit's row."""
    units, idle = Elements(grid.unit_names()), []
    rows: dict[int, int] = {}
    for row, name in context.problems.each(enumerate(table.texts("name"))):
        with context.noting(table.place(row)):
            if not name:
                raise InputError("The row has no name. Give its unit's, or remove it.")
            if units.is_off(name):
                idle.append(name)
            elif rows.setdefault(units.position(name), row) != row:
                raise InputError(f"Unit {name} is listed twice. List it once.")
    if idle:
        context.notes.append(f"{file}: ignored unit {some_of(idle)}, out of service.")
    return rows


def _ramp(cells: dict[str, float]) -> Ramp:
    both, up, down = (cells.get(key, inf) for key in _RAMP_COLUMNS)
    return Ramp(both if up == inf else up, both if down == inf else down)
