"""An exact curve, with its thousands of pieces, as few enough points to draw."""

from typing import NamedTuple

import numpy as np

from pricemaker.invest.curve import Curve
from pricemaker.model.arrays import Floats

_COLUMNS = 600  # about one a pixel


class Outline(NamedTuple):
    mw: Floats
    gain: Floats


def outline(curve: Curve, low: float, high: float) -> Outline:
    """Points of the curve. Each column keeps its ends and extremes, so no cliff or peak is lost."""
    pieces = curve.table()
    samples = np.linspace(low, min(high, curve.max_mw), _COLUMNS + 1)
    mw = np.append(pieces[["from_mw", "to_mw"]].to_numpy().ravel(), samples)
    gain = np.append(pieces[["gain_from", "gain_to"]].to_numpy().ravel(), curve.gain_at(samples))
    order = np.argsort(mw, kind="stable")  # at a cliff, the near side comes first
    order = order[(mw[order] >= low) & (mw[order] <= high)]
    mw, gain = mw[order], gain[order]
    column = np.searchsorted(samples, mw, "right")
    firsts = np.flatnonzero(np.diff(column, prepend=-1))
    lasts = np.append(firsts[1:], len(mw)) - 1
    by_height = np.lexsort((gain, column))
    kept = np.unique([firsts, lasts, by_height[firsts], by_height[lasts]])
    return Outline(mw[kept], gain[kept])


def reach_of_interest(curve: Curve, mw: float) -> float:
    """The size past which losses would dwarf the peak. It lies beyond `mw`."""
    sizes, gains = outline(curve, 0, curve.max_mw)
    if (peak := gains.max()) <= 0.01:
        return curve.max_mw
    last = sizes[gains >= -0.5 * peak].max()
    reach = 1.15 * max(float(last), mw)
    return reach if 0 < reach < 0.85 * curve.max_mw else curve.max_mw
