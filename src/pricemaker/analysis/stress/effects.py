"""Where a build is felt, on a sample of hours: which neighbours and outages matter to it."""

import numpy as np

from pricemaker.invest.profit import ProfitModel
from pricemaker.model.arrays import Floats, Ints
from pricemaker.powerflow.lodf import find_outages

_SAMPLE_HOURS = 200
_SUSPECTS = 8  # lines examined for each one that is wanted


class Effects:
    def __init__(self, profit_model: ProfitModel, sizes: Floats, seed: int) -> None:
        market, self._study = profit_model.market, profit_model.study
        random = np.random.default_rng(seed)
        periods = profit_model.sample(_SAMPLE_HOURS, random, _SAMPLE_HOURS).periods
        self._both = market.dispatch(0 * sizes, periods), market.dispatch(sizes, periods)
        self._limits, self._weights = market.opf.limits, self._both[0].weights

    def neighbour(self, bus: int) -> int:
        """Of the buses one branch away, that whose prices the build moves most; else the bus."""
        branches, (before, after) = self._study.network.branches, self._both
        start, end = branches.from_bus, branches.to_bus
        if not len(near := np.union1d(end[start == bus], start[end == bus])):
            return bus
        moved = self._weights @ np.abs(after.prices[:, near] - before.prices[:, near])
        return int(near[np.argmax(moved >= moved.max() * (1 - 1e-9))])

    def outages(self, count: int) -> list[int]:
        """The branches after whose loss the build most changes the overloads, greatest first.

        After losing o, branch l carries flow_l + LODF[l, o] flow_o. The build's change to l's
        overload counts by its change to that flow, as the sites' prices feel l in that proportion.
        The suspects o are the branches whose flow the build changes most.
        """
        study, limits, lines = self._study, self._limits, self._limits.branch_count
        before, after = (dispatch.flows[:, :lines] for dispatch in self._both)
        rating = np.broadcast_to(limits.rating, before.shape)
        if study.hours.ratings is not None:
            rating = study.hours.ratings.at(self._both[0].hours, limits.rating)
        rating = study.rules.emergency_rating * rating
        order = np.argsort(-(self._weights @ np.abs(after - before)).round(6), kind="stable")
        suspects: Ints = order[~np.isin(order, study.rules.outages)][: _SUSPECTS * count]
        is_rated = np.isfinite(limits.highest_rating)
        pairs = find_outages(limits.grid, tuple(suspects.tolist()), is_rated, np.ones(lines))
        monitors = np.repeat(np.arange(lines), np.diff(pairs.first))
        found: dict[float, int] = {}
        for lost in suspects.tolist():
            line, lodf = monitors[pairs.lost == lost], pairs.factor[pairs.lost == lost]
            flows = np.array([flow[:, line] + lodf * flow[:, [lost]] for flow in (before, after)])
            overloads = np.maximum(np.abs(flows) - rating[:, line], 0)
            change = np.abs((overloads[1] - overloads[0]) * (flows[1] - flows[0])).sum(axis=1)
            # Branches in series or in parallel come to the same, and one stands for them.
            found.setdefault(float(f"{self._weights @ change:.6g}"), lost)
        return [found[change] for change in sorted(found, reverse=True) if change > 1e-6][:count]
