"""Typical years, in which each month keeps the dates of the year that it was taken from."""

from dataclasses import replace

import numpy as np

from pricemaker.io.series.time.dates import Times
from pricemaker.io.series.time.stamp import DAY
from pricemaker.io.series.time.timeline import calendar, midnights
from pricemaker.model.arrays import Ints


def lent_year(months: Ints, days: Ints, stated: int | None) -> int:
    """The year for dates that have none of their own."""
    return stated or (2000 if ((months == 2) & (days == 29)).any() else 2001)


def as_typical_year(times: Times, stated: int | None) -> Times | None:
    """The same times within one year; None unless months of several years join up into one."""
    if times.kind != "hour" or np.ptp(times.wall) <= 367 * DAY:
        return None
    for moments in (times.wall, times.wall - 1):  # the end of a month may be stamped in the next
        dates, day = np.unique(moments // DAY * DAY, return_inverse=True)
        years, months, days = calendar(dates)
        if len(np.unique(years * 12 + months)) > len(np.unique(months)):
            continue
        order = np.lexsort((days, months))
        apart = np.diff(midnights(np.full_like(years, 2000), months, days)[order]) / DAY
        joined = (apart == 1) | ((apart == 2) & (months[order][1:] == 3) & (days[order][1:] == 1))
        year = lent_year(months, days, stated)
        shift = (midnights(np.full_like(years, year), months, days) - dates)[day]
        if joined[np.diff(years[order]) != 0].all() and not np.isnan(shift).any():
            midnight = None if times.midnight is None else times.midnight + shift
            wall = times.wall + shift
            return replace(times, wall=wall, midnight=midnight, year=year, is_verbatim=False)
    return None
