"""One stress case: the gain of any build in it, and its own best build."""

from contextvars import Context
from dataclasses import replace

import numpy as np

from pricemaker.invest.curve import OVERRUN, Pieces
from pricemaker.invest.evaluate import Evaluation, evaluation_of
from pricemaker.invest.line import ProfitLine
from pricemaker.invest.one_site import best_size
from pricemaker.invest.profit import ProfitModel
from pricemaker.invest.search.climb import Climb
from pricemaker.invest.search.state import MeanProfit, SearchState
from pricemaker.model.arrays import Bools, Floats

_TOLERANCE = 1e-2  # of the gain: what a round must add for a climb to go on


class Case:
    """Of several sites. Its `best` is the best build that has been valued, and is not proved."""

    def __init__(self, name: str, profit_model: ProfitModel) -> None:
        self.name, self.profit_model = name, profit_model
        self.best: Floats = np.zeros_like(profit_model.annual_cost)
        self.best_gain = -np.inf
        self._gains: dict[bytes, float] = {}

    def at_costs(self, name: str, annual_cost: Floats) -> "Case":
        return Case(name, self.profit_model.at_costs(annual_cost))

    def within(self, name: str, is_kept: Bools) -> "Case":
        """Some of the periods stand for the whole year."""
        return Case(name, ProfitModel(self.profit_model.market, np.flatnonzero(is_kept)))

    @property
    def hours_with_shedding(self) -> int:
        """With nothing built."""
        return self.profit_model.baseline.hours_with_shedding

    def size(self, start: Floats, seed: int) -> None:
        objective = MeanProfit(self.profit_model)
        state = SearchState(objective, np.zeros_like(start), Context())
        climb = Climb(self.profit_model, objective, state, start)
        climb.run(_TOLERANCE, np.random.default_rng(seed))
        climb.settle()
        self.gain(climb.sizes)

    def gain(self, sizes: Floats) -> float:
        if (key := sizes.tobytes()) not in self._gains:
            self._gains[key] = gain = self._gain(sizes)
            if gain > self.best_gain:
                self.best, self.best_gain = sizes, gain
        return self._gains[key]

    def evaluation(self, sizes: Floats) -> Evaluation:
        return evaluation_of(self.profit_model, sizes)

    def _gain(self, sizes: Floats) -> float:
        return self.profit_model.profit(sizes) - self.profit_model.baseline.owned

    def gains_along(self, origin: Floats, direction: Floats, distances: Floats) -> Floats:
        pieces = self.profit_model.line(origin, direction, float(distances[-1])).pieces()
        return pieces.profit_at(distances) - self.profit_model.baseline.owned


class OneSiteCase(Case):
    """All is read off its curve, if that is exact. Other costs or weights trace no hour again."""

    def __init__(self, name: str, profit_model: ProfitModel, pieces: Pieces | None = None) -> None:
        super().__init__(name, profit_model)
        self._line: ProfitLine | None = None
        self._pieces = pieces or self._trace().pieces()

    def _trace(self) -> ProfitLine:
        length = float(self.profit_model.allowed.upper[0]) + OVERRUN
        return self.profit_model.line(np.zeros(1), np.ones(1), length)

    def at_costs(self, name: str, annual_cost: Floats) -> Case:
        pieces = replace(self._pieces, investment=(0.0, float(annual_cost[0])))
        return OneSiteCase(name, self.profit_model.at_costs(annual_cost), pieces)

    def within(self, name: str, is_kept: Bools) -> Case:
        self._line = self._line or self._trace()
        shares = self.profit_model.market.periods.shares
        kept = ProfitModel(self.profit_model.market, np.flatnonzero(is_kept))
        return OneSiteCase(name, kept, self._line.pieces(is_kept / (shares @ is_kept)))

    @property
    def hours_with_shedding(self) -> int:
        return self._pieces.parts_at(0.0)[-1]

    def size(self, start: Floats, seed: int) -> None:
        allowed = self.profit_model.allowed
        lower, upper, step = (float(a[0]) for a in (allowed.lower, allowed.upper, allowed.step))
        self.gain(np.array([best_size(self._pieces, lower, upper, step)[0]]))

    def evaluation(self, sizes: Floats) -> Evaluation:
        if len(self.profit_model.market.opf.surplus_bus):  # only a clearing counts those hours
            return super().evaluation(sizes)
        margins = self.profit_model.margins_on(self._pieces, sizes)
        return evaluation_of(self.profit_model, sizes, margins)

    def _gain(self, sizes: Floats) -> float:
        if not self._pieces.is_exact:
            return super()._gain(sizes)
        return float(self.gains_along(sizes, np.ones(1), np.zeros(1))[0])

    def gains_along(self, origin: Floats, direction: Floats, distances: Floats) -> Floats:
        profit_at = self._pieces.profit_at
        return profit_at(origin + direction * distances) - profit_at(np.zeros(1))
