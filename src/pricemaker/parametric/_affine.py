"""A region's affine map from parameters to values and duals: the paper's eq. (13)."""

from pricemaker.parametric._compile import inlined, kernel
from pricemaker.parametric._lanes import (
    LANES,
    clear,
    dot,
    greater,
    largest,
    load,
    magnitude,
    splat,
    store,
    where,
)
from pricemaker.parametric._products import combine, list_nonzeros
from pricemaker.parametric._program import FREE, Parameters, Point, Walker
from pricemaker.parametric._region import refactor

_MOST_UPDATES = 200  # of the inverse, before it is built afresh


@inlined
def _held_bound(walker: Walker, parameters: Parameters, variable: int) -> float:
    at_lower = walker.region.side[variable] > 0
    return float(parameters.lower[variable] if at_lower else parameters.upper[variable])


@kernel
def _apply_map(walker: Walker, parameters: Parameters, point: Point) -> None:
    program, region, scratch = walker.program, walker.region, walker.scratch
    value, dual, cost, side = point.value, point.dual, parameters.cost, region.side
    columns, size, member, softness = program.columns, region.size, region.member, program.softness
    indices, weights, solved = scratch.indices, scratch.weights, scratch.solved

    # The columns as they would be with y = 0, and what that leaves to the unknowns.
    for at in range(0, columns, LANES):
        sides = load(side, at)
        held = where(sides > 0.0, load(parameters.lower, at), load(parameters.upper, at))
        store(value, at, where(sides == FREE, 0.0 - load(cost, at) * load(softness, at), held))
    for slot in range(size):
        variable, indices[slot] = member[slot], slot
        if variable < columns:
            weights[slot] = cost[variable]
        else:
            supplied = dot(program.matrix, variable - columns, value, columns)
            weights[slot] = _held_bound(walker, parameters, variable) - supplied
    combine(scratch, size, region.inverse, solved, 0, size)

    clear(dual, columns, program.size)
    active = 0
    for slot in range(size):
        variable = member[slot]
        if variable < columns:
            value[variable] = solved[slot]
        else:
            dual[variable] = weights[active] = solved[slot]
            indices[active] = variable - columns
            active += 1
    combine(scratch, active, program.matrix, dual, 0, columns)
    for at in range(0, columns, LANES):
        price = load(dual, at)  # A'y
        values = load(value, at) + where(load(side, at) == FREE, load(softness, at) * price, 0.0)
        store(value, at, values)
        store(dual, at, load(program.curvature, at) * values + load(cost, at) - price)
    count = list_nonzeros(scratch, value, 0, columns)
    combine(scratch, count, program.transposed, value, columns, program.size)


@inlined
def largest_row_entry(walker: Walker, point: Point) -> tuple[float, float]:
    """The largest magnitude among the rows' values, and among their duals."""
    values = duals = splat(0.0)
    for at in range(walker.program.columns, walker.program.size, LANES):
        values = greater(values, magnitude(load(point.value, at)))
        duals = greater(duals, magnitude(load(point.dual, at)))
    return largest(values), largest(duals)


@kernel
def _is_accurate(walker: Walker, parameters: Parameters, point: Point, tolerance: float) -> bool:
    """The KKT equations, from A itself: held rows are at bounds, free columns have no dual."""
    columns, side = walker.program.columns, walker.region.side
    most_value, most_dual = largest_row_entry(walker, point)
    primal, dual = tolerance * (1 + 2e-5 * most_value), tolerance * (1 + 1e-4 * most_dual)
    sound = 0xFF
    for at in range(0, columns, LANES):
        sound &= where(load(side, at) == FREE, magnitude(load(point.dual, at)), 0.0) < dual
    for at in range(columns, walker.program.size, LANES):
        sides = load(side, at)
        held = where(sides > 0.0, load(parameters.lower, at), load(parameters.upper, at))
        sound &= where(sides == FREE, 0.0, magnitude(held - load(point.value, at))) < primal
    return sound == 0xFF


@kernel
def _refine(walker: Walker, parameters: Parameters, point: Point) -> None:
    """One step of iterative refinement."""
    program, region = walker.program, walker.region
    residual, correction = walker.scratch.residual, walker.scratch.correction
    for at in range(0, program.columns, LANES):
        store(residual.cost, at, where(load(region.side, at) == FREE, load(point.dual, at), 0.0))
    for at in range(program.columns, program.size, LANES):
        store(residual.lower, at, load(parameters.lower, at) - load(point.value, at))
        store(residual.upper, at, load(parameters.upper, at) - load(point.value, at))
    _apply_map(walker, residual, correction)
    for at in range(0, program.size, LANES):
        store(point.value, at, load(point.value, at) + load(correction.value, at))
        change = load(correction.dual, at) - load(residual.cost, at)
        store(point.dual, at, load(point.dual, at) + change)


@kernel
def solve_in_region(walker: Walker, parameters: Parameters, point: Point) -> bool:
    """Evaluate the region's map. False if it cannot be made to satisfy the KKT equations."""
    region = walker.region
    if region.updates > (0 if walker.careful else _MOST_UPDATES) and not refactor(walker):
        return False
    _apply_map(walker, parameters, point)
    for attempt in range(4):
        if _is_accurate(walker, parameters, point, 1e-9):
            return True
        if attempt == 1 and region.updates > 0 and not refactor(walker):
            return False
        _refine(walker, parameters, point)
    return _is_accurate(walker, parameters, point, 1e-7)
