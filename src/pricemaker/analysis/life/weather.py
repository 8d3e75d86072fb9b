"""A study's weather years: its futures, or else the whole years that its hours span."""

import numpy as np

from pricemaker.invest.risk.calendar import FULL_YEAR, Calendar, Spans
from pricemaker.model.arrays import Floats
from pricemaker.model.hours import Hours


class Weather:
    """Each study year has all of them. There may be just one."""

    def __init__(self, hours: Hours) -> None:
        calendar, self.study_year = Calendar(hours), np.unique(hours.years, return_inverse=True)[1]
        spans = calendar.futures()
        if len(spans) == 1:
            years = calendar.across_futures("year")
            if self._sums(years, hours.durations * (hours.weights > 0)).min() >= FULL_YEAR:
                spans = years
        self.names, self.of_hour, self.shares = spans.names, spans.of_period, spans.shares
        self.weights = self._sums(spans, hours.weights)
        self.mix = self.weights / self.weights.sum(axis=0)  # each one's share of each study year

    def _sums(self, spans: Spans, by_hour: Floats) -> Floats:
        """Weather years x study years."""
        sums = np.zeros((len(spans), self.study_year.max() + 1))
        np.add.at(sums, (spans.of_period, self.study_year), by_hour)
        return sums
