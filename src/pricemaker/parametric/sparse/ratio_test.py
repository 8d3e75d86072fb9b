"""Which unknown ends a jump: Harris's ratio test, made lexicographic."""

import numpy as np

from pricemaker.jit.bits import signed
from pricemaker.jit.compile import inlined, kernel
from pricemaker.jit.vectors import lane, load, lowest_lane, magnitude, where
from pricemaker.parametric.sparse.equations import slack_now
from pricemaker.parametric.sparse.events import NONE, slacks
from pricemaker.parametric.sparse.lu.lists import push
from pricemaker.parametric.sparse.program import (
    CLOSED,
    CONSTANT,
    LOWER,
    NO_BOUND,
    PERTURBATION,
    SLOPE,
    UPPER,
    Walker,
)

LEAST_PIVOT = 1e-8
_FAR = NO_BOUND * 1e-10
_LONG_STALL = 200  # pivots


@inlined
def _scrambled(number: int) -> float:
    """Between 0 and 1, with no pattern."""
    return float(abs(np.sin(number * 12.9898)) * 43758.5453 % 1)


@inlined
def _slack(walker: Walker, unknown: int, rate: float, order: int) -> float:
    """To the bound that it moves towards: its slope or perturbation, or else its size now."""
    bounds, side = (walker.floor, LOWER) if rate < 0 else (walker.ceiling, UPPER)
    if order == CONSTANT:
        return max(slack_now(walker, unknown, side), 0.0)
    return float(side * (walker.value[order, unknown] - bounds[order, unknown]))


@inlined
def _keep_nearest(walker: Walker, order: int) -> None:
    """Shorten the list to those that close first in this order, give or take CLOSED of slack."""
    unknowns, rates, count = walker.found.index, walker.found.value, walker.found.count
    reach, walker.found.count = np.inf, 0
    for k in range(count):
        reach = min(reach, (_slack(walker, unknowns[k], rates[k], order) + CLOSED) / abs(rates[k]))
    for k in range(count):
        if _slack(walker, unknowns[k], rates[k], order) / abs(rates[k]) <= reach:
            push(walker.found, unknowns[k], rates[k])


@kernel
def find_blocker(walker: Walker, driver: int, direction: float) -> tuple[int, int]:
    """The unknown that the driver's response first takes to a bound, or NONE; and which bound.

    Of those that tie, it takes the first by slope, then by perturbation, then the largest response.
    In a long stall, chance has a part in the last choice, so that the walk cannot cycle for ever.
    """
    response, shortlist, now = walker.first, walker.found, walker.now
    variables, reach, shortlist.count = walker.program.variables, _FAR, 0
    for k in range(response.count):
        at = signed(response.starts[k])
        if (at < variables) != (driver < variables):
            continue
        rates = direction * load(response.change, at)
        (below, above), (down, up) = slacks(walker, CONSTANT, at), slacks(walker, SLOPE, at)
        room, speed = where(rates < 0.0, below + now * down, above + now * up), magnitude(rates)
        near = where(speed > LEAST_PIVOT, room, np.inf) < reach * speed
        while near:
            index = lowest_lane(near)
            near &= near - 1
            reach = min(reach, (max(lane(room, index), 0.0) + CLOSED) / lane(speed, index))
            push(shortlist, at + index, lane(rates, index))
    for order in range(PERTURBATION + 1):
        if shortlist.count > 1:
            _keep_nearest(walker, order)
    best, rate, most = NONE, 0.0, 0.0
    for k in range(shortlist.count):
        size = abs(shortlist.value[k])
        if walker.stalled > _LONG_STALL:
            size *= 0.01 + _scrambled(walker.stalled + 4099 * signed(shortlist.index[k]))
        if size > most:
            best, rate, most = signed(shortlist.index[k]), shortlist.value[k], size
    return best, LOWER if rate < 0 else UPPER
