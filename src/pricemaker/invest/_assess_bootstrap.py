"""A confidence interval for a weighted mean of hours, by a studentised block bootstrap.

Each hour's residual is its weight times its distance from its own future's mean, so that weights
and futures stay as the study gives them. Residuals are summed over blocks of whole periods, and
the blocks are drawn with replacement.
"""

from dataclasses import dataclass

import numpy as np

from pricemaker.invest._periods import Periods
from pricemaker.model._arrays import Floats

LEVEL = 0.9
FEWEST_BLOCKS = 8
_DRAWS = 9999
_CELLS_AT_ONCE = 1_000_000
# Of the sample's spread. Where one block makes all of it, draws without that block have none;
# with this floor the interval is close to Poisson's for one event.
_LEAST_SPREAD = 0.25


@dataclass(frozen=True)
class Interval:
    """For the long-run gain of a fixed build, in $/year, if other hours are like the study's."""

    low: float
    high: float
    level: float
    blocks: int
    block_hours: float  # the mean count of the study's hours in a block


def effective_count(shares: Floats) -> float:
    """Kish's: the count of equal shares that would be as informative."""
    return float(1 / (shares @ shares)) + 1e-9


def bootstrap(
    hourly: Floats, weights: Floats, periods: Periods, futures: Periods, seed: int
) -> Interval:
    """`weights` sum to 1. There must be `FEWEST_BLOCKS` periods, in effect."""
    means = futures.sums(weights * hourly) / futures.shares
    residuals = periods.sums(weights * (hourly - means[futures.of_hour]))
    most = int(effective_count(periods.shares) // FEWEST_BLOCKS)
    count = len(periods) // min(_block_length(residuals), most)
    blocks = np.add.reduceat(residuals, np.arange(count) * len(periods) // count)
    low = high = float(weights @ hourly)
    if (spread := blocks.std(ddof=1)) > 0:
        random, ratios = np.random.default_rng(seed), []
        for part in np.array_split(range(_DRAWS), 1 + _DRAWS * count // _CELLS_AT_ONCE):
            draws = random.choice(blocks, (len(part), count))
            spreads = np.maximum(draws.std(axis=1, ddof=1), _LEAST_SPREAD * spread)
            ratios.append(draws.sum(axis=1) / spreads)
        least, greatest = np.quantile(np.concatenate(ratios), [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
        low, high = float(low - greatest * spread), float(high - least * spread)
    return Interval(low, high, LEVEL, count, len(hourly) / count)


def _block_length(residuals: Floats) -> int:
    """In periods. Carlstein's rule for a first-order autoregression, rounded up."""
    if not (variance := float(residuals @ residuals)):
        return 1
    count = len(residuals)
    linked = float(residuals[1:] @ residuals[:-1]) / variance
    linked = min(max(linked + (1 + 3 * linked) / count, 0.0), 0.99)  # less its small-sample bias
    return max(1, int(np.ceil((2 * linked / (1 - linked**2)) ** (2 / 3) * count ** (1 / 3))))
