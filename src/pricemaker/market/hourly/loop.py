"""The compiled loop over a block of hours: reach each hour, then walk its lines."""

from pricemaker.jit.compile import Record, by_reference, entry_point, inlined, kernel
from pricemaker.jit.vectors import LANES, copy, largest, load, magnitude, splat, total
from pricemaker.market.formulation.terms import UNLIMITED
from pricemaker.market.hourly.findings import Findings
from pricemaker.market.hourly.followers import ColumnPtdf
from pricemaker.market.hourly.ledger import FIRST_SITE, write_terms, write_totals
from pricemaker.market.hourly.payments import Payments, add_to_terms, add_to_totals
from pricemaker.market.hourly.security_check import SecurityCheck, check_queue, submit
from pricemaker.market.hourly.staging import Stage, stage_hour
from pricemaker.market.trace import DISTANCE, LINE, POSITION, TERMS
from pricemaker.model.arrays import Floats, Ints
from pricemaker.parametric.active_set.kkt import (
    adopt_region,
    copy_region,
    empty_region,
    reset_region,
)
from pricemaker.parametric.active_set.pivot import cross_edge
from pricemaker.parametric.active_set.products import list_nonzeros
from pricemaker.parametric.active_set.program import FAILED, SOLVED, Point, Region, Walker
from pricemaker.parametric.active_set.ratio_test import NONE
from pricemaker.parametric.active_set.walk import (
    advance,
    next_piece,
    pivot_limit,
    reach,
    stand_at_goal,
)

# Outcomes besides those of the walk.
TOO_DEAR = 3  # a price reached the value of lost load, and the program cannot shed
UNFINISHED = 4  # there was no room for the hour's breakpoints

_SHORTEST_PIECE = 1e-9  # along a line


class Ceiling(Record):
    """What is needed to see that no bus would rather shed."""

    price: float  # infinite if the program can shed
    factors: Floats  # rows x buses that can shed
    most_factor: Floats  # by row


class Workspace(Record):
    walker: Walker
    stage: Stage
    check: SecurityCheck
    ceiling: Ceiling
    origin_region: Region
    origin: Point
    terms: Floats  # of this piece, and of the one before
    payments: Payments


class Job(Record):
    hours: Ints
    order: Ints  # of the positions, with like hours together
    statuses: Floats  # of a region to start from, or empty
    ptdf: ColumnPtdf
    weights: Floats  # by hour of the study
    surplus: Floats  # positions x buses: the most that may be dumped
    markdown: float
    settles_costs: bool
    ends: Floats  # lines x sites: the build at each line's end. With no lines, the hour is cleared
    lengths: Floats
    builds: Floats  # a row each; if any, the hour is cleared at these and its ties are not settled


class Results(Record):
    """All by position in the job's hours."""

    outcome: Ints
    findings: Findings
    totals: Floats
    values: Floats  # these two have no rows unless they are wanted
    row_duals: Floats
    first_terms: Floats  # positions x lines x TERMS
    breakpoints: Floats
    breakpoint_count: int


@kernel
def _is_too_dear(space: Workspace) -> bool:
    ceiling, walker = space.ceiling, space.walker
    columns, size, dual = walker.program.columns, walker.program.size, walker.point.dual
    bound = splat(0.0)
    for at in range(columns, size, LANES):
        bound = bound + magnitude(load(dual, at)) * load(ceiling.most_factor, at - columns)
    if total(bound) < ceiling.price:
        return False
    scratch = walker.scratch
    count = list_nonzeros(scratch, dual, columns, size)
    for at in range(0, ceiling.factors.shape[1], LANES):
        prices = splat(0.0)
        for k in range(count):
            prices = prices + scratch.weights[k] * load(ceiling.factors[scratch.indices[k]], at)
        if largest(prices) >= ceiling.price:
            return True
    return False


@inlined
def _runs_away(walker: Walker) -> bool:
    """Whether a column stands at a limit that only stands for infinity."""
    found = 0
    for at in range(0, walker.program.columns, LANES):
        found |= magnitude(load(walker.point.value, at)) > 0.5 * UNLIMITED
    return found != 0


@inlined
def _passes(space: Workspace, job: Job, results: Results, position: int) -> bool:
    """Check the walker's prices now, and queue its dispatch for the security check."""
    walker = space.walker
    if walker.moved:
        hour = job.hours[position]
        submit(space.check, results.findings, job.ptdf, walker.point.value, hour, position)
        walker.moved = False
    return not _is_too_dear(space)


@kernel
def _clear(space: Workspace, job: Job, results: Results, position: int) -> int:
    walker = space.walker
    outcome = next_piece(walker, 0.0)[0]
    if outcome != SOLVED:
        return outcome
    stand_at_goal(walker)
    write_totals(space.stage, walker, job.surplus.shape[1], results.totals[position])
    if len(space.payments.agreement):
        sizes = space.stage.size[space.stage.offers.first_new :]
        add_to_totals(space.payments, walker, job.hours[position], sizes, results.totals[position])
    if len(results.values):
        columns = walker.program.columns
        copy(walker.point.value, results.values[position], columns)
        copy(
            walker.point.dual[columns:], results.row_duals[position], walker.program.size - columns
        )
    return SOLVED if _passes(space, job, results, position) else TOO_DEAR


@inlined
def _note_breakpoint(
    space: Workspace, results: Results, position: int, line: int, distance: float
) -> None:
    row = results.breakpoints[results.breakpoint_count]
    results.breakpoint_count += 1
    for term in range(TERMS):
        row[term] = space.terms[0, term] - space.terms[1, term]
    row[DISTANCE], row[LINE], row[POSITION] = distance, line, position


@kernel
def _walk_line(space: Workspace, job: Job, results: Results, position: int, line: int) -> int:
    walker, stage, length = space.walker, space.stage, job.lengths[line]
    weight = job.weights[job.hours[position]]
    for site in range(job.ends.shape[1]):
        step = stage.offers.first_new + site
        upper = stage.available[step] * job.ends[line, site]
        walker.goal_is_current &= upper == walker.target.upper[step]
        walker.target.upper[step] = upper
    walker.remaining, walker.first_moving = 1.0, stage.offers.first_new
    walker.last_moving = stage.offers.first_new + job.ends.shape[1]
    for piece in range(pivot_limit(walker)):
        negligible = min(_SHORTEST_PIECE / (length * walker.remaining), 0.5)
        outcome, variable, status, fraction = next_piece(walker, negligible)
        if outcome != SOLVED:
            return outcome
        if not _passes(space, job, results, position):
            return TOO_DEAR
        write_terms(stage, walker, length, fraction, weight, space.terms[0])
        if len(space.payments.agreement):
            along = (
                job.hours[position],
                stage.size[stage.offers.first_new :],
                job.ends[line],
                length,
            )
            add_to_terms(space.payments, walker, *along, fraction, weight, space.terms[0])
        if piece == 0:
            for term in range(TERMS):
                results.first_terms[position, line, term] = space.terms[0, term]
        elif results.breakpoint_count == len(results.breakpoints):
            return UNFINISHED
        else:
            _note_breakpoint(space, results, position, line, length * (1 - walker.remaining))
        copy(space.terms[0], space.terms[1], TERMS)
        advance(walker, fraction)
        if not _passes(space, job, results, position):
            return TOO_DEAR
        if variable == NONE or length * walker.remaining < _SHORTEST_PIECE:
            return SOLVED
        outcome = cross_edge(walker, variable, status)
        if outcome != SOLVED:
            return outcome
    return FAILED


@kernel
def _walk_lines(space: Workspace, job: Job, results: Results, position: int) -> int:
    walker, stage, program = space.walker, space.stage, space.walker.program
    copy_region(program, walker.region, space.origin_region)
    if len(job.lengths) > 1:
        copy(walker.point.value, space.origin.value, program.size)
        copy(walker.point.dual, space.origin.dual, program.size)
    for line in range(len(job.lengths)):
        if line > 0:
            for step in range(stage.offers.first_new, stage.offers.first_new + job.ends.shape[1]):
                walker.target.upper[step] = stage.available[step] * stage.size[step]
            copy(space.origin.value, walker.goal.value, program.size)
            copy(space.origin.dual, walker.goal.dual, program.size)
            walker.goal_is_current = True
            stand_at_goal(walker)
        pivots = walker.pivots
        outcome = _walk_line(space, job, results, position, line)
        if outcome != SOLVED:
            return outcome
        if walker.pivots > pivots:
            copy_region(program, space.origin_region, walker.region)
    return SOLVED


@kernel
def _answer(space: Workspace, job: Job, results: Results, position: int, backwards: bool) -> int:
    """Builds are visited back and forth, so that each hour starts where the last one ended."""
    walker, stage, (builds, sites) = space.walker, space.stage, job.builds.shape
    for visit in range(max(builds, 1)):
        build = builds - 1 - visit if backwards else visit
        for site in range(sites if builds else 0):
            step = stage.offers.first_new + site
            walker.target.upper[step] = stage.available[step] * job.builds[build, site]
        outcome = reach(walker)
        if outcome != SOLVED:
            return outcome
        walker.moved = True
        if _runs_away(walker):
            _passes(space, job, results, position)  # the check may find a limit that stops it
            return FAILED
        if len(job.lengths):
            return _walk_lines(space, job, results, position)
        if not builds:
            return _clear(space, job, results, position)
        totals = results.totals[position, build * (FIRST_SITE + sites) :]
        write_totals(stage, walker, job.surplus.shape[1], totals)
        if len(space.payments.agreement):
            add_to_totals(space.payments, walker, job.hours[position], job.builds[build], totals)
        if not _passes(space, job, results, position):
            return TOO_DEAR
    return SOLVED


@entry_point
def walk_hours(space: Workspace, job: Job, results: Results) -> tuple[int, int]:
    """Fill in the results, and count the breakpoints and the pivots."""
    return _walk_hours(by_reference(space), by_reference(job), by_reference(results))


@kernel
def _walk_hours(space: Workspace, job: Job, results: Results) -> tuple[int, int]:
    walker = space.walker
    walker.settles_costs = job.settles_costs
    empty_region(space.origin_region)
    is_lost = not (len(job.statuses) and adopt_region(walker, job.statuses))
    for turn, position in enumerate(job.order):
        hour = job.hours[position]
        breakpoints_before = results.breakpoint_count
        for careful in (False, True):  # the second attempt starts from nothing
            stage_hour(space.stage, walker, hour, job.markdown, job.surplus[position])
            if is_lost:
                reset_region(walker)
            walker.careful = careful
            outcome = _answer(space, job, results, position, turn % 2 == 1)
            if outcome != SOLVED:
                results.breakpoint_count = breakpoints_before
            is_lost = outcome == FAILED
            if not is_lost:
                break
        if outcome == UNFINISHED:
            break
        results.outcome[position] = outcome
    check_queue(space.check, results.findings, job.ptdf)
    return results.breakpoint_count, walker.pivots
