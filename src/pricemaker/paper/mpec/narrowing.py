"""Bounds on one hour's duals and slacks that hold at every allowed build: a big-M with a proof.

Every solution meets the linear KKT conditions and the cuts of `duality`, so the extremes of that
linear program bound it. Narrower ranges make the cuts tighter, and so the work is repeated.
"""

from dataclasses import replace

import numpy as np

from pricemaker.invest.feasible_set import FeasibleSet
from pricemaker.model.arrays import Floats
from pricemaker.paper.mpec.clock import Clock
from pricemaker.paper.mpec.duality import add_strong_duality
from pricemaker.paper.mpec.extremes import Extremes
from pricemaker.paper.mpec.formulation import Kkt, add_build, add_kkt, margin
from pricemaker.paper.mpec.hour import Hour
from pricemaker.paper.mpec.model import Model

_MOST_ROUNDS = 6
_PROGRESS = 0.9  # a round that leaves more than this share of the choices is the last


def narrow(hour: Hour, allowed: FeasibleSet, clock: Clock) -> Hour:
    for round_ in range(_MOST_ROUNDS):
        clock.check()
        choices = len(hour.inequalities(allowed.upper).open)
        if not choices:
            break
        hour = _narrow_once(hour, allowed, is_thorough=round_ > 0).settled()
        if round_ > 0 and len(hour.inequalities(allowed.upper).open) > _PROGRESS * choices:
            break
    return hour


def has_endless_margin(hour: Hour, allowed: FeasibleSet) -> bool:
    """Whether prices without limit clear the market somewhere, and pay the investor."""
    if np.isfinite([hour.least_dual, hour.most_dual]).all():
        return False
    model, kkt = _relaxation(hour, allowed)
    model.reward(1.0, *margin(kkt))
    return bool(np.isinf(Extremes(model).most(model.objective(), np.arange(model.size))))


def _relaxation(hour: Hour, allowed: FeasibleSet) -> tuple[Model, Kkt]:
    model = Model()
    kkt = add_kkt(model, hour, add_build(model, allowed), allowed)
    add_strong_duality(model, kkt, allowed)
    return model, kkt


def _narrow_once(hour: Hour, allowed: FeasibleSet, is_thorough: bool) -> Hour:
    """The rows' duals bound the prices, which decide most columns with no program of their own."""
    model, kkt = _relaxation(hour, allowed)
    extremes, count = Extremes(model), len(hour.cost)
    least, most = hour.least.copy(), hour.most.copy()
    least_dual, most_dual = hour.least_dual.copy(), hour.most_dual.copy()
    extremes.narrow(kkt.d, least_dual, most_dual, np.arange(count, len(least)))
    low_price = -_most_of(-hour.matrix, least_dual[count:], most_dual[count:])
    high_price = _most_of(hour.matrix, least_dual[count:], most_dual[count:])
    known = least_dual[:count].copy(), most_dual[:count].copy()
    # d = cost + curvature p - price
    least_dual[:count] = np.clip(hour.cost + hour.curvature * least[:count] - high_price, *known)
    most_dual[:count] = np.clip(hour.cost + hour.curvature * most[:count] - low_price, *known)

    is_undecided = ~hour.is_fixed & (least_dual <= 0) & (most_dual >= 0)
    is_wanted = is_undecided & is_thorough & (least_dual < most_dual)
    is_wanted[: len(hour.available)] = hour.available > 0
    extremes.narrow(kkt.d, least_dual, most_dual, np.flatnonzero(is_wanted[:count]))
    if is_thorough:
        is_undecided &= (least_dual <= 0) & (most_dual >= 0)
        extremes.narrow(kkt.v, least, most, np.flatnonzero(is_undecided))
    return replace(hour, least=least, most=most, least_dual=least_dual, most_dual=most_dual)


def _most_of(matrix: Floats, least: Floats, most: Floats) -> Floats:
    """The most that each entry of y' matrix can be, for y between bounds that may be infinite."""
    ends = np.select([matrix > 0, matrix < 0], [most[:, None], least[:, None]])
    terms = matrix * ends
    most_sum: Floats = terms.sum(axis=0) + 1e-9 * np.abs(terms).sum(axis=0) + 1e-3
    return most_sum
