"""Steps shorter than an hour."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pricemaker.io.series.series import Series
from pricemaker.io.series.time.stamp import DAY, HOUR
from pricemaker.model.arrays import Bools, Floats
from pricemaker.model.errors import InputError
from pricemaker.model.words import count_of

_ROWS_THAT_SHOW_A_STEP = 12
_HOURS_THAT_SHOW_A_STEP = 12


def row_lengths(
    wall: Floats, mark_ends: bool | None, complain: Callable[[int, str], InputError]
) -> Floats | None:
    """Each row's length in seconds, or None if all are hours. The step may change on the way."""
    if not ((wall - wall[0]) % HOUR).any():
        return None
    stamps, rows = np.unique(wall.astype(np.int64), return_inverse=True)
    apart = np.diff(stamps)
    if apart.min() > HOUR:  # a sample of moments, each of which stands for an hour
        return None
    steps, counts = np.unique(apart[apart <= HOUR], return_counts=True)
    finest = int(np.gcd.reduce(apart, initial=HOUR))
    usual = int(steps[counts.argmax()])
    shown = counts[steps == finest].sum()
    if not shown or (shown <= 2 and len(stamps) > _ROWS_THAT_SHOW_A_STEP):
        grid = usual if counts.max() > 2 and HOUR % usual == 0 else HOUR
        phases, sizes = np.unique(stamps % grid, return_counts=True)
        raise complain(
            int((wall % grid != phases[sizes.argmax()]).argmax()),
            "is out of step with the other rows. Correct it, or set within_hour to weight each row "
            "by its length.",
        )
    _, day, sizes = np.unique(
        (stamps - bool(mark_ends)) // DAY, return_inverse=True, return_counts=True
    )
    daily = np.full(len(sizes), HOUR)
    np.gcd.at(daily, day[1:], np.where(np.diff(day) == 0, apart, 0))
    daily[sizes < _ROWS_THAT_SHOW_A_STEP] = finest
    lengths = daily[day]
    # Hours may give way to shorter steps in the middle of a day.
    runs = np.cumsum(np.diff(apart, prepend=0) != 0)
    in_hours = (apart == HOUR) & (np.bincount(runs)[runs] >= _ROWS_THAT_SHOW_A_STEP)
    (lengths[1:] if mark_ends else lengths[:-1])[in_hours] = HOUR
    return lengths[rows].astype(float)


def to_hours(series: Series, lengths: Floats, summed: Bools, step: int = HOUR) -> Series:
    """Each hour's mean, or sum in the `summed` columns. The series' values are used up.

    A shorter `step`, in seconds, takes the hour's place, and its sums are scaled up to an hour.
    """
    keys, timeline, values = series.keys, series.timeline, series.values
    hours = timeline.ticks - timeline.local % step
    first = np.flatnonzero(np.diff(hours, prepend=-np.inf))
    absent = np.isnan(values)
    values[absent] = 0
    present = np.add.reduceat(~absent, first, dtype=np.int16)
    expected = (step / lengths[first])[:, None]
    if keys.fill != "zero" and len(first) >= _HOURS_THAT_SHOW_A_STEP and absent.any():
        expected = np.minimum(expected, _filled_steps(timeline.local % step, absent, step))
    partial = (present > 0) & (present < expected)
    with np.errstate(all="ignore"):
        totals = np.add.reduceat(values, first)
        # An hour that lacks steps has the mean of the others, or counts them as zero.
        totals *= np.where(partial & (keys.fill != "zero"), expected / present, 1)
        hourly = np.where(summed, totals * (HOUR / step), totals / np.maximum(expected, present))
    hourly[(present == 0) | (partial & (keys.fill in (None, "drop")))] = np.nan
    steps = " and ".join(f"{length / 60:g}" for length in np.unique(lengths).tolist())
    verb = "summed" if summed.all() else "summed or averaged" if summed.any() else "averaged"
    noun = "hour" if step == HOUR else f"{step / 60:g}-minute row"
    note = (
        f"{series.path.name}: {verb} {count_of(len(values), 'row')} of {steps} minutes into "
        f"{count_of(len(first), noun)}."
    )
    timeline = replace(timeline.take(first), ticks=hours[first], row_seconds=step)
    merged = series.by_hour(timeline, first, hourly, partial, note)
    return replace(merged, notes=series.notes) if (lengths == step).all() else merged


def _filled_steps(phases: Floats, absent: Bools, step: int) -> Floats:
    """The values in an hour of each column that fills only every other row, or the like."""
    steps = np.full(absent.shape[1], np.inf)
    for column in np.flatnonzero(absent.mean(axis=0) >= 0.49).tolist():
        filled = np.unique(phases[~absent[:, column]])
        if len(filled) and (np.diff(filled) == step / len(filled)).all():
            steps[column] = len(filled)
    return steps
