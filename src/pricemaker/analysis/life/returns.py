"""Measures of a cash flow whose first entry is at the start, and the rest a year apart."""

import numpy as np

from pricemaker.model.arrays import Floats


def rate_of_return(flows: Floats) -> float | None:
    """The discount rate at which the present value is zero, if there is just one such rate."""
    if not flows[0] < 0:
        return None
    roots = np.roots(flows)  # of the sum of flow(t) (1 + r)^(n - t)
    growth = roots.real[(roots.imag == 0) & (roots.real > 0)]
    return float(growth[0] - 1) if len(growth) == 1 else None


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
