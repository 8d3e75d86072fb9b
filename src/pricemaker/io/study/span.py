"""How long a study's rows last, and which of its days are studied."""

from dataclasses import replace
from datetime import date

import numpy as np

from pricemaker.io.grids.grid import Grid
from pricemaker.io.series.time.stamp import DAY, HOUR
from pricemaker.io.study.context import Context
from pricemaker.io.study.keys import HoursKeys
from pricemaker.io.study.scales import is_power_of_ten
from pricemaker.io.study.sources import Period, Source
from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.model.errors import InputError
from pricemaker.model.hours import Hours

_IN_MW = ("load", "zonal_load", "output", "ratings")


def step_lengths(keys: HoursKeys, period: Period, grid: Grid) -> Floats:
    """The hours that each row of one future lasts."""
    if keys.step_hours is None:
        own = grid.hours
        return np.ones(len(period.labels)) if own is None else own.durations[period.grid_rows]
    timeline = period.timeline()
    if timeline.is_dated and len(period.labels) > 1:
        apart = np.median(np.diff(timeline.ticks)) / HOUR
        if not np.isclose(apart, keys.step_hours):
            raise InputError(
                f"step_hours is {keys.step_hours:g}, but the rows' time stamps are {apart:g} h "
                "apart, as read. It neither splits rows nor merges hours. Correct it."
            )
    return np.full(len(period.labels), keys.step_hours)


def as_power(context: Context, kind: str, source: Source, lengths: Floats) -> Source:
    """MW = MWh / the row's length. Days, months and stamped short rows are power already."""
    series, keys = source.series, source.keys
    is_energy = np.array([unit.kind == "energy" for unit in series.units])
    if keys.within_hour:
        is_energy = np.full(len(series.names), keys.within_hour == "sum")
    is_power = series.steps_an_hour != 1 or series.partial is not None
    is_power |= series.timeline.is_dated and lengths.max() < 1
    if kind not in _IN_MW or is_power or not is_energy.any() or np.isin(lengths, (0, 1)).all():
        return source
    if keys.scale > 0 and is_power_of_ten(keys.scale * lengths.max()) and keys.scale != 1:
        return source  # the scale does it
    context.notes.append(
        f"{keys.file}: took its values as the energy of each row. If they are power, set "
        'within_hour = "mean".'
    )
    values = source.columns.values / np.where(
        is_energy & (lengths[:, None] > 0), lengths[:, None], 1
    )
    return replace(source, columns=replace(source.columns, values=values))


def in_span(keys: HoursKeys, period: Period, lengths: Floats) -> Bools:
    """The rows of one future from `first_day` to `last_day`, on the local clock."""
    kept = np.ones(len(period.labels), bool)
    if keys.first_day is None and keys.last_day is None:
        return kept
    timeline = period.timeline()
    elapsed = np.round((np.cumsum(lengths) - lengths) * HOUR)
    days = (timeline.on_the_calendar if timeline.is_dated else elapsed) // DAY
    for key, side in (("first_day", np.greater_equal), ("last_day", np.less_equal)):
        if (given := getattr(keys, key)) is None:
            continue
        if isinstance(given, date) and not timeline.is_dated:
            raise InputError(f"{key} is a date, but the hours have none. Give a day's number.")
        day = (given - date(1970, 1, 1)).days if isinstance(given, date) else days[0] + given - 1
        if not days.min() <= day <= days.max():
            raise InputError(
                f"{key} is {given}, but the hours run from {period.labels[0]} to "
                f"{period.labels[-1]}. Choose a day among them."
            )
        kept &= side(days, day)
    if not kept.any():
        raise InputError("No hour lies from first_day to last_day. Correct one.")
    return kept


def only_hours(hours: Hours, kept: Bools, future_of_hour: Ints) -> Hours:
    """Each future keeps its weight."""
    whole = np.bincount(future_of_hour, hours.weights)
    left = np.bincount(future_of_hour, hours.weights * kept)
    if not left.all():
        raise InputError("Every hour from first_day to last_day has a weight of zero. Mend one.")
    rows = np.flatnonzero(kept).tolist()
    series = {kind: replace(one, values=one.values[kept]) for kind, one in hours.series().items()}
    return replace(
        hours,
        labels=tuple(hours.labels[row] for row in rows),
        futures=tuple(hours.futures[row] for row in rows) if hours.futures else (),
        weights=(hours.weights * (whole / left)[future_of_hour])[kept],
        durations=hours.durations[kept],
        **series,  # type: ignore[arg-type]
    )
