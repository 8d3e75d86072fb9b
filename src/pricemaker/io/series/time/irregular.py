"""Short steps of uneven length, such as five-minute rows with extra ones between them."""

from dataclasses import replace

import numpy as np

from pricemaker.io.series.series import Series
from pricemaker.io.series.time.stamp import HOUR
from pricemaker.model.arrays import Bools, Floats
from pricemaker.model.words import count_of

_FEWEST_ROWS = 8
_RUN = 6  # so many equal steps in a row show a step that is meant
_LONGEST_HOLD = 2  # in usual steps


def irregular_step(wall: Floats, longest: float) -> float | None:
    """The usual step in seconds; None if it is over `longest`, or rows are only missing."""
    apart = np.diff(np.unique(wall)).astype(np.int64)
    if len(apart) < _FEWEST_ROWS or (usual := float(np.median(apart))) > longest:
        return None
    starts = np.flatnonzero(np.diff(apart, prepend=0))
    meant = set(apart[starts[np.diff(starts, append=len(apart)) >= _RUN]].tolist())
    if np.mean(apart == apart.min()) >= 0.25:
        meant.add(int(apart.min()))
    fits = apart > HOUR
    for step in (step for step in meant if HOUR % step == 0):
        fits |= apart % step == 0
    return None if fits.all() else round(usual / 60) * 60.0 or usual


def weigh_by_time(series: Series, step: float, mark_ends: bool, summed: Bools) -> Series:
    """Each value holds until the next, or since the last if stamps mark ends."""
    timeline, fill = series.timeline, series.keys.fill
    middles = np.mean(_spans(timeline.ticks, step, mark_ends), axis=0)
    hours = np.round(middles - (middles + timeline.local - timeline.ticks) % HOUR)
    hours, first = np.unique(hours, return_index=True)
    totals, covered = np.zeros((2, len(hours), len(series.names)))
    for column, values in enumerate(series.values.T):
        if (known := ~np.isnan(values)).any():
            starts, ends = _spans(timeline.ticks[known], step, mark_ends)
            amounts = values[known] * (1 if summed[column] else (ends - starts) / HOUR)
            totals[:, column] = _within(hours, starts, ends, amounts)
            covered[:, column] = _within(hours, starts, ends, ends - starts)
    partial = (covered > 0) & (covered < HOUR - step)
    with np.errstate(all="ignore"):
        hourly = totals * np.where(partial & (fill == "zero"), 1, HOUR / covered)
    hourly[(covered == 0) | (partial & (fill in (None, "drop")))] = np.nan
    note = (
        f"{series.path.name}: its steps are uneven, about {step / 60:.3g} minutes; weighted "
        f"{count_of(len(middles), 'row')} by their lengths into {count_of(len(hours), 'hour')}."
    )
    timeline = replace(timeline.take(first), ticks=hours)
    return series.by_hour(timeline, first, hourly, partial, note)


def _spans(ticks: Floats, step: float, mark_ends: bool) -> tuple[Floats, Floats]:
    """A tick lies one usual step before a stamp that marks an end."""
    held = np.minimum(np.diff(ticks), _LONGEST_HOLD * step)
    if mark_ends:
        return ticks + step - np.append(step, held), ticks + step
    return ticks, ticks + np.append(held, step)


def _within(hours: Floats, starts: Floats, ends: Floats, amounts: Floats) -> Floats:
    """The part of the amounts that falls in each hour, if each is spread evenly on its span."""
    knots = np.column_stack([starts, ends]).ravel()
    so_far = np.append(0, np.repeat(np.cumsum(amounts), 2)[:-1])
    return np.asarray(np.interp(hours + HOUR, knots, so_far) - np.interp(hours, knots, so_far))
