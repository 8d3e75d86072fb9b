"""Which unknown ends a jump: Harris's ratio test, made lexicographic."""

import numpy as np

from pricemaker.jit.bits import signed, unsigned
from pricemaker.jit.compile import inlined, kernel
from pricemaker.jit.vectors import LANES
from pricemaker.parametric.sparse.events import NONE
from pricemaker.parametric.sparse.lu.lists import push
from pricemaker.parametric.sparse.program import (
    ABOVE,
    BELOW,
    CLOSED,
    NO_BOUND,
    PERTURBATION,
    SLOPE,
    Walker,
)

LEAST_PIVOT = 1e-8
_FAR = NO_BOUND * 1e-10


@inlined
def _slack(walker: Walker, edge: int, order: int) -> float:
    """Its slope or perturbation, or else its size now."""
    row, bound = walker.table[unsigned(edge // LANES)], unsigned(edge % LANES)
    if order:
        return float(row[unsigned(bound + order)])
    return float(max(row[bound] + walker.now * row[unsigned(bound + SLOPE)], 0.0))


@inlined
def _keep_nearest(walker: Walker, order: int) -> None:
    """Shorten the list to those that close first in this order, give or take CLOSED of slack."""
    edges, rates, count = walker.shortlist.index, walker.shortlist.value, walker.shortlist.count
    reach, walker.shortlist.count = np.inf, 0
    for k in range(count):
        reach = min(reach, (_slack(walker, edges[k], order) + CLOSED) / abs(rates[k]))
    for k in range(count):
        if _slack(walker, edges[k], order) / abs(rates[k]) <= reach:
            push(walker.shortlist, edges[k], rates[k])


@kernel
def find_blocker(walker: Walker, driver: int, direction: float) -> tuple[int, float]:
    """The edge that the driver's response closes first, and that unknown's response; or NONE.

    Of those that tie, it takes the first by slope, then by perturbation, then the largest response.
    """
    unknowns, rates, shortlist = walker.first.index, walker.first.value, walker.shortlist
    table, now, variables, reach = walker.table, walker.now, walker.program.variables, _FAR
    shortlist.count = 0
    for k in range(walker.first.count):
        unknown, rate = unknowns[k], abs(rates[k])
        bound = unsigned(BELOW + (ABOVE - BELOW) * (direction * rates[k] > 0))
        slack = table[unknown, bound] + now * table[unknown, unsigned(bound + SLOPE)]
        is_near = slack <= reach * rate and rate > LEAST_PIVOT
        if is_near and (unknown < variables) == (driver < variables):
            reach = min(reach, (max(slack, 0.0) + CLOSED) / rate)
            push(shortlist, unknown * LANES + bound, rates[k])
    for order in range(PERTURBATION + 1):
        if shortlist.count > 1:
            _keep_nearest(walker, order)
    best, entry = NONE, 0.0
    for k in range(shortlist.count):
        if abs(shortlist.value[k]) > abs(entry):
            best, entry = signed(shortlist.index[k]), shortlist.value[k]
    return best, entry
