"""Lays one year of a series on the study's calendar."""

import numpy as np

from pricemaker.io.series.time.stamp import DAY
from pricemaker.io.series.time.timeline import Timeline, calendar, midnights
from pricemaker.model.arrays import Bools, Floats


def same_time_in_year(ticks: Floats, source: Timeline, year: int) -> tuple[Floats, Bools]:
    """The source's tick with each one's month, day and hour; and where 28 February stands in.

    Dates are taken in the source's standard time, so daylight saving moves no hour against the sun.
    """
    offset = 0.0 if source.offsets is None else float(source.offsets.min())
    _, months, days = calendar(ticks + offset)
    clock = (ticks + offset) % DAY - offset

    def moved(to: int, days_of_month: np.ndarray[tuple[int, ...], np.dtype[np.int64]]) -> Floats:
        return midnights(np.full_like(months, to), months, days_of_month) + clock

    leap_day = (months == 2) & (days == 29)
    borrowed = leap_day & (not _has_leap_day(source, year, offset))
    days = days - borrowed
    mapped = moved(year, days)
    # A local year, stamped in UTC, runs a few hours into its neighbour.
    for neighbour, outside in (
        (year + 1, (mapped < source.ticks[0]) & (months == 1) & (days == 1)),
        (year - 1, (mapped > source.ticks[-1]) & (months == 12) & (days == 31)),
    ):
        other = moved(neighbour, days)
        mapped = np.where(outside & (source.rows_at(other) >= 0), other, mapped)
    return mapped, borrowed


def _has_leap_day(source: Timeline, year: int, offset: float) -> bool:
    start = midnights(np.array([year]), np.array([2]), np.array([29]))[0] - offset
    rows = np.count_nonzero((source.ticks >= start) & (source.ticks < start + DAY))
    return not np.isnan(start) and bool(source.kind != "hour" or rows > 12)
