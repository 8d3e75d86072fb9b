"""Steps shorter than an hour."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pricemaker.io.series.series import Series
from pricemaker.io.series.time.stamp import DAY, HOUR
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError
from pricemaker.model.words import count_of

_ROWS_THAT_SHOW_A_STEP = 12


def row_lengths(
    wall: Floats, mark_ends: bool | None, complain: Callable[[int, str], InputError]
) -> Floats | None:
    """Each row's length in seconds, or None if all are hours. The step may change between days."""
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
            "is out of step with the other rows. Space them by a step that divides an hour.",
        )
    _, day, sizes = np.unique(
        (stamps - bool(mark_ends)) // DAY, return_inverse=True, return_counts=True
    )
    daily = np.full(len(sizes), HOUR)
    np.gcd.at(daily, day[1:], np.where(np.diff(day) == 0, apart, 0))
    daily[sizes < _ROWS_THAT_SHOW_A_STEP] = finest
    return daily[day][rows].astype(float)


def to_hours(series: Series, lengths: Floats) -> Series:
    """Means or sums over each hour of the local clock. The series' values are used up."""
    keys, timeline, values = series.keys, series.timeline, series.values
    hours = timeline.ticks - timeline.local % HOUR
    first = np.flatnonzero(np.diff(hours, prepend=-np.inf))
    absent = np.isnan(values)
    values[absent] = 0
    present = np.add.reduceat(~absent, first, dtype=np.int16)
    expected = (HOUR / lengths[first])[:, None]
    partial = (present > 0) & (present < expected)
    with np.errstate(all="ignore"):
        totals = np.add.reduceat(values, first)
        # An hour that lacks steps has the mean of the others, or counts them as zero.
        totals *= np.where(partial & (keys.fill != "zero"), expected / present, 1)
        hourly = totals if keys.within_hour == "sum" else totals / np.maximum(expected, present)
    hourly[(present == 0) | (partial & (keys.fill in (None, "drop")))] = np.nan
    steps = " and ".join(f"{length / 60:g}" for length in np.unique(lengths).tolist())
    verb = "summed" if keys.within_hour == "sum" else "averaged"
    note = (
        f"{series.path.name}: {verb} {count_of(len(values), 'row')} of {steps} minutes into "
        f"{count_of(len(first), 'hour')}."
    )
    timeline = replace(timeline.take(first), ticks=hours[first])
    return replace(
        series,
        labels=timeline.labels(),
        values=hourly,
        lines=series.lines[first],
        timeline=timeline,
        partial=partial,
        notes=(*series.notes, note),
    )
