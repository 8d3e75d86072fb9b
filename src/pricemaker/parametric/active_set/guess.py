"""Guesses at the target's region, which change many statuses for one solve.

A guess need not be right: `walk.reach` goes on from it. They serve programs with soft columns,
where most changes of status leave K regular.
"""

from pricemaker.jit.compile import inlined, kernel
from pricemaker.jit.vectors import (
    LANES,
    Lanes,
    greater,
    lane,
    lesser,
    load,
    lowest_lane,
    splat,
    store,
    total,
    where,
)
from pricemaker.parametric.active_set.kkt import border, change_one
from pricemaker.parametric.active_set.pivot import is_plainly_regular
from pricemaker.parametric.active_set.program import FREE, LOWER, UPPER, Walker, mark_stale
from pricemaker.parametric.active_set.ratio_test import NONE, slacks, status_beyond, tolerances

_MOST_BINDING = 2  # rows: with more, their duals move too much to be held
_STEEP = 1e9  # stands for the softness of a linear column
_FIRST_SHIFT = 0.02  # of the row's dual
_GROWTH, _MOST_GROWTHS, _HALVINGS = 4.0, 6, 7


@kernel
def _try_status(walker: Walker, column: int, status: float) -> None:
    """Change it, unless that would leave K nearly singular."""
    if status != FREE and walker.region.status[column] != FREE:
        walker.region.status[column] = status
        mark_stale(walker.target, column)
    else:
        pivot = border(walker, column, 0)
        if not is_plainly_regular(walker, column, pivot):
            return
        change_one(walker, column, status, pivot)
    walker.goal_is_current = False


@kernel
def leap(walker: Walker) -> None:
    """Change the status of every soft column that the goal violates: a Newton step."""
    program = walker.program
    for at in range(0, program.columns, LANES):
        first, second = slacks(walker, walker.target, walker.goal, at)
        violated = greater(0.0 - first, 0.0 - second) > tolerances(walker, at)
        violated &= load(program.softness, at) > 0.0
        while violated:
            index = lowest_lane(violated)
            violated &= violated - 1
            status = status_beyond(walker, at + index, (second < first) >> index & 1)
            _try_status(walker, at + index, status)


@inlined
def _lay_out_supply(walker: Walker) -> bool:
    """Put in the scratch each column's x at the goal's duals, and its slope, before any bounds.

    A free linear column within its bounds is held. False if the goal violates no linear column.
    """
    program, goal, target, violated = walker.program, walker.goal, walker.target, 0
    for at in range(0, program.columns, LANES):
        value, dual = load(goal.value, at), load(goal.dual, at)
        lower, upper = load(target.lower, at), load(target.upper, at)
        status, softness = load(walker.region.status, at), load(program.softness, at)
        is_linear = (softness == 0.0) & (upper > lower)
        is_outside = (value < lower) | (value > upper)
        violated |= is_linear & (is_outside | (status * dual < 0.0))
        softness = where(is_linear & (is_outside | (status != FREE)), _STEEP, softness)
        store(walker.scratch.solved, at, value - softness * dual)
        store(walker.scratch.weights, at, softness * load(program.matrix, at))
    return violated != 0


@inlined
def _wanted(walker: Walker, shift: float, at: int) -> Lanes:
    return load(walker.scratch.solved, at) + shift * load(walker.scratch.weights, at)


@inlined
def _is_short(walker: Walker, shift: float) -> bool:
    """Whether a . x(shift) is below the first row's bound."""
    target, sums, others = walker.target, splat(0.0), splat(0.0)
    for at in range(0, walker.program.columns, LANES):
        values = greater(_wanted(walker, shift, at), load(target.lower, at))
        values = lesser(values, load(target.upper, at))
        sums, others = others, sums + load(walker.program.matrix, at) * values
    return bool(total(sums + others) < walker.goal.value[walker.program.columns])


@inlined
def _statuses(walker: Walker, shift: float, at: int) -> Lanes:
    wanted = _wanted(walker, shift, at)
    inside = where(wanted > load(walker.target.upper, at), splat(UPPER), FREE)
    return where(wanted < load(walker.target.lower, at), LOWER, inside)


@kernel
def follow_merit_order(walker: Walker) -> None:
    """Shift the first row's dual by t, with the others held, until the columns meet that row.

    With a as that row of A, each column answers to the shift on its own:

        x(t) = clip(x + softness (t a - dual), lower, upper)

    a . x(t) rises with t, so bisection finds t. A walk takes two pivots for each linear column
    that it passes on the way.
    """
    program, region = walker.program, walker.region
    binding = 0
    for variable in region.member[: region.size]:
        binding += variable >= program.columns
    if region.status[program.columns] == FREE or binding > _MOST_BINDING:
        return
    if not _lay_out_supply(walker):
        return
    rises = _is_short(walker, 0.0)
    step = _FIRST_SHIFT * (abs(walker.goal.dual[program.columns]) + 0.5)
    near, far = 0.0, step if rises else -step
    for _ in range(_MOST_GROWTHS):
        if _is_short(walker, far) != rises:
            break
        near, far = far, _GROWTH * far
    else:
        return
    for _ in range(_HALVINGS):
        middle = 0.5 * (near + far)
        near, far = (middle, far) if _is_short(walker, middle) == rises else (near, middle)
    _adopt_shift(walker, near, far)


@inlined
def _adopt_shift(walker: Walker, near: float, far: float) -> None:
    """Take the statuses at `near`, and free a column that changes bounds on the way to `far`."""
    program, region, marginal = walker.program, walker.region, NONE
    for at in range(0, program.columns, LANES):
        statuses = _statuses(walker, near, at)
        can_move = load(walker.target.upper, at) > load(walker.target.lower, at)
        can_move &= load(walker.scratch.weights, at) != 0.0
        steps = can_move & (statuses * _statuses(walker, far, at) < 0.0)
        if steps:
            marginal = at + lowest_lane(steps)
        changed = can_move & (statuses != load(region.status, at))
        while changed:
            index = lowest_lane(changed)
            changed &= changed - 1
            _try_status(walker, at + index, lane(statuses, index))
    if marginal != NONE and region.status[marginal] != FREE:
        _try_status(walker, marginal, FREE)
