"""Crossing an edge into the next region.

A basic unknown has reached a bound: a value its limit, or a dual zero. It is held there, and the
variable's other unknown, the driver, enters the basis. If the driver moves it, through curvature,
that is all. If not, the driver jumps until it drives another unknown to a bound, which leaves
likewise. With a dual as the driver that is a step of the dual simplex method, and with a value
one of the primal.
"""

import numpy as np

from pricemaker.jit.bits import unsigned
from pricemaker.jit.compile import inlined, kernel
from pricemaker.jit.vectors import LANES, load, splat, store
from pricemaker.parametric.sparse.equations import bound_dual, refactorise, respond, set_status
from pricemaker.parametric.sparse.events import NONE, cancel, may_be_due, schedule
from pricemaker.parametric.sparse.lu.lists import Packed
from pricemaker.parametric.sparse.lu.solve import (
    add,
    add_column,
    find_pivot_row,
    find_spike,
    has_overflowed,
    replace,
)
from pricemaker.parametric.sparse.program import (
    ABOVE,
    AT_END,
    BELOW,
    CONSTANT,
    FAILED,
    FREE,
    INFEASIBLE,
    LOWER,
    PER_DISTANCE,
    PERTURBATION,
    SLOPE,
    SOLVED,
    UPPER,
    Walker,
)
from pricemaker.parametric.sparse.ratio_test import LEAST_PIVOT, find_blocker

Orders = tuple[float, float, float]

# Past either of these, the basis is factorised afresh.
_PIVOT_ERROR, _MOST_GROWTH = 1e-9, 1e4


@inlined
def _partner(walker: Walker, unknown: int) -> int:
    variables = walker.program.variables
    return unknown + variables if unknown < variables else unknown - variables


@inlined
def _inward(edge: int) -> float:
    return 1.0 if edge % LANES == BELOW else -1.0


@inlined
def _shortfall(walker: Walker, edge: int) -> Orders:
    """The change in an unknown that puts it on this bound."""
    row, bound, sign = walker.table[edge // LANES], edge % LANES, -_inward(edge)
    return sign * row[bound + CONSTANT], sign * row[bound + SLOPE], sign * row[bound + PERTURBATION]


@inlined
def _mix(a: float, x: Orders, b: float, y: Orders) -> Orders:
    return a * x[0] + b * y[0], a * x[1] + b * y[1], a * x[2] + b * y[2]


@kernel
def _entry(response: Packed, unknown: int) -> float:
    for k in range(response.count):
        if response.index[k] == unknown:
            return float(response.value[k])
    return 0.0


@kernel
def _move(walker: Walker, response: Packed, amount: Orders) -> None:
    """Add the response to the table, times this amount, and bring the events up to date."""
    if amount[CONSTANT] == 0 and amount[SLOPE] == 0 and amount[PERTURBATION] == 0:
        return
    walker.longest_move = max(walker.longest_move, abs(amount[CONSTANT]))
    step, table, slot, suspects = (
        walker.step,
        walker.table,
        walker.events.slot,
        walker.shortlist.index,
    )
    for order in range(PERTURBATION + 1):
        step[BELOW + order], step[ABOVE + order] = amount[order], -amount[order]
    step[AT_END], step[PER_DISTANCE] = amount[CONSTANT], amount[SLOPE]
    change, unknowns, rates, count = load(step, 0), response.index, response.value, 0
    passed, tied = load(walker.events.thresholds, 0), load(walker.events.thresholds, LANES)
    for k in range(response.count):
        unknown = unknowns[k]
        row = load(table, unknown * LANES) + rates[k] * change
        store(table, unknown * LANES, row)
        suspects[unsigned(count)] = unknown
        count += may_be_due(row, passed, tied) | (slot[unknown] >= 0)
    for k in range(count):
        schedule(walker, suspects[k])


@kernel
def _hold(walker: Walker, edge: int) -> None:
    """Change the variable's status: this unknown leaves the basis, and its partner enters."""
    unknown, variables = edge // LANES, walker.program.variables
    if unknown < variables:
        set_status(walker, unknown, LOWER if edge % LANES == BELOW else UPPER)
        store(walker.table, (variables + unknown) * LANES, splat(0.0))
    else:
        set_status(walker, unknown - variables, FREE)
    bound_dual(walker, unknown % variables)


@kernel
def _exchange(walker: Walker, leaving: int, entering: int, expected: float) -> bool:
    """Update the factors. Returns whether their pivot is as expected, as a test of rounding."""
    factors = walker.factors
    if walker.program.is_curved:  # otherwise the two responses have just found these
        add_column(factors, walker.program.equations, entering, -1.0)
        find_spike(factors)
        add(factors, factors.position[leaving], 1.0)
        find_pivot_row(factors)
    for k in range(factors.spike.count):  # it was found for minus the column
        factors.spike.value[k] = -factors.spike.value[k]
    return abs(replace(factors, leaving, entering) + expected) <= _PIVOT_ERROR * abs(expected)


@inlined
def _flip(walker: Walker, edge: int, far_edge: int) -> None:
    """A value jumps from one of its bounds to the other, and its dual changes sign."""
    variable = far_edge // LANES
    set_status(walker, variable, -walker.status[variable])
    bound_dual(walker, variable)
    _move(walker, walker.first, _shortfall(walker, far_edge))
    cancel(walker, unsigned(variable))
    schedule(walker, unsigned(edge // LANES))


@inlined
def _pivot_once(walker: Walker, edge: int, own: float) -> bool:
    shortfall = _shortfall(walker, edge)
    _hold(walker, edge)
    _move(walker, walker.first, _mix(1 / own, shortfall, 0.0, shortfall))
    return _exchange(walker, edge // LANES, _partner(walker, edge // LANES), own)


@inlined
def _pivot_twice(walker: Walker, edge: int, own: float, blocker: int, across: float) -> bool:
    """Two unknowns leave. With a and b the amounts of their drivers, and s and z their shortfalls,

    own a - across b = s    and    across a + other b = z.
    """
    unknown, blocked, is_curved = edge // LANES, blocker // LANES, walker.program.is_curved
    driver, released = _partner(walker, unknown), _partner(walker, blocked)
    respond(walker, released, walker.second)
    other = _entry(walker.second, blocked) if is_curved else 0.0
    determinant = own * other + across * across
    s, z = _shortfall(walker, edge), _shortfall(walker, blocker)
    _hold(walker, edge)
    _hold(walker, blocker)
    _move(walker, walker.first, _mix(other / determinant, s, across / determinant, z))
    _move(walker, walker.second, _mix(-across / determinant, s, own / determinant, z))
    cancel(walker, unsigned(blocked))
    if is_curved:
        is_exact = _exchange(walker, unknown, released, -across)
        return is_exact and _exchange(walker, blocked, driver, determinant / across)
    if unknown < walker.program.variables:
        return _exchange(walker, unknown, released, -across)
    return _exchange(walker, blocked, driver, across)


@kernel
def cross_edge(walker: Walker, edge: int) -> int:
    """Change the region so that this slack stays closed. Returns an outcome."""
    unknown, factors = edge // LANES, walker.factors
    driver = _partner(walker, unknown)
    walker.pivots += 1
    respond(walker, driver, walker.first)
    own = _entry(walker.first, unknown) if walker.program.is_curved else 0.0
    if own > LEAST_PIVOT:
        is_exact = _pivot_once(walker, edge, own)
    else:
        blocker, across = find_blocker(walker, driver, _inward(edge))
        if blocker == NONE:
            return INFEASIBLE if unknown < driver else FAILED
        if blocker // LANES == driver:
            _flip(walker, edge, blocker)
            return SOLVED
        is_exact = _pivot_twice(walker, edge, own, blocker, across)
    cancel(walker, unsigned(unknown))
    is_worn = factors.positions - factors.size >= walker.most_updates or has_overflowed(factors)
    if not is_exact:
        walker.longest_move = np.inf
    is_sound = is_exact and not is_worn and factors.growth < _MOST_GROWTH
    return SOLVED if is_sound or refactorise(walker) else FAILED
