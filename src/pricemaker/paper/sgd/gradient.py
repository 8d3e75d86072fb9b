"""The mini-batch gradient of Algorithm 2, steps 3 to 16: the mean over one critical region."""

import numpy as np
from numpy.random import Generator

from pricemaker.invest.profit import ProfitModel
from pricemaker.market import Dispatch
from pricemaker.market.formulation.slacks import NO_SLACKS
from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.model.hours import HOURS_PER_YEAR

_STRIDE = 0.01  # MW walked along each site; only the slope of the first piece is read
_LEAST_DUAL = 1e-7  # $/MWh, of a constraint that counts as active


def hourly_gradients(profit_model: ProfitModel, sizes: Floats, hours: Ints) -> Floats:
    """Hours x sites: the gradient of eq. (18) inside each hour's region, in $ per MW and year.

    It is of f, which is minus the profit. The hours must have positive weights.
    """
    market, sites = profit_model.market, len(sizes)
    slopes = np.empty((len(hours), sites))
    for site, trace in enumerate(
        market.trace(sizes, np.eye(sites), np.full(sites, _STRIDE), hours)
    ):
        slopes[trace.positions, site] = trace.opening.margin[1]
    return profit_model.annual_cost - slopes * (
        HOURS_PER_YEAR / market.periods.weights[hours, None]
    )


def shares_region(profit_model: ProfitModel, sizes: Floats, hours: Ints, position: int) -> Bools:
    """Which of the hours have the same active constraints as the one at `position`."""
    opf, solved = profit_model.market.opf, Dispatch(profit_model.market, sizes, hours)
    # A slack is active at zero in most hours, so its values tell more cheaply than its duals.
    count = opf.links.stop
    values, slacks = solved.values[:, :count], solved.values[:, count:]
    prices = np.asarray(solved.prices @ opf.injection.T)[:, :count]
    cost = opf.at(hours, sizes, NO_SLACKS).cost
    column_duals = opf.curvature[:count] * values + cost - prices
    is_limit = ~np.isin(solved.schedule.keys, profit_model.market.opf.limits.balances)
    duals = np.hstack([column_duals, solved.schedule.row_duals[:, is_limit], slacks])
    sides = np.sign(duals) * (np.abs(duals) > _LEAST_DUAL)
    return np.asarray((sides == sides[position]).all(axis=1))


class RegionGradient:
    """Draws an hour, and averages the gradient over the hours that lie in its region.

    The paper sweeps all hours for those. With more hours than `batch`, a random `batch` of them
    is swept instead. The drawn hour is one of the batch, so the estimate has the same mean.
    """

    def __init__(self, profit_model: ProfitModel, batch: int) -> None:
        self.profit_model, self.batch = profit_model, batch
        weights = profit_model.market.periods.weights
        self._hours = np.flatnonzero(weights > 0)
        self._weights = weights[self._hours]
        self._cumulative = np.cumsum(self._weights)

    def __call__(self, sizes: Floats, random: Generator) -> tuple[Floats, int]:
        """The gradient g / c, and the count c of hours in it."""
        draws = self._cumulative[-1] * random.random(min(self.batch, len(self._hours)))
        drawn = self._hours[np.searchsorted(self._cumulative, draws)]
        hours, weights = self._hours, self._weights
        if self.batch < len(hours):
            hours, counts = np.unique(drawn, return_counts=True)
            weights = counts.astype(float)
        inside = shares_region(
            self.profit_model, sizes, hours, int(np.searchsorted(hours, drawn[0]))
        )
        gradients = hourly_gradients(self.profit_model, sizes, hours[inside])
        weights = weights[inside]
        return weights @ gradients / weights.sum(), len(weights)

    def typical_length(self, sizes: Floats, random: Generator) -> float:
        """The mean length of one hour's gradient."""
        draws = self._cumulative[-1] * random.random(64)
        hours = np.sort(self._hours[np.searchsorted(self._cumulative, draws)])
        return float(
            np.linalg.norm(hourly_gradients(self.profit_model, sizes, hours), axis=1).mean()
        )
