"""Where the line leaves the region: the paper's eq. (16), kept up chunk by chunk."""

import numpy as np

from pricemaker.jit.bits import unsigned
from pricemaker.jit.compile import inlined, kernel
from pricemaker.jit.vectors import LANES, Lanes, largest, lesser, load, lowest_lane, splat, where
from pricemaker.parametric.sparse.program import (
    CLOSED,
    CONSTANT,
    LOWER,
    PERTURBATION,
    SLOPE,
    TIE_TOLERANCE,
    TOLERANCE,
    UPPER,
    Walker,
)

NONE = -1


@inlined
def slacks(walker: Walker, order: int, at: int) -> tuple[Lanes, Lanes]:
    """One order of a chunk's slacks: to the bounds below, and to those above."""
    place = order * walker.value.shape[1] + at
    value = load(walker.value, place)
    return value - load(walker.floor, place), load(walker.ceiling, place) - value


@inlined
def _least(times: Lanes) -> float:
    return -largest(0.0 - times)


@inlined
def _due(walker: Walker, at: int) -> tuple[int, int, int]:
    """The lanes that end past a bound; and those that only the perturbation takes past each."""
    below, above = slacks(walker, CONSTANT, at)
    passed = lesser(below, above) < -TOLERANCE
    if at >= walker.perturbed:
        return passed, 0, 0
    down, up = slacks(walker, PERTURBATION, at)
    sinks, rises = down < -TIE_TOLERANCE, up < -TIE_TOLERANCE
    return passed, sinks & (below < TOLERANCE), rises & (above < TOLERANCE)


@inlined
def _times(walker: Walker, at: int, passed: int, sinks: int, rises: int) -> tuple[Lanes, int]:
    """When each unknown passes a bound, and the lanes in which that is the one below.

    Those that are due at once get earlier times the further they would pass. A slack that stays
    zero, but that the perturbation makes negative, is a tie: it is due after them.
    """
    now, (below, above), (down, up) = (
        walker.now,
        slacks(walker, CONSTANT, at),
        slacks(walker, SLOPE, at),
    )
    least, slope = lesser(below, above), where(below < above, down, up)
    time = where(least + now * slope > CLOSED, (0.0 - least) / slope, now + least)
    otherwise = splat(np.inf)
    if sinks | rises:
        sinks &= below + now * down < TOLERANCE
        otherwise = where(sinks | (rises & (above + now * up < TOLERANCE)), now, otherwise)
    return where(least < -TOLERANCE, time, otherwise), (passed & (below < above)) | (
        sinks & ~passed
    )


@inlined
def schedule(walker: Walker, at: int) -> None:
    """Note when the first unknown of the chunk that starts here passes a bound."""
    time, (passed, sinks, rises) = np.inf, _due(walker, at)
    if passed | sinks | rises:
        time = _least(_times(walker, at, passed, sinks, rises)[0])
    walker.event_time[unsigned(at // LANES)] = time


@kernel
def schedule_from(walker: Walker, first: int, last: int) -> None:
    """For the chunks of these unknowns, and all between."""
    for at in range(first - first % LANES, last + 1, LANES):
        schedule(walker, at)


@kernel
def next_event(walker: Walker) -> tuple[int, int, float]:
    """The first unknown to pass a bound, which bound, and when; or NONE, at the line's end."""
    times = walker.event_time
    while True:
        a = b = c = d = splat(np.inf)
        for at in range(0, len(times), LANES):  # four take turns, which hides the latency of each
            a, b, c, d = b, c, d, lesser(load(times, at), a)
        soonest, chunk = _least(lesser(lesser(a, b), lesser(c, d))), 0
        if not soonest < np.inf:
            return NONE, LOWER, 0.0
        while (load(times, chunk) == soonest) == 0:
            chunk += LANES
        chunk += lowest_lane(load(times, chunk) == soonest)
        lanes, are_below = _times(walker, chunk * LANES, *_due(walker, chunk * LANES))
        if _least(lanes) < np.inf:
            lane = lowest_lane(lanes == _least(lanes))
            return chunk * LANES + lane, LOWER if are_below >> lane & 1 else UPPER, soonest
        times[chunk] = np.inf
