"""The investor's profit as a function of the build: minus the paper's f(x), per year."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricemaker.invest.feasible_set import FeasibleSet
from pricemaker.invest.trace import Trace, split_lines
from pricemaker.market.formulation.columns import SURPLUS
from pricemaker.market.hourly.engine import Market
from pricemaker.market.hourly.ledger import COST, FIRST_SITE, NEW_MARGIN, OWNED_MARGIN
from pricemaker.market.hourly.requests import Request
from pricemaker.market.hourly.totals import Totals
from pricemaker.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Margins:
    """Price times output less true variable cost, in $/year."""

    new: float
    owned: float
    scarce: float  # of both, in the hours that shed load
    hours_with_shedding: int


class ProfitModel:
    """Given a sample of `hours`, it lets them stand for the whole year."""

    def __init__(self, market: Market, hours: Ints | None = None) -> None:
        self.market, self.study = market, market.study
        self.hours = market.all_hours if hours is None else hours
        self.annual_cost: Floats = np.array([c.annual_cost for c in self.study.candidates], float)
        weights = market.weights[self.hours]
        self._scale = None if hours is None else float(market.weights.sum() / weights.sum())
        self.weights: Floats = weights * (self._scale or 1)  # hours a year, by position

    @cached_property
    def allowed(self) -> FeasibleSet:
        return FeasibleSet(self.market)

    @cached_property
    def baseline(self) -> Margins:
        return self.margins(np.zeros_like(self.annual_cost))

    def totals(self, sizes: Floats) -> Totals:
        return Totals.of(self.market.answer(Request(sizes), self.hours))

    def margins(self, sizes: Floats) -> Margins:
        totals = self.totals(sizes)
        scarce = (totals.new_margin + totals.owned_margin)[totals.sheds]
        return Margins(
            new=float(totals.new_margin @ self.weights),
            owned=float(totals.owned_margin @ self.weights),
            scarce=float(scarce @ self.weights[totals.sheds]),
            hours_with_shedding=int(totals.sheds.sum()),
        )

    def profit(self, sizes: Floats) -> float:
        margins = self.margins(sizes)
        return margins.new + margins.owned - float(self.annual_cost @ sizes)

    def system_costs(self, builds: Floats, fleet_scale: float, markdown: float) -> Floats:
        """A row a build, in $/year: the cost, the investor's margin, and each site's saving."""
        order = _short_tour(builds)
        request = Request(
            builds[0], builds=builds[order], fleet_scale=fleet_scale, markdown=markdown
        )
        answers = self.market.answer(request, self.hours)
        sums = sum(np.einsum("i,ij", self.weights[part.positions], part.totals) for part in answers)
        totals = np.reshape(sums, (len(builds), -1))[np.argsort(order)]
        margin = totals[:, NEW_MARGIN] + totals[:, OWNED_MARGIN]
        return np.column_stack([totals[:, COST], margin, totals[:, FIRST_SITE:]])

    def hours_with_surplus(self, sizes: Floats) -> int:
        may_dump = self.hours[self.market.slacks[self.hours] == SURPLUS]
        if not len(may_dump):
            return 0
        return int(Totals.of(self.market.answer(Request(sizes), may_dump)).dumps.sum())

    def trace(self, sizes: Floats, directions: Floats, lengths: Floats) -> list[Trace]:
        """Walk sizes + t direction for t up to its length, for each row of `directions`."""
        ends = np.maximum(sizes + lengths[:, None] * directions, 0)
        answers = self.market.answer(
            Request(sizes, ends, lengths, scale=self._scale or 1), self.hours
        )
        start = float(self.annual_cost @ sizes)
        rates = (directions @ self.annual_cost).tolist()
        return split_lines(answers, lengths, [(start, rate) for rate in rates])


def _short_tour(builds: Floats) -> list[int]:
    """Each build followed by the nearest one left, which saves pivots."""
    distances = np.abs(builds[:, None] - builds).sum(axis=2)
    tour = [int(distances.sum(axis=1).argmax())]
    while len(tour) < len(builds):
        distances[:, tour[-1]] = np.inf
        tour.append(int(distances[tour[-1]].argmin()))
    return tour
