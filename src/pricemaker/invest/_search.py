"""Climbs from several starts: first on a sample of hours, then the best of them on all."""

from contextvars import Context

import numpy as np
from numpy.random import Generator

from pricemaker.invest._climb import Climb
from pricemaker.invest._effort import Effort, MeanProfit, Objective
from pricemaker.invest._venture import Venture
from pricemaker.model._arrays import Floats

_TASK = "Searching"
_SAMPLE_HOURS = 730
_FINALISTS = 2
_ROUGH, _FINE = 1e-3, 2e-5  # of the gain: what a round must add for a climb to go on


def quick_build(venture: Venture, objective: Objective, seed: int, starts: int = 3) -> Floats:
    """The search alone, with no proof and no progress of its own."""
    effort = Effort(objective, venture.allowed.nearest(venture.allowed.lower), Context())
    search(venture, effort, starts, np.random.default_rng(seed))
    return effort.sizes


def search(venture: Venture, effort: Effort, starts: int, random: Generator) -> None:
    allowed = venture.allowed
    origins = [effort.sizes]
    for _ in range(starts - 1):  # the least build, and then builds part of the way to any other
        target = random.uniform(allowed.lower, allowed.upper)
        if not allowed.contains(allowed.round_down(target)) and (way := target - origins[0]).any():
            target = origins[0] + way * min(allowed.span(origins[0], way)[1], 1)
        origins.append(allowed.nearest(target))

    counted = venture.hours[venture.weights > 0]
    if is_sampled := len(counted) > 2 * _SAMPLE_HOURS:
        ends = []
        for index, origin in enumerate(origins):
            effort.begin(_TASK, 0.3 * index / starts)
            hours = np.sort(random.choice(counted, _SAMPLE_HOURS, replace=False))
            sample = Venture(venture.market, hours)
            climb = Climb(sample, MeanProfit(sample), effort, origin)
            climb.run(_ROUGH, random)
            ends.append((effort.objective.value(climb.sizes), climb.sizes))
            effort.offer(*ends[-1][::-1])
        origins = [sizes for _, sizes in sorted(ends, key=lambda end: -end[0])[:_FINALISTS]]
    for index, origin in enumerate(origins):
        effort.begin(_TASK, np.interp(index, [0, len(origins)], [0.3 * is_sampled, 1]))
        climb_from(origin, venture, effort, random)


def climb_from(sizes: Floats, venture: Venture, effort: Effort, random: Generator) -> None:
    climb = Climb(venture, effort.objective, effort, sizes)
    climb.run(_FINE, random)
    if climb.value >= effort.value:
        climb.settle()
    effort.offer(climb.sizes, climb.value)
