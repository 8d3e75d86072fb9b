"""Measures of a cash flow whose first entry is at the start, and the rest a year apart."""

import numpy as np

from pricemaker.model.arrays import Floats

# Of log(1 + r): 0.0005 apart near zero, and wider towards rates of -100% and of 10^8.
_LOG_RATES = 0.1 * np.sinh(np.linspace(-6, 6, 2401))


def rate_of_return(flows: Floats) -> float | None:
    """The highest discount rate at which the present value is zero, unless two are positive.

    Late losses add a negative one, which means nothing.
    """
    from scipy.optimize import brentq

    def worth(log_rate: Floats | float) -> Floats:
        """The present value; at negative rates the final value, which cannot overflow."""
        factor = np.exp(-np.abs(log_rate))
        return np.where(log_rate < 0, np.polyval(flows, factor), np.polyval(flows[::-1], factor))

    pays = worth(_LOG_RATES) > 0
    turns = np.flatnonzero(pays[:-1] != pays[1:])
    if not flows[0] < 0 or not len(turns) or pays[-1] or sum(_LOG_RATES[turns] >= 0) > 1:
        return None
    low, high = _LOG_RATES[turns[-1] : turns[-1] + 2].tolist()
    return float(np.expm1(brentq(lambda at: float(worth(at)), low, high, xtol=1e-14)))


def payback_years(flows: Floats) -> float | None:
    """From when the undiscounted total stays at zero or more. A year's cash comes evenly."""
    total = np.cumsum(flows)
    if not flows[0] < 0 or total[-1] < 0:
        return None
    last_short = int(np.flatnonzero(total < 0)[-1])
    return last_short - float(total[last_short] / flows[last_short + 1])


def exceeded(values: Floats, shares: Floats, probability: float) -> float:
    """The lowest value that, with all below it, holds 1 - probability of the shares."""
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(shares[order]), 1 - probability - 1e-9)])
