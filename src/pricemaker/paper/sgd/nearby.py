"""Looks for a clearly better build near an answer, on the exact curve along each site."""

import numpy as np

from pricemaker.invest.curve import OVERRUN
from pricemaker.invest.one_site import best_size
from pricemaker.invest.profit import ProfitModel
from pricemaker.model.arrays import Floats
from pricemaker.model.stopping import is_late

_NEAR = 0.2  # of a site's range
_CLEARLY = 0.01  # of the gain


def nearby_warnings(profit_model: ProfitModel, sizes: Floats, profit: float) -> list[str]:
    best, site, size = profit, 0, 0.0
    for index in range(len(sizes)):
        if is_late():
            break
        mw, found = _best_along(profit_model, sizes, index)
        if found > best:
            best, site, size = found, index, mw
    gain, warnings = profit - profit_model.baseline.owned, []
    if gain < -1 and profit_model.allowed.contains(0 * sizes):
        warnings = [f"Building nothing earns {-gain:,.0f} $/year more than this build."]
    if best - profit <= 1 + _CLEARLY * abs(gain):
        return warnings
    return [
        f"A nearby build is clearly better: {size:.10g} MW of "
        f"{profit_model.study.candidates[site].name} earns {best - profit:,.0f} $/year more. The "
        "gradient of Algorithm 2 is noisy, and does not see prices jump. Use --method auto.",
        *warnings,
    ]


def _best_along(profit_model: ProfitModel, sizes: Floats, site: int) -> tuple[float, float]:
    """The best size of one site near its own, and the profit there."""
    allowed, direction = profit_model.allowed, np.eye(len(sizes))[site]
    step = float(allowed.step[site])
    radius = max(_NEAR * (allowed.upper[site] - allowed.lower[site]), step)
    back, ahead = np.clip(allowed.span(sizes, direction), -radius, radius)
    start = np.maximum(allowed.round_up(sizes + back * direction), allowed.lower)
    length = float(allowed.round_down(sizes + ahead * direction)[site] - start[site])
    if length <= 0:
        return float(sizes[site]), -np.inf
    pieces = profit_model.line(start, direction, length + OVERRUN).pieces()
    distance = best_size(pieces, 0.0, length, step)[0]
    return float(start[site] + distance), float(pieces.profit_at(np.array([distance]))[0])
