"""What a study changes in its grid: units and branches that retire, capacities and ratings."""

from dataclasses import replace

import numpy as np

from pricemaker.io.grids.grid import Grid
from pricemaker.io.study.context import Context, some_of
from pricemaker.io.study.keys import BranchesKeys, UnitsKeys
from pricemaker.io.study.names import BranchFinder, Elements, Spellings
from pricemaker.model.errors import InputError
from pricemaker.model.hours import Hours


def with_branch_overrides(
    context: Context, keys: BranchesKeys, grid: Grid, hours: Hours
) -> tuple[Grid, Hours]:
    """A rating replaces an hourly one too. A retired branch leaves the grid and its interfaces."""
    if not (keys.retire or keys.rating_mw):
        return grid, hours
    branches, finder = grid.network.branches, BranchFinder(grid)
    rating, is_rated = branches.rating.copy(), np.zeros(len(branches.names), bool)
    kept = ~is_rated
    with context.problems.noting():
        for name, mw in context.problems.each(keys.rating_mw.items()):
            with context.noting(f"{context.path}, [branches] rating_mw"):
                branch = finder.position(name)
                if is_rated[branch]:
                    raise InputError(f"'{name}' names a branch for the second time. List it once.")
                rating[branch], is_rated[branch] = mw, True
                context.steps.append(f"Rated {branches.names[branch]} at {mw:g} MW.")
    for name in context.problems.each(keys.retire):
        with context.noting(f"{context.path}, [branches] retire"):
            kept[list(finder.directed(name))] = False
    if (hourly := hours.ratings) is not None:
        column = np.where(is_rated, -1, hourly.column)
        hours = replace(hours, ratings=replace(hourly, column=column)).only_branches(kept)
    network = replace(grid.network, branches=replace(branches, rating=rating))
    if retired := [name for name, is_kept in zip(branches.names, kept, strict=True) if not is_kept]:
        context.steps.append(f"Retired {some_of(retired)}.")
        network = network.only_branches(kept)
    return replace(grid, network=network, branches_off=grid.branches_off.union(retired)), hours


def with_unit_overrides(
    context: Context, keys: UnitsKeys, grid: Grid, hours: Hours
) -> tuple[Grid, Hours]:
    """A unit's minimum keeps its share of the capacity. A retired one stays, with neither."""
    if not (keys.retire or keys.capacity_mw):
        return grid, hours
    network, units = grid.network, grid.network.units
    capacities, stores = _capacities(context, keys, grid)
    most, share = units.max_mw.copy(), np.ones(len(units.names))
    commitments, ramps = dict(network.commitments), dict(network.ramps)
    for unit, mw in capacities.items():
        most[unit], share[unit] = mw, mw / units.max_mw[unit] if mw else 0.0
        context.steps.append(f"Set the capacity of {units.names[unit]} to {mw:g} MW.")
        if not mw:
            commitments.pop(unit, None)
            ramps.pop(unit, None)
        elif unit in commitments and isinstance(least := commitments[unit].minimum_mw, float):
            commitments[unit] = replace(
                commitments[unit], minimum_mw=least * mw / units.max_mw[unit]
            )
    if hours.minimum is not None:
        hours = replace(hours, minimum=replace(hours.minimum, factor=hours.minimum.factor * share))
    is_left = share > 0
    least_mw = np.minimum(np.where(is_left, units.min_mw, 0) * share, most)
    network = replace(
        network,
        units=replace(units, min_mw=least_mw, max_mw=most, constant=units.constant * is_left),
        stores=tuple(store for store in network.stores if store.name not in stores),
        commitments=commitments,
        ramps=ramps,
    )
    context.steps += [f"Retired {some_of(stores)}."] * bool(stores)
    return replace(grid, network=network), hours


def _capacities(
    context: Context, keys: UnitsKeys, grid: Grid
) -> tuple[dict[int, float], list[str]]:
    """The new MW by unit, and the names of the stores that retire."""
    network, units = grid.network, Elements(grid.unit_names())
    stores = Spellings(store.name for store in network.stores)
    capacities: dict[int, float] = {}
    with context.problems.noting():
        for name, mw in context.problems.each(keys.capacity_mw.items()):
            with context.noting(f"{context.path}, [units] capacity_mw"):
                unit = units.position(name)
                if unit in capacities:
                    raise InputError(f"'{name}' names a unit for the second time. List it once.")
                commitment = network.commitments.get(unit)
                if mw and commitment and isinstance(commitment.minimum_mw, str):
                    raise InputError(f"'{name}' has an hourly minimum. Resize it in the network.")
                if mw and not 0 < network.units.max_mw[unit] < np.inf:
                    raise InputError(f"'{name}' has no capacity to scale. Set it in the network.")
                capacities[unit] = mw
    for name in context.problems.each(name for name in keys.retire if name not in stores):
        with context.noting(f"{context.path}, [units] retire"):
            capacities |= dict.fromkeys(units.matching(name), 0.0)
    return capacities, [stores.of(name) for name in keys.retire if name in stores]
