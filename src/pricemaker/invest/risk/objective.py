"""The risk-averse objective: (1 - weight) mean + weight CVaR of the periods' profits.

A period's profit is a yearly rate: what a year of such periods would earn. CVaR is the mean of
the worst `tail` of them, by weight.
"""

import numpy as np

from pricemaker.invest.curve import Pieces
from pricemaker.invest.line import ProfitLine
from pricemaker.invest.profit import ProfitModel
from pricemaker.invest.risk.calendar import HOURS_IN, Calendar
from pricemaker.invest.risk.tail import Changes, tail_along, tail_weights
from pricemaker.market import MarginTerms
from pricemaker.model.arrays import Floats
from pricemaker.model.investor import Risk
from pricemaker.model.study import Study


class RiskObjective:
    """In $/year. On a sample of the market, a week or other span is its part in the sample."""

    def __init__(self, profit_model: ProfitModel) -> None:
        study = profit_model.study
        self.profit_model, self.risk = profit_model, study.investor.risk or Risk(0.0)
        calendar = Calendar(study.hours, profit_model.market.periods)
        periods, over = calendar.within_futures(self.risk.over), self.risk.over
        longer = _longer_periods(study, over)
        if len(periods) < 2 and longer:
            raise study.error(f"{longer} The study has no more than one.")
        if len(periods) < 2:
            remedy = "Add futures" if over == "future" else "Add hours"
            raise study.error(
                f"Risk is measured over each {over}, but the study has no more than one. "
                f"{remedy}, or give 'over' a shorter period."
            )
        self.notes = calendar.notes if over != "future" else ()
        self.notes += (longer,) if longer else ()
        of_position = periods.of_period[profit_model.periods]
        present = np.unique(of_position[profit_model.weights > 0])
        self._period = np.minimum(np.searchsorted(present, of_position), len(present) - 1)
        self._shares = self._by_period(profit_model.weights) / profit_model.weights.sum()

    def value(self, sizes: Floats) -> float:
        return self.statistics(sizes)["objective"]

    def statistics(self, sizes: Floats) -> dict[str, float]:
        profit_model, weight = self.profit_model, self.risk.weight
        margins = self._by_period(profit_model.settle(sizes).margin * profit_model.weights)
        profits = margins / self._shares - float(profit_model.annual_cost @ sizes)
        mean = float(self._shares @ profits)
        in_tail = tail_weights(profits[None], self._shares, self.risk.tail)[0][0]
        cvar = float(in_tail @ profits) / self.risk.tail
        return {
            "objective": (1 - weight) * mean + weight * cvar,
            "mean": mean,
            "cvar": cvar,
            "worst_period": float(profits.min()),
            "periods": len(profits),
        }

    def pieces(self, line: ProfitLine) -> Pieces:
        """The objective along a line. It has no parts: ask `line.pieces()` for those."""
        shares, trace, order = self._shares, line.trace, np.argsort(line.trace.distances)
        of_first, period = self._period[trace.positions], self._period[trace.changed[order]]
        first = line.scale * trace.opening.margin
        steps = line.scale * trace.changes.margin[:, order]
        opening = np.array([np.bincount(of_first, term, len(shares)) for term in first])
        changes = Changes(trace.distances[order], period, steps / shares[period])
        starts, piece, cvar = tail_along(
            opening / shares, changes, shares, self.risk.tail, trace.length
        )
        mean = np.cumsum(np.column_stack([opening.sum(axis=1), steps]), axis=1)
        blend = (1 - self.risk.weight) * mean[:, piece] + self.risk.weight * cvar
        terms = MarginTerms.without_parts(blend)
        return Pieces(starts, terms, trace.length, line.investment, line.is_exact)

    def _by_period(self, by_position: Floats) -> Floats:
        return np.bincount(self._period, by_position).astype(float)


def _longer_periods(study: Study, over: str) -> str:
    """A period's profit cannot be split, so risk over anything shorter is over periods."""
    hours = study.rules.period_hours
    if not study.links_hours or over == "future" or (hours or np.inf) <= HOURS_IN[over]:
        return ""
    if hours is None and over == "year":
        return ""
    return (
        f"Hours are cleared together for longer than a {over}, so risk is measured over those "
        "periods. Lower [market] period_hours, or give 'over' a longer span."
    )
