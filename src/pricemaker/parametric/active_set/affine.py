"""A region's affine map from parameters to values and duals: the paper's eq. (13)."""

from pricemaker.jit.compile import inlined, kernel
from pricemaker.jit.vectors import (
    LANES,
    clear,
    dot,
    greater,
    lane,
    largest,
    load,
    lowest_lane,
    magnitude,
    splat,
    store,
    where,
)
from pricemaker.parametric.active_set.kkt import refactor
from pricemaker.parametric.active_set.products import combine, multiply
from pricemaker.parametric.active_set.program import FREE, WORN_OUT, Parameters, Point, Walker

_MOST_UPDATES = 200  # of the inverse, and four more a slot, before it is built afresh
_COST_OF_A_COLUMN = 200  # taken singly, in entries of A taken by the vector


@inlined
def _held_bound(walker: Walker, parameters: Parameters, variable: int) -> float:
    at_lower = walker.region.side[variable] > 0
    return float(parameters.lower[variable] if at_lower else parameters.upper[variable])


@inlined
def _hold(walker: Walker, parameters: Parameters) -> None:
    """Bring `held` up to date. Few columns change between calls, so its product is only updated."""
    program, scratch, held = walker.program, walker.scratch, parameters.held
    indices, weights, side = scratch.indices, scratch.weights, walker.region.side
    lower, upper = parameters.lower, parameters.upper
    while True:
        is_fresh = parameters.wear >= WORN_OUT
        if is_fresh:
            clear(held, 0, program.size)
        count, moved = 0, 0.0
        for at in range(0, program.columns, LANES):
            sides = load(side, at)
            bounds = where(sides == FREE, 0.0, where(sides > 0.0, load(lower, at), load(upper, at)))
            changed = (bounds == load(held, at)) ^ 0xFF
            while changed:
                index = lowest_lane(changed)
                changed &= changed - 1
                indices[count], weights[count] = at + index, lane(bounds, index) - held[at + index]
                moved += abs(weights[count])
                count += 1
            store(held, at, bounds)
        parameters.wear = 0.0 if is_fresh else parameters.wear + moved + 1e4 * (count > 0)
        if parameters.wear < WORN_OUT:
            break
    if count:
        combine(scratch, count, program.transposed, held, program.columns, program.size, True)


@inlined
def _solve_condensed(walker: Walker, parameters: Parameters, point: Point) -> None:
    """From the rows' values at y = 0: the unknowns in `solved`, the rows' duals, and A'y."""
    program, region, scratch = walker.program, walker.region, walker.scratch
    columns, size, member, dual = program.columns, region.size, region.member, point.dual
    indices, weights, solved = scratch.indices, scratch.weights, scratch.solved
    for slot in range(size):
        variable, indices[slot] = member[slot], slot
        left = _held_bound(walker, parameters, variable) - point.value[variable]
        weights[slot] = parameters.cost[variable] if variable < columns else left
    combine(scratch, size, region.inverse, solved, 0, size, False)
    for at in range(columns, program.size, LANES):
        store(dual, at, splat(0.0))
    active = 0
    for slot in range(size):
        indices[active], weights[active] = member[slot] - columns, solved[slot]
        dual[member[slot]] = solved[slot]
        active += member[slot] >= columns
    combine(scratch, active, program.matrix, dual, 0, columns, False)


@kernel
def _map_by_columns(walker: Walker, parameters: Parameters, point: Point) -> None:
    """The map where few columns are free: A x is that of the held ones, plus theirs."""
    program, region, scratch = walker.program, walker.region, walker.scratch
    value, dual, cost, held = point.value, point.dual, parameters.cost, parameters.held
    columns, member, softness = program.columns, region.member, program.softness
    indices, weights, soft, curvature = (
        scratch.indices,
        scratch.weights,
        region.soft,
        program.curvature,
    )

    _hold(walker, parameters)
    for at in range(columns, program.size, LANES):
        store(value, at, load(held, at))
    free = region.soft_count
    if free:
        for k in range(free):
            indices[k], weights[k] = soft[k], -cost[soft[k]] * softness[soft[k]]
        combine(scratch, free, program.transposed, value, columns, program.size, True)
    _solve_condensed(walker, parameters, point)

    for k in range(free):
        indices[k], weights[k] = soft[k], (dual[soft[k]] - cost[soft[k]]) * softness[soft[k]]
    for slot in range(region.size):
        indices[free], weights[free] = member[slot], scratch.solved[slot]
        free += member[slot] < columns
    for at in range(0, columns, LANES):
        bounds = load(held, at)
        store(value, at, bounds)
        store(dual, at, load(curvature, at) * bounds + load(cost, at) - load(dual, at))
    for k in range(free):
        value[indices[k]] = weights[k]
        dual[indices[k]] += curvature[indices[k]] * weights[k]
    for at in range(columns, program.size, LANES):
        store(value, at, load(held, at))
    combine(scratch, free, program.transposed, value, columns, program.size, True)


@kernel
def _map_by_rows(walker: Walker, parameters: Parameters, point: Point) -> None:
    """The same map where rows are few: A x is worked out whole."""
    program, region, value, dual = walker.program, walker.region, point.value, point.dual
    columns, softness, cost, side = program.columns, program.softness, parameters.cost, region.side
    lower, upper, curvature = parameters.lower, parameters.upper, program.curvature
    for at in range(0, columns, LANES):
        sides = load(side, at)
        held = where(sides > 0.0, load(lower, at), load(upper, at))
        store(value, at, where(sides == FREE, 0.0 - load(cost, at) * load(softness, at), held))
    for slot in range(region.size):
        if region.member[slot] >= columns:
            row = region.member[slot] - columns
            value[region.member[slot]] = dot(program.matrix, row, value, columns)
    _solve_condensed(walker, parameters, point)

    for slot in range(region.size):
        value[region.member[slot]] = walker.scratch.solved[slot]
    for at in range(0, columns, LANES):
        price = load(dual, at)
        values = load(value, at) + where(load(side, at) == FREE, load(softness, at) * price, 0.0)
        store(value, at, values)
        store(dual, at, load(curvature, at) * values + load(cost, at) - price)
    multiply(program.matrix, program.rows, value, columns)


@inlined
def _apply_map(walker: Walker, parameters: Parameters, point: Point) -> None:
    program = walker.program
    if walker.region.soft_count * _COST_OF_A_COLUMN > (program.rows + 4) * program.columns:
        _map_by_rows(walker, parameters, point)
    else:
        _map_by_columns(walker, parameters, point)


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
    if region.updates > (0 if walker.careful else _MOST_UPDATES + 4 * region.size) and not refactor(
        walker
    ):
        return False
    _apply_map(walker, parameters, point)
    for attempt in range(4):
        if _is_accurate(walker, parameters, point, 1e-9):
            return True
        if attempt == 1 and region.updates > 0 and not refactor(walker):
            return False
        _refine(walker, parameters, point)
        region.updates += 100 * (region.updates > 0)  # the inverse is wearing: rebuild it sooner
    return _is_accurate(walker, parameters, point, 1e-7)
