"""Time zones, and the hours that a local clock skips or shows twice."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np

from pricemaker.io.series.layout.cells import words
from pricemaker.io.series.time.stamp import DAY, HOUR, parse_offset
from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.model.errors import InputError, suggestion

_EPOCH = datetime(1970, 1, 1)
_IN_HEADINGS = {
    "cet cest": "Europe/Brussels",
    "eet eest": "Europe/Athens",
    "wet west": "Europe/Lisbon",
    "ept": "America/New_York",
    "cpt": "America/Chicago",
    "mpt": "America/Denver",
    "ppt": "America/Los_Angeles",
    "utc": "UTC",
    "gmt": "UTC",
}
# As in GMTIntervalEnd and DATETIMEUTC.
_RUN_TOGETHER = re.compile(
    r"\b(utc|gmt)(?=date|time|hour|interval|period|start|begin|end)"
    r"|((?<=date)|(?<=time)|(?<=hour)|(?<=stamp))(utc|gmt)\b"
)


class Placed(NamedTuple):
    utc: Floats
    skipped: Bools  # the clock never shows this time
    unclear: Bools  # it shows it twice, and the order of rows does not tell which is meant


def find_zone(name: str, place: object) -> tzinfo:
    bare = re.sub(r"^(utc|gmt|z$) ?", "", name.strip().lower())
    if (offset := parse_offset(bare) if bare else 0) is not None and abs(offset) < DAY:
        return timezone(timedelta(seconds=offset))
    from zoneinfo import ZoneInfo, available_timezones

    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        remedy = suggestion(name, sorted(available_timezones()))
        remedy = remedy if remedy.startswith("Did") else 'Give one like "America/New_York".'
        raise InputError(f"{place}: The time_zone '{name}' is not known. {remedy}") from None


def zone_in_heading(heading: str) -> str | None:
    if fixed := re.search(r"(?:utc|gmt) ?([-+]\d\d?(?::?\d\d)?)", heading, re.IGNORECASE):
        return fixed[1]
    spaced = _RUN_TOGETHER.sub(r" \g<0> ", f" {words(heading)} ")
    if " bst " in spaced:
        return "Europe/London"
    return next((zone for mark, zone in _IN_HEADINGS.items() if f" {mark} " in spaced), None)


def offsets_at(zone: tzinfo, utc: Floats) -> Floats:
    if isinstance(zone, timezone):
        return np.full(len(utc), zone.utcoffset(None).total_seconds())
    distinct, rows = np.unique(utc, return_inverse=True)
    start = _EPOCH.replace(tzinfo=UTC)
    local = ((start + timedelta(seconds=tick)).astimezone(zone) for tick in distinct.tolist())
    return np.array([_seconds(moment.utcoffset()) for moment in local])[rows]


def standard_time(zone: tzinfo) -> tzinfo:
    """The zone without daylight saving."""
    seasons = (_seconds(zone.utcoffset(datetime(2020, month, 15))) for month in (1, 7))
    return timezone(timedelta(seconds=min(seasons)))


def place_on_utc(wall: Floats, zone: tzinfo, groups: Ints, flags: Bools | None = None) -> Placed:
    """A time that a series shows twice is first daylight time, then standard time.

    `flags` mark the second, unless they mark other times too. Else the order of rows tells.
    """
    before, after = _offsets_on_the_wall(zone, wall)
    utc, unclear = wall - before, np.zeros(len(wall), bool)
    twice = before > after
    if flags is not None and flags.any() and twice[flags].all():
        return Placed(np.where(flags, wall - after, utc), before < after, unclear)
    for day in np.unique(wall[twice] // DAY):
        repeated = twice & (wall // DAY == day)
        near = np.flatnonzero(np.abs(wall - wall[repeated][0]) <= 3 * HOUR)
        near = near[np.argsort(groups[near], kind="stable")]
        for rows in np.split(near, np.flatnonzero(np.diff(groups[near])) + 1):
            # Oldest or newest first; the days may run one way and their hours the other.
            own = rows[wall[rows] // DAY == day]
            for ordered in (rows, rows[::-1], own, own[::-1]):
                shown = np.where(twice[ordered], wall[ordered], -np.inf)
                latest = np.maximum.accumulate(np.append(-np.inf, shown[:-1]))
                second = twice[ordered] & (shown <= latest)
                ticks = wall[ordered] - np.where(second, after[ordered], before[ordered])
                if (np.diff(ticks) > 0).all():
                    utc[ordered] = ticks
                    break
            else:
                shown = wall[rows[twice[rows]]]
                unclear[rows] = twice[rows] & (len(np.unique(shown)) < len(shown))
    return Placed(utc, before < after, unclear)


def _offsets_on_the_wall(zone: tzinfo, wall: Floats) -> tuple[Floats, Floats]:
    """The offset before and after any change of the clock that touches each time."""
    if isinstance(zone, timezone):
        fixed = offsets_at(zone, wall)
        return fixed, fixed
    distinct, rows = np.unique(wall, return_inverse=True)
    moments = [_EPOCH + timedelta(seconds=tick) for tick in distinct.tolist()]
    before = np.array([_seconds(zone.utcoffset(moment)) for moment in moments])
    after = np.array([_seconds(zone.utcoffset(moment.replace(fold=1))) for moment in moments])
    return before[rows], after[rows]


def _seconds(offset: timedelta | None) -> float:
    return offset.total_seconds() if offset else 0.0
