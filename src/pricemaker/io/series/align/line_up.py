"""Puts several series on the study's hours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricemaker.io.series.align.gaps import close_gaps
from pricemaker.io.series.align.matching import wanted_ticks
from pricemaker.io.series.align.study_hours import StudyHours, given_hours, hours_of
from pricemaker.io.series.limits import MAX_VALUES, require_within
from pricemaker.io.series.series import Series
from pricemaker.model.arrays import Bools, Ints
from pricemaker.model.errors import InputError
from pricemaker.model.words import count_of


@dataclass(frozen=True, eq=False)
class LinedUp:
    labels: tuple[str, ...]
    label_name: str
    series: tuple[Series, ...]  # as given, each with a finite row for each label
    notes: tuple[str, ...]  # of reading too
    kept: Ints  # positions of `labels` among those given; all of them unless hours were dropped


def line_up(series: Sequence[Series], labels: Sequence[str] | None = None) -> LinedUp:
    """The hours are `labels`, or else those of the first series with the shortest step.

    The series are left as they are, and one that needs no change is not copied.
    """
    hours = hours_of(series) if labels is None else given_hours(labels)
    notes = [*(note for one in series for note in one.notes), *hours.notes]
    wanted = [wanted_ticks(one, hours, notes) for one in series]
    rows = [one.timeline.rows_at(ticks) for one, ticks in zip(series, wanted, strict=True)]
    complete = np.ones(len(hours.labels), bool)
    for one, found in zip(series, rows, strict=True):
        _note_unused(one, found, notes)
        if one.keys.fill == "drop":
            complete &= _without_gaps(one, found, complete, notes)
    kept = np.flatnonzero(complete)
    if len(kept) < len(complete):
        remaining = tuple(hours.labels[hour] for hour in kept.tolist())
        hours = replace(hours, timeline=hours.timeline.take(kept), labels=remaining)
    lined = []
    for one, ticks, found in zip(series, wanted, rows, strict=True):
        lined.append(_gather(one, found[kept], hours))
        notes += close_gaps(lined[-1], one, ticks[kept])
    return LinedUp(hours.labels, hours.label_name, tuple(lined), tuple(dict.fromkeys(notes)), kept)


def _note_unused(series: Series, rows: Ints, notes: list[str]) -> None:
    unused = np.ones(len(series.labels), bool)
    unused[rows[rows >= 0]] = False
    if count := int(unused.sum()):
        left = count_of(count, series.timeline.noun)
        notes.append(f"{series.path.name}: left out {left} that the study does not have.")


def _without_gaps(series: Series, rows: Ints, so_far: Bools, notes: list[str]) -> Bools:
    whole: Bools = (rows >= 0) & ~np.isnan(series.values.min(axis=1))[rows]
    if not (whole & so_far).any():
        raise InputError(
            f'{series.path}: With fill = "drop", no hour is left, since each has a gap. Fill in '
            "numbers, or set columns to the ones to read."
        )
    if count := int((~whole).sum()):
        dropped = count_of(count, "hour")
        notes.append(f'{series.path.name}: dropped {dropped} from the study (fill = "drop").')
    return whole


def _gather(series: Series, rows: Ints, hours: StudyHours) -> Series:
    lined = replace(series, labels=hours.labels, timeline=hours.timeline)
    in_place = np.array_equal(rows, np.arange(len(series.values)))
    if in_place and (series.keys.fill is None or not np.isnan(series.values.min())):
        return lined
    require_within(series.path, len(rows) * len(series.names), MAX_VALUES, "values by the hour")
    values, lines = series.values[rows], series.lines[rows]
    values[rows < 0], lines[rows < 0] = np.nan, 0
    partial = None if series.partial is None else series.partial[rows] & (rows >= 0)[:, None]
    return replace(lined, values=values, lines=lines, partial=partial)
