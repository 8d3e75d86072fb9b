"""Climbs from several starts: first on a sample of periods, then the best of them on all."""

from contextvars import Context

import numpy as np
from numpy.random import Generator

from pricemaker.invest.profit import ProfitModel
from pricemaker.invest.search.climb import Climb
from pricemaker.invest.search.state import MeanProfit, Objective, SearchState
from pricemaker.model.arrays import Floats

_TASK = "Searching"
_SAMPLE_HOURS = 730
_FINALISTS = 2
_LINKED_REACH = 0.1  # a linked line costs by its length, so the samples take the long ones
_ROUGH, _FINE = 1e-2, 5e-5  # of the gain: what a round must add for a climb to go on


def quick_build(
    profit_model: ProfitModel, objective: Objective, seed: int, starts: int = 3
) -> Floats:
    """The search alone, with no proof and no progress of its own."""
    state = SearchState(
        objective, profit_model.allowed.nearest(profit_model.allowed.lower), Context()
    )
    search(profit_model, state, starts, np.random.default_rng(seed))
    return state.sizes


def search(profit_model: ProfitModel, state: SearchState, starts: int, random: Generator) -> None:
    allowed = profit_model.allowed
    origins = [state.sizes]
    for _ in range(starts - 1):  # the least build, and then builds part of the way to any other
        target = random.uniform(allowed.lower, allowed.upper)
        if not allowed.contains(allowed.round_down(target)) and (way := target - origins[0]).any():
            target = origins[0] + way * min(allowed.span(origins[0], way)[1], 1)
        origins.append(allowed.nearest(target))

    sample = profit_model.sample(_SAMPLE_HOURS, random, 2 * _SAMPLE_HOURS)
    if sample is profit_model:
        for index, origin in enumerate(origins):
            state.begin(_TASK, index / starts)
            climb_from(origin, profit_model, state, random)
        return

    ends, reach = [], _LINKED_REACH if profit_model.study.links_hours else 1.0
    for index, origin in enumerate(origins):
        state.begin(_TASK, 0.4 * index / starts)
        sample = profit_model.sample(_SAMPLE_HOURS, random, 0) if index else sample
        rough = Climb(sample, MeanProfit(sample), state, origin)
        rough.run(_ROUGH, random)
        ends.append(Climb(profit_model, state.objective, state, rough.sizes, reach))
        state.offer(ends[-1].sizes, ends[-1].value)
    best, *others = sorted(ends, key=lambda climb: -climb.value)
    if reach < 1:  # those within its reach would end where it does
        near = reach * (allowed.upper - allowed.lower)
        others = [climb for climb in others if (np.abs(climb.sizes - best.sizes) > near).any()]
    finalists = [best, *others][:_FINALISTS]
    for index, climb in enumerate(finalists):
        state.begin(_TASK, 0.4 + 0.3 * index / _FINALISTS)
        climb.run(_ROUGH, random)
        state.offer(climb.sizes, climb.value)
    state.begin(_TASK, 0.7)
    _finish(max(finalists, key=lambda climb: climb.value), state, random)


def climb_from(
    sizes: Floats, profit_model: ProfitModel, state: SearchState, random: Generator
) -> None:
    _finish(Climb(profit_model, state.objective, state, sizes), state, random)


def _finish(climb: Climb, state: SearchState, random: Generator) -> None:
    climb.run(_FINE, random)
    if climb.value >= state.value:
        climb.settle()
    state.offer(climb.sizes, climb.value)
