"""The runs of hours that are cleared together. Nothing outside an engine splits one."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.hours import HOURS_PER_YEAR, Hours


@dataclass(frozen=True, eq=False)
class Periods:
    lengths: Ints  # in rows of the study's hours, which they cover in order
    shares: Floats  # of the study's weight
    # For a store too large for its period, by its number: periods x (first, last) MWh.
    levels: dict[int, Floats] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @classmethod
    def hourly(cls, hours: Hours) -> "Periods":
        return cls(np.ones(len(hours), np.int64), hours.weights)

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, periods: Ints) -> "Periods":
        levels = {store: ends[periods] for store, ends in self.levels.items()}
        return Periods(self.lengths[periods], self.shares[periods], levels)

    @cached_property
    def every(self) -> Ints:
        return np.arange(len(self))

    @cached_property
    def first_hours(self) -> Ints:
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def weights(self) -> Floats:
        """The hours of a year that each stands for."""
        return HOURS_PER_YEAR * self.shares

    def hours(self, periods: Ints) -> Ints:
        """The hours of these periods, in turn."""
        lengths = self.lengths[periods]
        shifts = self.first_hours[periods] - (np.cumsum(lengths) - lengths)
        return np.asarray(np.repeat(shifts, lengths) + np.arange(lengths.sum()))
