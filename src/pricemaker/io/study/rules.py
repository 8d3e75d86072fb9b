"""The market's rules: those that the grid implies, and over them the keys of [market]."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricemaker.io.grids.grid import Grid
from pricemaker.io.study.context import Context, some_of
from pricemaker.io.study.keys import MarketKeys, StudyKeys
from pricemaker.io.study.names import BranchFinder
from pricemaker.model.errors import InputError
from pricemaker.model.study import MarketRules, Study
from pricemaker.model.words import count_of

_MOST_NAMED = 30  # outages in a note


def read_rules(context: Context, study: StudyKeys, grid: Grid) -> MarketRules:
    keys = study.market
    given = keys.given()
    if study.units.typical and grid.rules.commitment == "none":
        given.setdefault("commitment", "relaxed")
    with context.at("[market] outages"):
        given["outages"] = _outages(keys, grid)
    if "period_hours" in given:
        length = None if keys.period_hours == "all" else keys.period_hours
        given |= {"period_hours": length, "wraps": True}
    rules = replace(grid.rules, **given)
    if rules.commitment != "integer":
        context.notes += [
            f'{key} is not used: it acts only with commitment = "integer".'
            for key in ("look_ahead_hours", "commitment_gap")
            if key in given
        ]
    return rules


def with_minimums(
    context: Context, keys: MarketKeys, grid: Grid, rules: MarketRules, has_new_loads: bool
) -> Grid:
    """A one-hour case's minimums are those of the units that were on in that hour.

    Under other loads they could have stopped, so by default the uncommitted ones may go down to 0.
    """
    units = grid.network.units
    could_stop = (units.min_mw > 0) & (units.min_mw < units.max_mw)
    if rules.commitment != "none":
        could_stop[list(grid.network.commitments)] = False
    is_chosen = "minimum_output" in keys.model_fields_set
    if is_chosen or grid.hours is not None or not has_new_loads or not could_stop.any():
        return grid
    which = count_of(int(could_stop.sum()), "uncommitted unit")
    context.notes.append(
        f"The grid's minimum outputs are those of one hour, so {which} may go down to 0. Fixed "
        "outputs stay fixed. To hold them all in every hour, set [market] minimum_output = true."
    )
    lowered = replace(units, min_mw=np.where(could_stop, 0.0, units.min_mw))
    return replace(grid, network=replace(grid.network, units=lowered))


def _outages(keys: MarketKeys, grid: Grid) -> tuple[int, ...]:
    if keys.outages == "all":
        return tuple(range(len(grid.network.branches.names)))
    if keys.outages:
        finder = BranchFinder(grid)
        return tuple(sorted({lost for name in keys.outages for lost in finder.directed(name)}))
    if "emergency_rating" in keys.model_fields_set:
        raise InputError("emergency_rating holds after outages. List some, or remove the key.")
    return ()


def splitting_outages(study: Study) -> list[str]:
    """The listed outages that would split the grid. The market skips them."""
    if not study.rules.outages:
        return []
    from pricemaker.powerflow.limits import Limits

    branches, buses = study.network.branches, study.network.buses.names
    return [
        f"{branches.names[lost]} ({buses[branches.from_bus[lost]]}-{buses[branches.to_bus[lost]]})"
        for lost in Limits(study).outages.splitting
    ]


def note_of_splitting(names: Sequence[str]) -> str:
    rest = "; `pricemaker check --json` lists all" * (len(names) > _MOST_NAMED)
    return (
        f"Skipped {count_of(len(names), 'outage')} that would split the grid: "
        f"{some_of(names, _MOST_NAMED)}{rest}."
    )
