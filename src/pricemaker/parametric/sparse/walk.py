"""The walk: from region to region, along a straight line in the parameters.

A caller sets the data and the parameters' constants, and calls `start_from`, `take_point` and
`reach`. For a line from there it sets the constants of the line's end, the slopes and the
perturbation, and calls `begin_line`, then `next_piece` until the line ends.
"""

from pricemaker.jit.compile import kernel
from pricemaker.parametric.sparse.equations import (
    bound_dual,
    bounds_of,
    refactorise,
    set_status,
    solve_region,
)
from pricemaker.parametric.sparse.events import NONE, next_event, schedule_all
from pricemaker.parametric.sparse.pivot import cross_edge
from pricemaker.parametric.sparse.program import (
    ABOVE,
    AT_END,
    BELOW,
    CONSTANT,
    FAILED,
    FREE,
    LOWER,
    NO_BOUND,
    PER_DISTANCE,
    PERTURBATION,
    SLOPE,
    SOLVED,
    TOLERANCE,
    UPPER,
    Statuses,
    Walker,
)

_LEEWAY, _LEAST_LEEWAY = 2.0, 1e-3  # times what a slack lacks, and more
_LONGEST_MOVE = 1e6  # after which the table is filled afresh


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
    start = walker.now
    for _ in range(1000 + 10 * walker.program.variables):
        edge, time = next_event(walker)
        if edge == NONE or time > start + negligible:
            return SOLVED, time
        walker.now = max(walker.now, time)
        outcome = cross_edge(walker, edge)
        if outcome != SOLVED:
            return outcome, time
    return FAILED, start


@kernel
def _relax(walker: Walker) -> bool:
    """Widen each slack so that the region holds at t = -1, and narrows to the truth at t = 0.

    False if the region holds as it is.
    """
    table, variables, leeway = walker.table, walker.program.variables, walker.program.leeway
    primal = dual = least = 0.0
    for variable in range(variables):
        row, dual_row = table[variable], table[variables + variable]
        lower, upper = bounds_of(walker, variable, CONSTANT)
        walker.is_pinned[variable] = lower == upper
        bound_dual(walker, variable)
        slack, dual_slack = min(row[BELOW], row[ABOVE]), min(dual_row[BELOW], dual_row[ABOVE])
        if min(slack, dual_slack) < 0:
            primal = max(primal, -slack / leeway[variable])
            dual = max(dual, -dual_slack / leeway[variable])
            least = min(least, slack, dual_slack)
    if least >= -TOLERANCE:
        return False
    primal, dual = _LEEWAY * primal + _LEAST_LEEWAY, _LEEWAY * dual + _LEAST_LEEWAY
    for variable in range(variables):
        row, dual_row, status = (
            table[variable],
            table[variables + variable],
            walker.status[variable],
        )
        row[BELOW + SLOPE] = row[ABOVE + SLOPE] = -primal * leeway[variable] * (status == FREE)
        shift = dual * leeway[variable] * status
        dual_row[BELOW + SLOPE], dual_row[ABOVE + SLOPE] = -shift, shift
        row[PER_DISTANCE] = dual_row[PER_DISTANCE] = 0.0
    return True


@kernel
def reach(walker: Walker) -> int:
    """Solve the program from whatever region the walker is in: the parametric self-dual method."""
    outcome = SOLVED
    if _relax(walker):
        walker.now = -1.0
        schedule_all(walker)
        outcome = _cross_edges(walker, 2.0)[0]
    walker.now = 0.0
    return outcome


@kernel
def _solve_line(walker: Walker) -> None:
    solve_region(walker)
    for variable in range(walker.program.variables):
        bound_dual(walker, variable)
    schedule_all(walker)


@kernel
def begin_line(walker: Walker, length: float) -> None:
    """Set out from the point that has been reached, which is at t = -length."""
    table, variables = walker.table, walker.program.variables
    for variable in range(variables):
        if walker.is_pinned[variable]:
            if walker.status[variable] * table[variables + variable, AT_END] < 0:
                walker.status[variable] *= -1  # its bounds may part: stay with the one that binds
            for order in range(PERTURBATION + 1):
                lower, upper = bounds_of(walker, variable, order)
                walker.is_pinned[variable] &= lower == upper
    walker.now, walker.is_on_line = -length, True
    _solve_line(walker)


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
