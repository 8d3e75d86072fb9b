"""The commitment data and ramp limits of units: the grid's own, a table's, or typical ones."""

from collections import Counter
from dataclasses import replace
from math import inf

from pricemaker.io.grids.grid import Grid
from pricemaker.io.series import LookupTable, TableKeys, read_table
from pricemaker.io.study.context import Context, some_of
from pricemaker.io.study.keys import LARGEST, StudyKeys
from pricemaker.io.study.names import Elements
from pricemaker.io.study.thermal import thermal_kinds, typical_commitment
from pricemaker.model.errors import InputError, suggestion
from pricemaker.model.hours import Hours
from pricemaker.model.operation import Commitment, Ramp
from pricemaker.model.study import MarketRules, Study
from pricemaker.model.words import count_of

_COMMITMENT_COLUMNS = (
    "minimum_mw",
    "no_load_cost",
    "start_cost",
    "stop_cost",
    "min_up_hours",
    "min_down_hours",
)
_RAMP_COLUMNS = ("ramp_mw", "ramp_up_mw", "ramp_down_mw")
_COLUMNS = ("name", *_COMMITMENT_COLUMNS, *_RAMP_COLUMNS)


def with_commitment(
    context: Context, keys: StudyKeys, grid: Grid, hours: Hours, rules: MarketRules
) -> Grid:
    if keys.units.typical and rules.commitment != "none":
        grid = _with_typical(context, keys.units.table, grid, hours)
    elif keys.units.table is not None:
        grid = _with_table(context, keys.units.table, grid)
        if rules.commitment == "none" and grid.network.ramps:
            context.notes.append(
                f"{keys.units.table.file}: only its ramp limits are used, since no unit is "
                "committed."
            )
    if rules.commitment != "none" and not grid.network.commitments:
        remedy = ", or assume them with [units] typical = true" * (not keys.units.typical)
        with context.at("[market] commitment"):
            raise InputError(f"No unit has commitment data. Give them in a [units] table{remedy}.")
    return grid


def notes_of_flat_prices(study: Study) -> list[str]:
    """Commitment shapes prices within a day, so a shorter study gets no note."""
    network = study.network
    if study.commitments or study.hours.durations.sum() < 24:
        return []
    if network.commitments:
        remedy = '[market] commitment = "relaxed"'
    elif thermal_kinds(network.units, study.hours):
        remedy = '[market] commitment = "relaxed", with a [units] table or [units] typical = true'
    else:
        return []
    return [
        "Thermal units start and stop for free here, so prices are too flat: that overvalues "
        f"solar and undervalues storage. To mend it, set {remedy}."
    ]


def _with_typical(context: Context, table: TableKeys | None, grid: Grid, hours: Hours) -> Grid:
    """For the thermal units that neither the grid nor the table gives any data."""
    grid = grid if table is None else _with_table(context, table, grid)
    units, given = grid.network.units, grid.network.commitments
    kinds = {unit: kind for unit, kind in thermal_kinds(units, hours).items() if unit not in given}
    if not kinds:
        context.notes.append("[units] typical is not used: no thermal unit lacks commitment data.")
        return grid
    counts = Counter(kind.name for kind in kinds.values())
    context.notes.append(
        f"The commitment data of {count_of(len(kinds), 'unit')} are assumed, not known: they are "
        "those of RTS-GMLC's units of like fuel and size "
        f"({', '.join(f'{name}: {count:,}' for name, count in counts.items())})."
        + " Units of no stated fuel are taken to burn gas."
        * any(not units.fuels or not units.fuels[unit] for unit in kinds)
    )
    assumed = {unit: typical_commitment(units, unit, kind) for unit, kind in kinds.items()}
    commitments = dict(sorted((given | assumed).items()))
    return replace(grid, network=replace(grid.network, commitments=commitments))


def _with_table(context: Context, keys: TableKeys, grid: Grid) -> Grid:
    """A blank is no limit and no cost. A column that the table lacks keeps the grid's values."""
    table = context.read("[units] table", keys, read_table)
    context.notes += table.notes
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
    headings = {key: table.find(key) for key in _COLUMNS}
    absent = [key for key, heading in headings.items() if heading is None]
    if "name" in absent or len(absent) == len(_COLUMNS) - 1:
        raise InputError(
            f"{table.path}: Head the columns name and any of {some_of(_COLUMNS[1:], 9)}."
        )
    for other in (name for name in table.names if name not in headings.values()):
        hint = suggestion(other, absent)
        context.notes.append(f"{file}: ignored column '{other}'.{f' {hint}' * hint.endswith('?')}")
    columns = {}
    for key in (key for key in _COLUMNS[1:] if key not in absent):
        is_limit = key in _RAMP_COLUMNS
        values = table.numbers(key, inf if is_limit else 0.0, infinite=is_limit)
        if (huge := (abs(values) > LARGEST) & (values != inf)).any():
            raise InputError(f"{table.place(int(huge.argmax()))}: {key} is too large to be meant.")
        columns[key] = values.tolist()
    return columns


def _rows(context: Context, table: LookupTable, file: str, grid: Grid) -> dict[int, int]:
    """Each unit's row."""
    units, idle = Elements(grid.unit_names()), []
    rows: dict[int, int] = {}
    for row, name in context.problems.each(enumerate(table.texts("name"))):
        with context.noting(table.place(row)):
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
