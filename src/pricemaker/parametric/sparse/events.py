"""Where the line leaves the region: the paper's eq. (16), kept up as the slacks change."""

import numpy as np

from pricemaker.jit.bits import signed, unsigned
from pricemaker.jit.compile import inlined, kernel
from pricemaker.jit.vectors import LANES, Lanes, largest, lesser, load, lowest_lane, splat
from pricemaker.parametric.sparse.program import (
    ABOVE,
    BELOW,
    CLOSED,
    FREE,
    PERTURBATION,
    SLOPE,
    TIE_TOLERANCE,
    TOLERANCE,
    Walker,
)

NONE = -1


@inlined
def cancel(walker: Walker, unknown: int) -> None:
    events = walker.events
    slot = events.slot[unknown]
    if slot >= 0:
        events.count -= 1
        last, place = unsigned(events.count), unsigned(slot)
        events.edge[place], events.time[place] = events.edge[last], events.time[last]
        events.slot[unsigned(events.edge[last] // LANES)] = slot
        events.slot[unknown], events.time[last] = NONE, np.inf


@inlined
def _enter(walker: Walker, unknown: int, bound: int, time: float) -> None:
    events = walker.events
    if events.slot[unknown] < 0:
        events.slot[unknown] = events.count
        events.count += 1
    slot = unsigned(events.slot[unknown])
    events.edge[slot], events.time[slot] = unknown * LANES + bound, time


@inlined
def may_be_due(row: Lanes, passed: Lanes, tied: Lanes) -> bool:
    """Whether a slack ends below zero, or at zero with a negative perturbation."""
    near = row < tied
    return ((row < passed) | (near & (near >> PERTURBATION) & (1 << BELOW | 1 << ABOVE))) != 0


@kernel
def schedule(walker: Walker, unknown: int) -> None:
    """Note when a basic unknown passes a bound, if it does so before the line's end.

    Those that are due at once get earlier times the further they would pass. A slack that stays
    zero, but that the perturbation makes negative, is a tie: it is due after them.
    """
    row, now = walker.table[unknown], walker.now
    least = min(row[BELOW], row[ABOVE])
    if least < -TOLERANCE:
        bound = unsigned(BELOW if row[BELOW] < row[ABOVE] else ABOVE)
        slope = row[unsigned(bound + SLOPE)]
        is_open = least + now * slope > CLOSED
        time = -least / slope if is_open else now + least
        _enter(walker, unknown, bound, time)
        return
    for side in (BELOW, ABOVE):
        is_zero = max(row[side], row[side] + now * row[side + SLOPE]) < TOLERANCE
        if is_zero and row[side + PERTURBATION] < -TIE_TOLERANCE:
            _enter(walker, unknown, side, now)
            return
    cancel(walker, unknown)


@kernel
def schedule_all(walker: Walker) -> None:
    events, variables = walker.events, walker.program.variables
    slot = events.count = 0
    while events.time[slot] != np.inf:  # `count` does not outlast a call from Python
        events.slot[events.edge[slot] // LANES], events.time[slot] = NONE, np.inf
        slot += 1
    passed, tied = load(events.thresholds, 0), load(events.thresholds, LANES)
    for variable in range(variables):
        unknown = unsigned(variable + variables * (walker.status[variable] != FREE))
        if may_be_due(load(walker.table, unknown * LANES), passed, tied):
            schedule(walker, unknown)


@inlined
def next_event(walker: Walker) -> tuple[int, float]:
    """The first edge and its time, or NONE and the line's end."""
    events, least = walker.events, splat(np.inf)
    for at in range(0, events.count, LANES):
        least = lesser(load(events.time, at), least)
    soonest = -largest(0.0 - least)
    for at in range(0, events.count, LANES):
        found = load(events.time, at) == soonest
        if found != 0:
            return signed(events.edge[at + lowest_lane(found)]), soonest
    return NONE, 0.0
