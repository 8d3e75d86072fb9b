"""From a solver's build to one that is allowed and clear of cliffs.

An MPEC picks the investor's favourite price where several clear the market, so its optimum tends
to sit exactly on a cliff. The exact profit along short lines shows which side is safe.
"""

from itertools import combinations

import numpy as np

from pricemaker.invest._allowed import Allowed
from pricemaker.invest._curve import OVERRUN
from pricemaker.invest._mpec import _highs
from pricemaker.invest._mpec._clock import Clock
from pricemaker.invest._mpec._formulation import add_build
from pricemaker.invest._mpec._model import Model
from pricemaker.invest._venture import Venture
from pricemaker.model._arrays import Floats

REACH = 0.1  # MW along each line: enough to leave a cliff, too little to be a search


def nearest_allowed(allowed: Allowed, sizes: Floats) -> Floats:
    tidy = _tidy(allowed, sizes)
    if allowed.contains(tidy):
        return tidy
    model = Model()
    x = add_build(model, allowed)
    more, less = (model.variables(np.zeros(len(x)), np.inf) for _ in range(2))
    model.equate((1.0, x), (-1.0, more), (1.0, less), to=sizes)
    model.reward(-1.0, (1.0, more), (1.0, less))
    values = _highs.solve(model, 0.0, Clock(np.inf)).values
    if values is None:
        raise allowed.no_build()
    return _tidy(allowed, values[x], decimals=12)


def step_off_cliffs(venture: Venture, sizes: Floats) -> Floats:
    """Sites with whole steps stay as they are."""
    allowed = venture.allowed
    sizes = nearest_allowed(allowed, np.round(sizes, 4))
    axes = np.eye(len(sizes))[~allowed.is_stepped & (allowed.lower < allowed.upper)]
    if len(axes) > 1:  # the safe side of several cliffs at once may lie along no axis
        profit = venture.profit(sizes)
        for direction in _diagonals(allowed, sizes, axes):
            moved = _best_nearby(venture, sizes, direction)
            if (found := venture.profit(moved)) > profit + 1e-9 * abs(profit):
                sizes, profit = moved, found
    for axis in axes:
        sizes = _best_nearby(venture, sizes, axis)
    return sizes


def _diagonals(allowed: Allowed, sizes: Floats, axes: Floats) -> list[Floats]:
    """Less of all that is built; and exchanges between two sites, which may follow a limit."""
    is_built = axes @ (sizes - allowed.lower) > OVERRUN
    directions = [axes[is_built].sum(axis=0)] if is_built.sum() > 1 else []
    for one, other in combinations(range(len(axes)), 2):
        if is_built[one] or is_built[other]:
            weights = [(1.0, 1.0), *(allowed.matrix @ axes[[one, other]].T)]
            ratios = {float(a / b) for a, b in weights if a and b}
            directions += [axes[one] - ratio * axes[other] for ratio in sorted(ratios)]
    return [direction / np.abs(direction).max() for direction in directions]


def _best_nearby(venture: Venture, sizes: Floats, direction: Floats) -> Floats:
    low, high = np.clip(venture.allowed.span(sizes, direction), -REACH, REACH)
    if high - low < 1e-9:
        return sizes
    # The walk runs a little past both ends, to see a cliff there, but never below 0 MW.
    grows, shrinks = direction > 0, direction < 0
    first = np.max(-sizes[grows] / direction[grows], initial=low - OVERRUN)
    last = np.min(-sizes[shrinks] / direction[shrinks], initial=high + OVERRUN)
    start = np.maximum(sizes + first * direction, 0)
    pieces = venture.trace(start, direction[None], np.array([last - first]))[0].pieces()
    best = start + pieces.best_distance(low - first, high - first) * direction
    return nearest_allowed(venture.allowed, best)


def _tidy(allowed: Allowed, sizes: Floats, decimals: int = 6) -> Floats:
    whole = allowed.round_down(np.round(sizes, decimals) + allowed.step / 2)
    return np.clip(whole, allowed.lower, allowed.upper)
