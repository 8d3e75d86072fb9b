"""What an analysis that holds today's prices fixed would build, promise, and really earn."""

from dataclasses import dataclass

import numpy as np

from pricemaker.invest.feasible_set import FeasibleSet
from pricemaker.invest.profit import ProfitModel
from pricemaker.model.arrays import Floats


@dataclass(frozen=True)
class PriceTaker:
    """Gains are in $/year."""

    build: dict[str, float]  # MW, within the study's bounds, steps and limits
    promised_gain: float
    real_gain: float  # of that build, once it has moved the prices
    promised_for_this_build: float  # for the build that is being explained


def price_taker(profit_model: ProfitModel, sizes: Floats, margin_per_mw: Floats) -> PriceTaker:
    """`margin_per_mw` is each candidate's at the prices with nothing built."""
    gain_per_mw = margin_per_mw - profit_model.annual_cost
    chosen = _best_linear(profit_model.allowed, gain_per_mw) if len(sizes) else sizes
    real = profit_model.profit(chosen) - profit_model.baseline.owned if chosen.any() else 0.0
    promised, for_this = float(gain_per_mw @ chosen) + 0.0, float(gain_per_mw @ sizes) + 0.0
    return PriceTaker(profit_model.study.build(chosen), promised, real, for_this)


def _best_linear(allowed: FeasibleSet, gain_per_mw: Floats) -> Floats:
    corner = np.where(gain_per_mw > 0, allowed.upper, allowed.lower)
    if allowed.contains(corner):
        return corner
    return np.round(allowed.cheapest(-gain_per_mw, gap=1e-9), 9)
