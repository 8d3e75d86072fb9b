"""The walk: from region to region, along a straight line in the parameters.

The goal is always solved afresh and checked against the KKT equations, and the point only moves
towards it while every slack stays open. So each point on the way is optimal, and nothing drifts.
"""

from pricemaker.jit.compile import inlined, kernel
from pricemaker.jit.vectors import (
    LANES,
    copy,
    greater,
    largest,
    load,
    magnitude,
    splat,
    store,
    where,
)
from pricemaker.parametric.active_set.guess import follow_merit_order, leap
from pricemaker.parametric.active_set.pivot import cross_edge
from pricemaker.parametric.active_set.program import (
    ALL_STALE,
    DUAL_TOLERANCE,
    FAILED,
    FREE,
    SOLVED,
    Walker,
)
from pricemaker.parametric.active_set.ratio_test import (
    NONE,
    is_stalled,
    next_edge,
    next_tie,
    slacks,
    tolerances,
)
from pricemaker.parametric.active_set.refinement import largest_row_entry, solve_in_region

_GUESSES = 3


@inlined
def pivot_limit(walker: Walker) -> int:
    return 500 + 30 * walker.program.size


@kernel
def _find_goal(walker: Walker) -> bool:
    if not walker.goal_is_current:
        walker.goal_is_current = solve_in_region(walker, walker.target, walker.goal)
        walker.target.stale = 0 if walker.goal_is_current else ALL_STALE
        walker.dual_tolerance = DUAL_TOLERANCE + 1e-12 * largest_row_entry(walker, walker.goal)[1]
    return walker.goal_is_current


@kernel
def advance(walker: Walker, fraction: float) -> None:
    """Move this fraction of the way to the goal."""
    now, target, point, goal = walker.now, walker.target, walker.point, walker.goal
    longest = splat(0.0)
    for at in range(0, walker.program.size, LANES):
        value, dual = load(point.value, at), load(point.dual, at)
        step = fraction * (load(goal.value, at) - value)
        longest = greater(longest, magnitude(step))
        store(point.value, at, value + step)
        store(point.dual, at, dual + fraction * (load(goal.dual, at) - dual))
    for at in range(walker.first_moving & -LANES, walker.last_moving, LANES):
        lower, upper = load(now.lower, at), load(now.upper, at)
        store(now.lower, at, lower + fraction * (load(target.lower, at) - lower))
        store(now.upper, at, upper + fraction * (load(target.upper, at) - upper))
    walker.moved |= largest(longest) > 1e-10
    walker.remaining *= 1 - fraction
    if fraction > 1e-12:
        walker.stalls = 0


@kernel
def stand_at_goal(walker: Walker) -> None:
    size = walker.program.size
    copy(walker.goal.value, walker.point.value, size)
    copy(walker.goal.dual, walker.point.dual, size)
    copy(walker.target.lower, walker.now.lower, size)
    copy(walker.target.upper, walker.now.upper, size)
    walker.stalls = 0


@kernel
def _violations(walker: Walker) -> tuple[float, float]:
    """By how much the goal misses its bounds, and the signs of its duals, beyond tolerance."""
    primal = dual = splat(0.0)
    for at in range(0, walker.program.size, LANES):
        first, second = slacks(walker, walker.target, walker.goal, at)
        excess = greater(0.0 - first, 0.0 - second) - tolerances(walker, at)
        is_free = load(walker.region.status, at) == FREE
        primal = greater(primal, where(is_free, excess, 0.0))
        dual = greater(dual, where(is_free, 0.0, excess))
    return largest(primal), largest(dual)


@kernel
def _relax(walker: Walker, primal: float, dual: float) -> None:
    """Widen every slack, which makes the point optimal for some nearby, easier parameters."""
    now, point = walker.now, walker.point
    walker.first_moving, walker.last_moving = 0, walker.program.size
    for at in range(0, walker.program.size, LANES):
        status, jitter = load(walker.region.status, at), load(walker.jitter, at)
        store(now.lower, at, load(now.lower, at) - where(status > 0.0, 0.0, primal * jitter))
        store(now.upper, at, load(now.upper, at) + where(status < 0.0, 0.0, primal * jitter))
        store(point.dual, at, load(point.dual, at) + status * dual * jitter)


@kernel
def reach(walker: Walker) -> int:
    """Solve the program at `target`, from whatever region the walker is in."""
    walker.goal_is_current, walker.target.stale = False, ALL_STALE
    guesses = _GUESSES if walker.program.most_softness > 0 and not walker.careful else 0
    for guess in range(guesses + 1):
        if not _find_goal(walker):
            return FAILED
        primal, dual = _violations(walker)
        if primal + dual == 0 or guess == guesses:
            break
        if guess == 0:
            follow_merit_order(walker)
        if walker.goal_is_current:
            leap(walker)
        if walker.goal_is_current:
            break
    stand_at_goal(walker)
    if primal + dual == 0:
        return SOLVED
    _relax(walker, 1.1 * primal + 1e-4, 1.1 * dual + 1e-4)
    for _ in range(pivot_limit(walker)):
        if not _find_goal(walker):
            return FAILED
        variable, status, fraction, _tied = next_edge(walker)
        if variable == NONE:
            stand_at_goal(walker)
            return SOLVED
        advance(walker, fraction)
        outcome = cross_edge(walker, variable, status)
        if outcome != SOLVED:
            return outcome
    return FAILED


@kernel
def next_piece(walker: Walker, negligible: float) -> tuple[int, int, float, float]:
    """Find the region that leads on from `point`, with its ties settled by the perturbation.

    Edges nearer than the fraction `negligible` of the way are crossed at once. Returns an
    outcome, then the edge that ends the piece: variable (NONE at the target), status and fraction.

    Beside a row that nearly coincides with it, a row's slack can be within tolerance and yet no
    tie: once it binds, its dual has the wrong sign. A stalled walk leaves such a row free.
    """
    tie = false_tie = NONE
    for _ in range(pivot_limit(walker)):
        if not _find_goal(walker):
            break
        variable, status, fraction, tied = next_edge(walker)
        if variable == NONE or fraction > negligible:
            if not tied:
                return SOLVED, variable, status, fraction
            if not solve_in_region(walker, walker.perturbation, walker.response):
                break
            tie, tie_status = next_tie(walker, false_tie)
            if tie == NONE:
                return SOLVED, variable, status, fraction
            variable, status = tie, tie_status
        else:
            advance(walker, fraction)
            if variable == tie and is_stalled(walker):
                false_tie = tie
        outcome = cross_edge(walker, variable, status)
        if outcome != SOLVED:
            return outcome, NONE, FREE, 0.0
    return FAILED, NONE, FREE, 0.0
