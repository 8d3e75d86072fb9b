"""The risk-averse objective: (1 - weight) mean + weight CVaR of the periods' profits.

A period's profit is a yearly rate: what a year of such periods would earn. CVaR is the mean of
the worst `tail` of them, by weight.
"""

import numpy as np

from pricemaker.invest.curve import Pieces
from pricemaker.invest.profit import ProfitModel
from pricemaker.invest.risk.calendar import Calendar
from pricemaker.invest.risk.tail import Changes, tail_along, tail_weights
from pricemaker.invest.trace import Trace
from pricemaker.market.hourly.ledger import NEW, OWNED, TERMS
from pricemaker.market.hourly.loop import DISTANCE, POSITION
from pricemaker.model.arrays import Floats
from pricemaker.model.investor import Risk


class RiskObjective:
    """In $/year. Given a profit_model on a sample of hours, a period is its hours in the sample."""

    def __init__(self, profit_model: ProfitModel) -> None:
        study = profit_model.study
        self.profit_model, self.risk = profit_model, study.investor.risk or Risk(0.0)
        calendar = Calendar(study.hours)
        periods, over = calendar.within_futures(self.risk.over), self.risk.over
        if len(periods) < 2:
            remedy = "Add futures" if over == "future" else "Add hours"
            raise study.error(
                f"Risk is measured over each {over}, but the study has no more than one. "
                f"{remedy}, or give 'over' a shorter period."
            )
        self.notes = calendar.notes if over != "future" else ()
        of_position = periods.of_hour[profit_model.hours]
        present = np.unique(of_position[profit_model.weights > 0])
        self._period = np.minimum(np.searchsorted(present, of_position), len(present) - 1)
        self._shares = self._by_period(profit_model.weights) / profit_model.weights.sum()

    def value(self, sizes: Floats) -> float:
        return self.statistics(sizes)["objective"]

    def statistics(self, sizes: Floats) -> dict[str, float]:
        profit_model, weight = self.profit_model, self.risk.weight
        totals = profit_model.totals(sizes)
        margins = self._by_period((totals.new_margin + totals.owned_margin) * profit_model.weights)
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

    def pieces(self, trace: Trace) -> Pieces:
        """The objective along a line. It has no parts: ask `trace.pieces()` for those."""
        shares, rows = self._shares, trace.breakpoints
        rows = rows.take(np.argsort(rows[:, DISTANCE]), axis=0)
        first, period = _margin(trace.first_terms), self._period[rows[:, POSITION].astype(np.int64)]
        of_first = self._period[trace.positions]
        opening = np.array([np.bincount(of_first, term, len(shares)) for term in first])
        changes = Changes(rows[:, DISTANCE].copy(), period, _margin(rows) / shares[period])
        starts, piece, cvar = tail_along(
            opening / shares, changes, shares, self.risk.tail, trace.length
        )
        mean = np.cumsum(np.column_stack([opening.sum(axis=1), _margin(rows)]), axis=1)
        terms = np.zeros((TERMS, len(starts)))
        terms[NEW : NEW + 3] = (1 - self.risk.weight) * mean[:, piece] + self.risk.weight * cvar
        return Pieces(starts, terms, trace.length, trace.investment)

    def _by_period(self, by_position: Floats) -> Floats:
        return np.bincount(self._period, by_position).astype(float)


def _margin(terms: Floats) -> Floats:
    """3 x rows: the new and the owned plants' together."""
    return (terms[:, NEW : NEW + 3] + terms[:, OWNED : OWNED + 3]).T
