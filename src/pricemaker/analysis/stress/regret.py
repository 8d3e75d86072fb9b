"""The round build x that minimises max over cases c of (best gain in c - gain of x in c)."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import floor, log10

import numpy as np

from pricemaker.analysis.stress.case import Case
from pricemaker.invest.feasible_set import FeasibleSet
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError

_COARSEST = 0.05  # a round unit, as a share of the size
_FINEST_MW = 1e-6
_MOST_MULTIPLES = 100_000  # on either side of a build, along a line
_MOST_ROUNDS = 6
_SAME = 0.01  # $/year


def round_unit(mw: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is within 5% of the size."""
    most = max(_COARSEST * mw, _FINEST_MW) * (1 + 1e-9)
    power = 10.0 ** floor(log10(most))
    return max(lead * power for lead in (1, 2, 5) if lead * power <= most)


def round_builds(allowed: FeasibleSet, mw: float) -> FeasibleSet:
    """The study's `round_mw`; or the round unit of `mw`, made finer if the limits need that."""
    if (unit := allowed.study.stresses.round_mw) is not None:
        try:
            return allowed.in_multiples(unit)
        except InputError:
            raise allowed.study.error(
                f"[stress] round_mw: No allowed build is made of multiples of {unit:g} MW. "
                "Make it smaller, or leave it out."
            ) from None
    unit = round_unit(mw or 1.0)
    while True:
        try:
            return allowed.in_multiples(unit)
        except InputError:
            if unit < _FINEST_MW:
                raise
            unit = round_unit(19 * unit)  # the next one down


def worst_regret(cases: Sequence[Case], sizes: Floats) -> float:
    gains = [case.gain(sizes) for case in cases]
    return max(case.best_gain - gain for case, gain in zip(cases, gains, strict=True))


def least_regret(cases: Sequence[Case], allowed: FeasibleSet) -> Floats:
    """From the best of the cases' own builds, rounded, to the best multiple along each line.

    One site has one line, so its answer is exact.
    """
    starts = [allowed.nearest(case.best) for case in cases]
    for start in starts:  # which may raise the best gains
        worst_regret(cases, start)
    sizes = min(starts, key=lambda start: worst_regret(cases, start))
    tried: dict[bytes, Floats] = {}  # by direction, where the build stood afterwards
    for _ in range(_MOST_ROUNDS):
        for stride in _strides(allowed, sizes):
            if tried.get(key := stride.tobytes()) is not sizes:
                tried[key] = sizes = _best_along(cases, allowed, sizes, stride)
    return sizes


def _strides(allowed: FeasibleSet, sizes: Floats) -> Iterator[Floats]:
    """A step at one site; and where a limit is in the way, a step from one site to another."""
    steps = np.diag(allowed.step)[allowed.lower < allowed.upper]
    yield from steps
    for first, second in combinations(steps, 2):
        is_limited = not allowed.contains(np.minimum(sizes + first + second, allowed.upper))
        if is_limited and sizes @ (first + second) > 0:
            yield first - second


def _best_along(
    cases: Sequence[Case], allowed: FeasibleSet, sizes: Floats, stride: Floats
) -> Floats:
    """`sizes` itself, unless a build on the line is better."""
    back, forth = np.clip(allowed.span(sizes, stride), -_MOST_MULTIPLES, _MOST_MULTIPLES)
    counts = np.arange(np.ceil(back - 1e-9), np.floor(forth + 1e-9) + 1)
    if len(counts) < 2:
        return sizes
    builds, length = np.round(sizes + counts[:, None] * stride, 9) + 0.0, stride.max()
    line = builds[0], stride / length, length * (counts - counts[0])
    regrets = np.max([case.best_gain - case.gains_along(*line) for case in cases], axis=0)
    best: Floats = builds[np.argmax(regrets <= regrets.min() + _SAME)]
    # A multiple may land on a cliff, where a line does not say which side holds: value it.
    return best if worst_regret(cases, best) < worst_regret(cases, sizes) - _SAME else sizes
