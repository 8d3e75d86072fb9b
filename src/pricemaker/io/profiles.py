"""Stretches an availability profile to a given capacity factor."""

import numpy as np

from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError


def with_mean(profile: Floats, mean: float) -> Floats:
    """min(1, s * profile), with the s that gives this mean. A mean of 1 is always available."""
    if mean == 1:
        return np.ones(len(profile))
    falling = np.sort(profile[profile > 0])[::-1]
    if mean * len(profile) > len(falling):
        raise InputError(
            f"The profile is zero in {1 - len(falling) / len(profile):.1%} of the hours, so no "
            f"scaling gives it a mean of {mean:g}. Ask for a lower mean."
        )
    # With the k highest hours at 1, s = (mean n - k) / (the sum of the rest). Each k gives a lower
    # bound on s, since min(1, x) is at most both 1 and x, and the right k attains it.
    rest = np.cumsum(falling[::-1])[::-1]
    scale = ((mean * len(profile) - np.arange(len(falling))) / rest).max()
    stretched: Floats = np.minimum(scale * profile, 1)
    return stretched
