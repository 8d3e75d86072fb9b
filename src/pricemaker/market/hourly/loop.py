"""The compiled loop over a block of hours, each walked from the one before."""

from pricemaker.jit.compile import by_reference, entry_point, inlined, kernel
from pricemaker.jit.vectors import copy
from pricemaker.market.hourly.one_hour import answer_hour
from pricemaker.market.hourly.security_check import check_queue, withdraw
from pricemaker.market.hourly.staging import find_shifts, has_shifts, prefetch_hours, stage_hour
from pricemaker.market.hourly.workspace import (
    UNFINISHED,
    Job,
    Results,
    Workspace,
)
from pricemaker.parametric.active_set.kkt import (
    adopt_region,
    empty_region,
    reset_region,
)
from pricemaker.parametric.active_set.program import FAILED, SOLVED
from pricemaker.parametric.active_set.sifting import (
    forget_duals,
    narrow,
    price_columns,
    stayed_idle,
    widen,
)

_TOO_NARROW = 5  # the outcome where a column that the sieve held idle should have moved
_NARROW_ATTEMPTS = 3


@entry_point
def walk_hours(space: Workspace, job: Job, results: Results) -> tuple[int, int]:
    """Fill in the results, and count the breakpoints and the pivots."""
    return _walk_hours(by_reference(space), by_reference(job), by_reference(results))


@kernel
def _walk_hours(space: Workspace, job: Job, results: Results) -> tuple[int, int]:
    """Each hour is tried on the narrow program, then on the whole, then carefully from nothing."""
    walker, outcome = space.walker, FAILED
    walker.settles_costs = job.settles_costs
    empty_region(space.origin_region)
    empty_region(walker.region)
    for turn, position in enumerate(job.order):
        if turn < len(job.statuses):
            outcome = UNFINISHED if adopt_region(walker, job.statuses[turn]) else FAILED
        narrow_attempts = _NARROW_ATTEMPTS if space.sieve.is_used and outcome == SOLVED else 0
        walker.careful = False
        while True:
            _stage(space, job, turn)
            if outcome == FAILED:
                reset_region(walker)
            outcome = _attempt(space, job, results, turn, narrow_attempts > 0)
            narrow_attempts = narrow_attempts - 1 if outcome == _TOO_NARROW else 0
            if outcome == FAILED and not walker.careful:
                walker.careful = True
            elif outcome in (SOLVED, UNFINISHED) or not space.is_narrow:
                break
        if outcome == UNFINISHED:
            break
        results.outcome[position] = outcome
        if len(results.statuses):
            copy(walker.region.status, results.statuses[turn], walker.program.size)
    check_queue(space.check, results.findings, job.ptdf)
    return results.breakpoint_count, walker.pivots + space.sieve.walker.pivots


@inlined
def _stage(space: Workspace, job: Job, turn: int) -> None:
    position, last = job.order[turn], len(job.order) - 1
    hour = job.hours[position]
    if not has_shifts(space.stage, hour):
        second, third = job.order[min(turn + 1, last)], job.order[min(turn + 2, last)]
        fourth = job.order[min(turn + 3, last)]
        find_shifts(space.stage, hour, job.hours[second], job.hours[third], job.hours[fourth])
    following, fifth = job.order[min(turn + 1, last)], job.order[min(turn + 4, last)]
    prefetch_hours(space.stage, job.hours[following], job.hours[fifth])
    stage_hour(space.stage, space.walker, hour, job.markdown, job.surplus[position])


@kernel
def _attempt(space: Workspace, job: Job, results: Results, turn: int, may_narrow: bool) -> int:
    """One walk of a staged hour. If it does not succeed, what it has written is taken back."""
    sieve, whole, position = space.sieve, space.walker, job.order[turn]
    breakpoints = results.breakpoint_count
    space.is_narrow = may_narrow and narrow(sieve, whole)
    forget_duals(sieve, whole)
    outcome = answer_hour(space, job, results, position, turn % 2 == 1)
    if sieve.is_used and outcome == SOLVED:
        price_columns(sieve, whole)
    if space.is_narrow:
        widen(sieve, whole)
        if outcome == SOLVED and not stayed_idle(sieve, whole):
            outcome = _TOO_NARROW
        if outcome != SOLVED:
            withdraw(space.check, position)
    if outcome != SOLVED:
        results.breakpoint_count = breakpoints
    return outcome
