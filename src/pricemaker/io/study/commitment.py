"""The commitment data and ramp limits of units: the grid's own, a table's, or typical ones."""

from collections import Counter
from dataclasses import replace

from pricemaker.io.grids.grid import Grid
from pricemaker.io.series import TableKeys
from pricemaker.io.study.context import Context
from pricemaker.io.study.keys import StudyKeys
from pricemaker.io.study.thermal import thermal_kinds, typical_commitment
from pricemaker.io.study.units_table import with_units_table
from pricemaker.model.errors import InputError
from pricemaker.model.hours import Hours
from pricemaker.model.study import MarketRules, Study
from pricemaker.model.words import count_of


def with_commitment(
    context: Context, keys: StudyKeys, grid: Grid, hours: Hours, rules: MarketRules
) -> Grid:
    if keys.units.typical and rules.commitment != "none":
        grid = _with_typical(context, keys.units.table, grid, hours)
    elif keys.units.table is not None:
        grid = with_units_table(context, keys.units.table, grid)
        if rules.commitment == "none" and grid.network.ramps:
            context.notes.append(
                f"{keys.units.table.file}: only its ramp limits are used, since no unit is "
                "committed."
            )
    if rules.commitment != "none" and not grid.network.has_commitment_data:
        remedy = ", or assume them with [units] typical = true" * (not keys.units.typical)
        with context.at("[market] commitment"):
            raise InputError(f"No unit has commitment data. Give them in a [units] table{remedy}.")
    return grid


def notes_of_flat_prices(study: Study, is_left_out: bool) -> list[str]:
    """Commitment shapes prices within a day, so a shorter study gets no note."""
    network = study.network
    if study.commitments or study.hours.durations.sum() < 24:
        return []
    if is_left_out and not network.commitments and thermal_kinds(network.units, study.hours):
        remedy = '[network] leave_out without "commitment"'
    elif network.commitments:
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
    grid = grid if table is None else with_units_table(context, table, grid)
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
