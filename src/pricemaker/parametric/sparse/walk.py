"""The walk: from region to region, along a straight line in the parameters.

A caller sets the data and the parameters' constants, and calls `start_from`, `take_point` and
`reach`. For a line from there it sets the constants of the line's end, the slopes and the
perturbation, and calls `begin_line`, then `next_piece` until the line ends.
"""

from pricemaker.jit.bits import signed, unsigned
from pricemaker.jit.compile import inlined, kernel
from pricemaker.parametric.sparse.equations import (
    bound_dual,
    bounds_of,
    refactorise,
    set_status,
    solve_region,
)
from pricemaker.parametric.sparse.events import NONE, next_event, schedule_from
from pricemaker.parametric.sparse.pivot import cross_edge
from pricemaker.parametric.sparse.program import (
    CLOSED,
    CONSTANT,
    FAILED,
    FREE,
    LOWER,
    NO_BOUND,
    PERTURBATION,
    SLOPE,
    SOLVED,
    TOLERANCE,
    UPPER,
    Statuses,
    Walker,
)

_LEEWAY, _LEAST_LEEWAY = 0.1, 0.1  # for every slack: a share of the worst excess, and more
_LONG_WAY, _MOST_STARTS = 100, 4  # pivots, and tries
_LONGEST_MOVE = 1e6  # after which the unknowns are found afresh


@kernel
def start_from(walker: Walker, statuses: Statuses) -> bool:
    """Take a region, perhaps that of another program. False if it is singular in this one."""
    for variable in range(walker.program.variables):
        status = statuses[variable]
        has_lower, has_upper = walker.lower[variable] > -NO_BOUND, walker.upper[variable] < NO_BOUND
        if status != FREE and not (has_lower and has_upper):
            if not (has_lower or has_upper):
                return False
            status = LOWER if has_lower else UPPER
        set_status(walker, variable, status)
    return refactorise(walker)


@kernel
def take_point(walker: Walker) -> None:
    """Take the data and the parameters' constants as they now are, for `reach`."""
    walker.is_on_line = False
    solve_region(walker)


@kernel
def _cross_edges(walker: Walker, negligible: float) -> tuple[int, float]:
    start, walker.stalled = walker.now, 0
    for _ in range(1000 + 10 * walker.program.variables):
        unknown, side, time = next_event(walker)
        if unknown == NONE or time > start + negligible:
            return SOLVED, time
        walker.stalled = 0 if time > walker.now + CLOSED else walker.stalled + 1
        walker.now = max(walker.now, time)
        outcome = cross_edge(walker, unknown, side)
        if outcome != SOLVED:
            return outcome, time
    return FAILED, start


@inlined
def _excess(walker: Walker, unknown: int) -> float:
    """How far it ends past a bound."""
    value = walker.value[CONSTANT, unknown]
    below, above = walker.floor[CONSTANT, unknown], walker.ceiling[CONSTANT, unknown]
    return float(max(below - value, value - above, 0.0))


@kernel
def _relax(walker: Walker) -> bool:
    """Widen each slack so that the region holds at t = -1, and narrows to the truth at t = 0.

    False if the region holds as it is.
    """
    variables, leeway, primal, dual = walker.program.variables, walker.program.leeway, 0.0, 0.0
    for variable in range(variables):
        is_pinned = walker.floor[CONSTANT, variable] == walker.ceiling[CONSTANT, variable]
        walker.is_pinned[variable] = is_pinned
        bound_dual(walker, variable)
        primal = max(primal, _excess(walker, variable))
        dual = max(dual, _excess(walker, unsigned(variables + variable)))
    if max(primal, dual) <= TOLERANCE:
        return False
    primal, dual = _LEEWAY * primal + _LEAST_LEEWAY, _LEEWAY * dual + _LEAST_LEEWAY
    for variable in range(variables):
        status, its_dual = walker.status[variable], unsigned(variables + variable)
        widening = (primal + _excess(walker, variable)) * leeway[variable] * (status == FREE)
        shift = (dual + _excess(walker, its_dual)) * leeway[variable] * status
        walker.floor[SLOPE, variable], walker.ceiling[SLOPE, variable] = widening, -widening
        walker.value[SLOPE, variable], walker.value[SLOPE, its_dual] = 0.0, -shift
    return True


@kernel
def reach(walker: Walker) -> int:
    """Solve the program from whatever region the walker is in: the parametric self-dual method.

    Rounding errors can end a long way too soon, so it then goes on with the unknowns found afresh.
    """
    for _ in range(_MOST_STARTS):
        outcome, pivots = SOLVED, walker.pivots
        if _relax(walker):
            walker.now = -1.0
            schedule_from(walker, signed(0), 2 * walker.program.variables - 1)
            outcome = _cross_edges(walker, 2.0)[0]
        if outcome == SOLVED or walker.pivots < pivots + _LONG_WAY or not refactorise(walker):
            break
        solve_region(walker)
    walker.now = 0.0
    return outcome


@kernel
def _solve_line(walker: Walker) -> None:
    solve_region(walker)
    for variable in range(walker.program.variables):
        bound_dual(walker, variable)
    schedule_from(walker, signed(0), 2 * walker.program.variables - 1)


@kernel
def begin_line(walker: Walker, length: float) -> bool:
    """Set out from the point that has been reached, which is at t = -length. False if singular."""
    variables = walker.program.variables
    for variable in range(variables):
        if walker.is_pinned[variable]:
            if walker.status[variable] * walker.value[CONSTANT, variables + variable] < 0:
                walker.status[variable] *= -1  # its bounds may part: stay with the one that binds
            for order in range(PERTURBATION + 1):
                lower, upper = bounds_of(walker, variable, order)
                walker.is_pinned[variable] &= lower == upper
    walker.now, walker.is_on_line = -length, True
    is_regular = not walker.program.is_curved or refactorise(walker)  # its updates are less exact
    if is_regular:
        _solve_line(walker)
    return is_regular


@kernel
def next_piece(walker: Walker, negligible: float) -> tuple[int, float]:
    """Find the region that leads on from `now`, with its ties settled by the perturbation.

    Edges nearer than `negligible` are crossed at once. Returns an outcome, and where the piece
    ends; the caller then moves `now` there.
    """
    outcome, end = _cross_edges(walker, negligible)
    if outcome == SOLVED and walker.longest_move > _LONGEST_MOVE:
        if not refactorise(walker):
            return FAILED, end
        _solve_line(walker)
        return _cross_edges(walker, negligible)
    return outcome, end
