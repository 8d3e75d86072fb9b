"""The market's hours as the MPEC needs them, without the limits that no allowed build can reach.

Leaving out a limit that can bind would leave out its price. So a limit goes only when no dispatch
that is cheap enough to be optimal comes near it. The market's cost V is convex in the build, which
puts it under the plane through its values at the corners of a simplex that holds the allowed set.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pricemaker.invest.profit import ProfitModel
from pricemaker.market import Dispatch
from pricemaker.market.formulation.slacks import SHEDDING
from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.hours import HOURS_PER_YEAR
from pricemaker.paper.mpec.clock import Clock
from pricemaker.paper.mpec.extremes import Extremes
from pricemaker.paper.mpec.formulation import add_build, add_parabolas
from pricemaker.paper.mpec.hour import CLEAR, Hour
from pricemaker.paper.mpec.model import Model, total
from pricemaker.powerflow.limits import Limits


def intact_keys(limits: Limits) -> Ints:
    """Of the limits that hold with no outage."""
    is_bounded = np.isfinite(limits.lower) | np.isfinite(limits.upper)
    is_bounded[: limits.branch_count] |= limits.rating_column >= 0
    return np.flatnonzero(is_bounded)


def _all_keys(limits: Limits) -> Ints:
    branch = np.repeat(np.arange(limits.branch_count), np.diff(limits.outages.first))
    after_outages = branch + limits.monitor_count * (limits.outages.lost.astype(np.int64) + 1)
    return np.append(intact_keys(limits), after_outages)


def screened_hours(profit_model: ProfitModel, clock: Clock) -> Iterator[Hour]:
    """The hours that have a weight."""
    screen = _Screen(profit_model)
    for position in np.flatnonzero(profit_model.weights).tolist():
        clock.check()
        yield screen.without_far_limits(position, clock)


class _Screen:
    def __init__(self, profit_model: ProfitModel) -> None:
        self.profit_model, self.market = profit_model, profit_model.market
        self.allowed = profit_model.allowed
        costs = profit_model.settle(self.allowed.lower).cost
        self.dearest = costs + 1e-2 + 1e-7 * np.abs(costs)  # V at the least build, and a margin
        self.savings = self._savings(costs)
        self.cheapest = Dispatch(self.market, self.allowed.upper, profit_model.periods)

        limits = self.market.opf.limits
        self.keys: list[int] = _all_keys(limits).tolist()
        self.ptdf = np.array([limits.row(key).factors for key in self.keys])
        self.matrix = np.asarray(self.market.opf.injection @ self.ptdf.T).T
        self.is_monitored = np.isin(self.keys, self.market.monitored)

    def _savings(self, costs: Floats) -> Floats:
        """Hours x sites: V(x) <= V(lower) - savings . (x - lower) at every allowed x."""
        lower, width = self.allowed.lower, self.allowed.upper - self.allowed.lower
        sites, model = np.flatnonzero(width > 1e-6), Model()
        x = add_build(model, self.allowed)
        weights = 1 / width[sites]
        stretch = Extremes(model).most(weights, x[sites]) - weights @ lower[sites]
        savings = np.zeros((len(costs), len(lower)))
        for site in sites.tolist():
            corner = lower.copy()
            corner[site] += (edge := min(stretch, len(sites)) * width[site])
            savings[:, site] = (costs - self.profit_model.settle(corner).cost) / edge
        return savings

    def without_far_limits(self, position: int, clock: Clock) -> Hour:
        hour = self._whole(position)
        count, sites, allowed = len(hour.cost), len(hour.available), self.allowed
        least, most = hour.least.copy(), hour.most.copy()

        model = Model()
        x, p = add_build(model, allowed), model.variables(least[:count], most[:count])
        model.require((1.0, p[:sites]), (-hour.available, x), at_most=0.0)
        rows = count + np.flatnonzero(self.is_monitored)
        model.require((hour.matrix[rows - count], p), at_least=least[rows], at_most=most[rows])
        bent, savings = np.flatnonzero(hour.curvature), self.savings[position]
        q = add_parabolas(model, p[bent], hour.curvature[bent], least[bent], most[bent])
        cost = total((hour.cost, p), (1.0, q), (savings, x))
        model.require(*cost, at_most=self.dearest[position] + savings @ allowed.lower)
        extremes = Extremes(model)

        plants = slice(0, self.market.opf.links.stop)
        extremes.narrow(p, least, most, np.flatnonzero(least[plants] < most[plants]))
        middle = hour.matrix @ (least + most)[:count] / 2
        swing = np.abs(hour.matrix) @ (most - least)[:count] / 2 + 1e-2
        least[count:] = np.clip(middle - swing, least[count:], most[count:])
        most[count:] = np.clip(middle + swing, least[count:], most[count:])
        is_near = (least <= hour.lower + CLEAR) | (most >= hour.upper - CLEAR)
        for row in np.flatnonzero((is_near & ~hour.is_fixed)[count:]).tolist():
            clock.check()
            entry, span = count + row, extremes.span(hour.matrix[row], p)
            least[entry], most[entry] = np.clip(span, least[entry], most[entry])
        return replace(hour, least=least, most=most).settled(CLEAR)

    def _whole(self, position: int) -> Hour:
        """With every limit, and with shedding whether or not the engine has needed it."""
        opf, hours = self.market.opf, self.profit_model.periods[position : position + 1]
        slacks = max(int(self.market.slacks[hours[0]]), SHEDDING)
        offers = opf.at(hours, np.ones_like(self.allowed.upper), slacks)
        cost, lower, upper = offers.cost[0], offers.lower[0], offers.upper[0]
        count, available = len(cost), upper[opf.steps.new].copy()
        upper[opf.steps.new] *= self.allowed.upper
        least, most = self._range_of_dispatch(position, cost, lower, upper)
        upper[opf.steps.new] = 0

        new = np.arange(count)[opf.steps.new]
        order = np.append(new, np.delete(np.arange(count), new))
        drawn = self.ptdf @ opf.demand.at(hours)[0]
        floor, ceiling = (
            bound[0] + drawn for bound in self.market.opf.limits.bounds(self.keys, hours)
        )
        endless = np.full(count + len(self.keys), np.inf)
        return Hour(
            weight=self.profit_model.weights[position] / HOURS_PER_YEAR,
            available=available,
            matrix=self.matrix[:, order],
            cost=cost[order],
            curvature=opf.curvature[order],
            markup=offers.markup[0, order],
            is_investors=np.isin(order, [*new, *opf.steps.owned]),
            lower=np.append(lower[order], floor),
            upper=np.append(upper[order], ceiling),
            least=np.append(least[order], floor),
            most=np.append(most[order], ceiling),
            least_dual=-endless,
            most_dual=endless,
        )

    def _range_of_dispatch(
        self, position: int, cost: Floats, lower: Floats, upper: Floats
    ) -> tuple[Floats, Floats]:
        """A move m from the dispatch at the largest build costs |d| m + curvature m^2 / 2 at least,
        and no optimal dispatch costs more than that at the least build."""
        opf, cheapest, count = self.market.opf, self.cheapest, len(cost)
        p = np.append(cheapest.values[position], np.zeros(count))[:count]
        budget = max(self.dearest[position] - cheapest.settlement.cost[position], 1e-3)
        curvature, prices = opf.curvature[:count], opf.injection @ cheapest.prices[position]
        slope = np.abs(cost + curvature * p - prices[:count])
        move = 2 * budget / (slope + np.sqrt(slope**2 + 2 * curvature * budget) + 1e-30) + 1e-2
        return np.clip(p - move, lower, upper), np.clip(p + move, lower, upper)
