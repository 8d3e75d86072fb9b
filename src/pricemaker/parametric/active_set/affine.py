"""A region's affine map from parameters to values and duals: the paper's eq. (13).

With B the columns at a bound, and W, Q, L and K as in `kkt`:

    1. At y = 0:      x_B = its bounds,   x_Q = -cost_Q / curvature_Q,   x_L = 0
    2. The unknowns:  (y, x_L) = inverse(K) (bounds_W - A_W x, cost_L)
    3. The columns:   x_Q = (A'y - cost)_Q / curvature_Q,   dual = curvature x + cost - A'y
    4. The rows:      A x

Most of the work is A x, in steps 2 and 4. There are two ways to it, and `apply_map` takes the
cheaper.
"""

from pricemaker.jit.compile import inlined, kernel
from pricemaker.jit.vectors import (
    LANES,
    Lanes,
    clear,
    dot,
    load,
    magnitude,
    splat,
    store,
    total,
    where,
)
from pricemaker.model.arrays import Floats
from pricemaker.parametric.active_set.products import combine, list_nonzeros, multiply
from pricemaker.parametric.active_set.program import FREE, MOST_DRIFT, Parameters, Point, Region, Walker

_COST_OF_A_COLUMN = 200  # taken singly, in entries of A taken by the vector
_DRIFT_OF_AN_UPDATE = MOST_DRIFT / 100  # however little it moves


@inlined
def active_bounds(walker: Walker, parameters: Parameters, at: int) -> Lanes:
    """For one vector of variables: the bound that each is at, or zero if it is free."""
    status = load(walker.region.status, at)
    bounds = where(status > 0.0, load(parameters.lower, at), load(parameters.upper, at))
    return where(status == FREE, 0.0, bounds)


@inlined
def active_bound(region: Region, parameters: Parameters, variable: int) -> float:
    """The bound of one variable that is not free."""
    lower, upper = parameters.lower[variable], parameters.upper[variable]
    return float(lower if region.status[variable] > 0 else upper)


@inlined
def _move_to_bounds(walker: Walker, parameters: Parameters) -> tuple[int, float]:
    """Set x_B, and list its changes in the scratch. Returns their count and total size."""
    fixed, changes, columns = parameters.fixed, walker.scratch.by_column, walker.program.columns
    distance = splat(0.0)
    for at in range(0, columns, LANES):
        bounds = active_bounds(walker, parameters, at)
        store(changes, at, bounds - load(fixed, at))
        store(fixed, at, bounds)
        distance = distance + magnitude(load(changes, at))
    if total(distance) == 0:
        return 0, 0.0
    return list_nonzeros(walker.scratch, changes, 0, columns), total(distance)


@kernel
def update_fixed_part(walker: Walker, parameters: Parameters) -> None:
    """Bring x_B and A x_B up to date. Few columns change between calls: A x_B += A (change).

    Each update leaves rounding in proportion to its size, so in time the sum starts from zero.
    """
    program, fixed, count = walker.program, parameters.fixed, 0
    if parameters.drift < MOST_DRIFT:
        count, distance = _move_to_bounds(walker, parameters)
        if count:
            parameters.drift += distance + _DRIFT_OF_AN_UPDATE
    if parameters.drift >= MOST_DRIFT:
        clear(fixed, 0, program.size)
        count, parameters.drift = _move_to_bounds(walker, parameters)[0], 0.0
    if count:
        _add_columns(walker, count, fixed)


@inlined
def _add_columns(walker: Walker, count: int, values: Floats) -> None:
    """Add to the rows' values the columns of A that the scratch lists, times its weights."""
    program = walker.program
    combine(walker.scratch, count, program.transposed, values, program.columns, program.size, True)


@inlined
def _solve_condensed(walker: Walker, parameters: Parameters, point: Point) -> None:
    """Step 2. Leaves the unknowns in `scratch.solved`, and (A'y, y) in the point's duals."""
    program, region, scratch = walker.program, walker.region, walker.scratch
    columns, member, dual = program.columns, region.member, point.dual
    indices, weights, solved = scratch.indices, scratch.weights, scratch.solved
    for slot in range(region.size):
        variable, indices[slot] = member[slot], slot
        shortfall = active_bound(region, parameters, variable) - point.value[variable]
        weights[slot] = parameters.cost[variable] if variable < columns else shortfall
    combine(scratch, region.size, region.inverse, solved, 0, region.size, False)
    clear(dual, columns, program.size)
    binding = 0
    for slot in range(region.size):
        indices[binding], weights[binding] = member[slot] - columns, solved[slot]
        dual[member[slot]] = solved[slot]
        binding += (member[slot] >= columns) & (solved[slot] != 0)  # else it is overwritten
    combine(scratch, binding, program.matrix, dual, 0, columns, False)


@inlined
def _reset_rows(walker: Walker, parameters: Parameters, point: Point) -> None:
    """Set the rows' values to A x_B."""
    for at in range(walker.program.columns, walker.program.size, LANES):
        store(point.value, at, load(parameters.fixed, at))


@kernel
def _map_by_columns(walker: Walker, parameters: Parameters, point: Point) -> None:
    """Where few columns are free: A x is A x_B, which is kept, plus one column of A for each."""
    program, region, scratch = walker.program, walker.region, walker.scratch
    value, dual, cost = point.value, point.dual, parameters.cost
    softness, curvature, soft = program.softness, program.curvature, region.soft
    listed, outputs, free = scratch.indices, scratch.weights, region.soft_count

    update_fixed_part(walker, parameters)  # step 1
    _reset_rows(walker, parameters, point)
    if free:
        for k in range(free):
            listed[k], outputs[k] = soft[k], -cost[soft[k]] * softness[soft[k]]
        _add_columns(walker, free, value)
    _solve_condensed(walker, parameters, point)

    for k in range(free):  # step 3: list x_Q and x_L, write x_B, then write the listed
        listed[k], outputs[k] = soft[k], (dual[soft[k]] - cost[soft[k]]) * softness[soft[k]]
    for slot in range(region.size):
        listed[free], outputs[free] = region.member[slot], scratch.solved[slot]
        free += region.member[slot] < program.columns
    for at in range(0, program.columns, LANES):
        bounds = load(parameters.fixed, at)
        store(value, at, bounds)
        store(dual, at, load(curvature, at) * bounds + load(cost, at) - load(dual, at))
    for k in range(free):
        value[listed[k]] = outputs[k]
        dual[listed[k]] += curvature[listed[k]] * outputs[k]

    _reset_rows(walker, parameters, point)  # step 4
    _add_columns(walker, free, value)


@kernel
def _map_by_rows(walker: Walker, parameters: Parameters, point: Point) -> None:
    """Where rows are few: each entry of A x is a whole dot product."""
    program, region, value, dual = walker.program, walker.region, point.value, point.dual
    columns, softness, curvature = program.columns, program.softness, program.curvature
    cost, status, member = parameters.cost, region.status, region.member

    for at in range(0, columns, LANES):  # step 1
        unpriced = where(load(status, at) == FREE, load(cost, at) * load(softness, at), 0.0)
        store(value, at, active_bounds(walker, parameters, at) - unpriced)
    for slot in range(region.size):
        if member[slot] >= columns:
            value[member[slot]] = dot(program.matrix, member[slot] - columns, value, columns)
    _solve_condensed(walker, parameters, point)

    for slot in range(region.size):  # step 3
        value[member[slot]] = walker.scratch.solved[slot]
    for at in range(0, columns, LANES):
        price = load(dual, at)
        values = load(value, at) + where(load(status, at) == FREE, load(softness, at) * price, 0.0)
        store(value, at, values)
        store(dual, at, load(curvature, at) * values + load(cost, at) - price)

    multiply(program.matrix, program.rows, value, columns)  # step 4


@inlined
def apply_map(walker: Walker, parameters: Parameters, point: Point) -> None:
    program = walker.program
    if walker.region.soft_count * _COST_OF_A_COLUMN > (program.rows + 4) * program.columns:
        _map_by_rows(walker, parameters, point)
    else:
        _map_by_columns(walker, parameters, point)
