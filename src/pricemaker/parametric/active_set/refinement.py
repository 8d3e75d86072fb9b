"""A region's solution, checked against the KKT equations.

The inverse gathers rounding with each update. So each solution is checked with A itself, refined
if it misses, and the inverse is built afresh when refining is not enough.
"""

from pricemaker.jit.compile import inlined, kernel
from pricemaker.jit.vectors import (
    LANES,
    greater,
    largest,
    load,
    magnitude,
    splat,
    store,
    where,
)
from pricemaker.parametric.active_set.affine import active_bound, apply_map
from pricemaker.parametric.active_set.kkt import refactor
from pricemaker.parametric.active_set.program import FREE, Parameters, Point, Walker

_MOST_UPDATES = 200  # of the inverse, and four more a slot, before it is built afresh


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
    """Whether free columns have no dual, and binding rows are at their bounds.

    Only the slots can miss: a soft column's value is worked out from its own equation.
    """
    region = walker.region
    most_value, most_dual = largest_row_entry(walker, point)
    primal, dual = tolerance * (1 + 2e-5 * most_value), tolerance * (1 + 1e-4 * most_dual)
    sound = True
    for variable in region.member[: region.size]:
        if variable < walker.program.columns:
            sound &= abs(point.dual[variable]) < dual
        else:
            bound = active_bound(region, parameters, variable)
            sound &= abs(point.value[variable] - bound) < primal
    return sound


@kernel
def _refine(walker: Walker, parameters: Parameters, point: Point) -> None:
    """One step of iterative refinement: add the map of the residuals."""
    program, status = walker.program, walker.region.status
    residual, correction = walker.scratch.residual, walker.scratch.correction
    for at in range(0, program.columns, LANES):
        store(residual.cost, at, where(load(status, at) == FREE, load(point.dual, at), 0.0))
    for at in range(program.columns, program.size, LANES):
        store(residual.lower, at, load(parameters.lower, at) - load(point.value, at))
        store(residual.upper, at, load(parameters.upper, at) - load(point.value, at))
    apply_map(walker, residual, correction)
    for at in range(0, program.size, LANES):
        store(point.value, at, load(point.value, at) + load(correction.value, at))
        change = load(correction.dual, at) - load(residual.cost, at)
        store(point.dual, at, load(point.dual, at) + change)


@kernel
def solve_in_region(walker: Walker, parameters: Parameters, point: Point) -> bool:
    """Evaluate the region's map. False if it cannot be made to satisfy the KKT equations."""
    region = walker.region
    most_updates = 0 if walker.careful else _MOST_UPDATES + 4 * region.size
    if region.updates > most_updates and not refactor(walker):
        return False
    apply_map(walker, parameters, point)
    for attempt in range(4):
        if _is_accurate(walker, parameters, point, 1e-9):
            return True
        if attempt == 1 and region.updates > 0 and not refactor(walker):
            return False
        _refine(walker, parameters, point)
        if region.updates > 0:
            region.updates += _MOST_UPDATES // 2  # it needed refining, so rebuild it sooner
    return _is_accurate(walker, parameters, point, 1e-7)
