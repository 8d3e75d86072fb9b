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
_ROUGH, _FINE = 1e-2, 5e-5  # of the gain: what a round must add for a climb to go on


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
    if len(counted) <= 2 * _SAMPLE_HOURS:
        for index, origin in enumerate(origins):
            effort.begin(_TASK, index / starts)
            climb_from(origin, venture, effort, random)
        return

    ends = []
    for index, origin in enumerate(origins):
        effort.begin(_TASK, 0.4 * index / starts)
        hours = np.sort(random.choice(counted, _SAMPLE_HOURS, replace=False))
        sample = Venture(venture.market, hours)
        rough = Climb(sample, MeanProfit(sample), effort, origin)
        rough.run(_ROUGH, random)
        ends.append(Climb(venture, effort.objective, effort, rough.sizes))
        effort.offer(ends[-1].sizes, ends[-1].value)
    finalists = sorted(ends, key=lambda climb: -climb.value)[:_FINALISTS]
    for index, climb in enumerate(finalists):
        effort.begin(_TASK, 0.4 + 0.3 * index / _FINALISTS)
        climb.run(_ROUGH, random)
        effort.offer(climb.sizes, climb.value)
    effort.begin(_TASK, 0.7)
    _finish(max(finalists, key=lambda climb: climb.value), effort, random)


def climb_from(sizes: Floats, venture: Venture, effort: Effort, random: Generator) -> None:
    _finish(Climb(venture, effort.objective, effort, sizes), effort, random)


def _finish(climb: Climb, effort: Effort, random: Generator) -> None:
    climb.run(_FINE, random)
    if climb.value >= effort.value:
        climb.settle()
    effort.offer(climb.sizes, climb.value)
