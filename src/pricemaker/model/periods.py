"""The runs of hours that are cleared together. Nothing outside an engine splits one."""

from dataclasses import dataclass, field
from datetime import UTC, timedelta
from functools import cached_property
from itertools import pairwise

import numpy as np

from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.model.hours import HOURS_PER_YEAR, Hours

ROUNDING = 1e-6  # hours, as rows of a few minutes add up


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

    @classmethod
    def cut(cls, hours: Hours, period_hours: float | None) -> "Periods":
        """From the first row of each future. The last period may be short."""
        parts = []
        for future in by_future(hours):
            numbers = (hours_elapsed(future, period_hours) + ROUNDING) // (period_hours or np.inf)
            parts.append(np.diff(np.unique(numbers, return_index=True)[1], append=len(future)))
        lengths = np.concatenate(parts)
        return cls(lengths, np.add.reduceat(hours.weights, np.cumsum(lengths) - lengths))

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


def by_future(hours: Hours) -> list[Hours]:
    futures = np.array(hours.futures)
    edges = [0, *np.flatnonzero(futures[1:] != futures[:-1]) + 1, len(hours)]
    return [hours.part(slice(*ends)) for ends in pairwise(edges)]


def hours_elapsed(hours: Hours, period_hours: float | None) -> Floats:
    """From the first row to each, without gaps. Whole days are counted on the labels' clock."""
    steps = hours.durations[:-1]
    if period_hours and period_hours % 24 == 0 and (times := hours.times()):
        offsets = [(time.utcoffset() or timedelta()).total_seconds() / 3600 for time in times]
        change = np.diff(offsets)
        in_rows = change / np.maximum(steps, ROUNDING)
        steps = steps + np.where(np.isclose(in_rows, in_rows.round()) & ~gaps(hours), change, 0)
    return np.append(0.0, np.cumsum(steps))


def hours_apart(hours: Hours) -> Floats:
    """From each row's label to the next. Labels that are no times or numbers count rows."""
    if times := hours.times():
        return np.diff([t.replace(tzinfo=t.tzinfo or UTC).timestamp() / 3600 for t in times])
    try:
        return np.diff(np.array(hours.labels, float))
    except ValueError:
        return np.ones(len(hours) - 1)


def gaps(hours: Hours) -> Bools:
    """For each row but the last: whether the next does not start as it ends."""
    apart = hours_apart(hours)
    follows = np.isclose(apart, hours.durations[:-1])
    if hours.times() is None:
        follows |= apart == 1  # numbers may count rows, not hours
    return ~follows
