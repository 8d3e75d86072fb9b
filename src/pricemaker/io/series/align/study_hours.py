"""Which hours a study has: those of its grid, or of its first series."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from pricemaker.io.series.align.gaps import WAYS
from pricemaker.io.series.series import Series
from pricemaker.io.series.time.dates import Column, have_one_format, read_labels
from pricemaker.io.series.time.stamp import HOUR
from pricemaker.io.series.time.timeline import Timeline, calendar
from pricemaker.io.series.time.zones import offsets_at
from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.errors import InputError
from pricemaker.model.words import count_of


@dataclass(frozen=True, eq=False)
class StudyHours:
    timeline: Timeline
    labels: tuple[str, ...]
    label_name: str
    lead: Series | None = None  # None where the grid gives the hours
    notes: tuple[str, ...] = ()

    @property
    def owner(self) -> str:
        return "the grid" if self.lead is None else self.lead.path.name


def given_hours(labels: Sequence[str]) -> StudyHours:
    column = Column("", list(labels), int, lambda _, text: InputError(text), lambda _: None)
    try:
        times = read_labels(column, None)
    except InputError:
        timeline = Timeline("label", np.arange(len(labels), dtype=np.float64) * HOUR)
    else:
        known = not np.isnan(times.offsets).any()
        ticks = times.wall - times.offsets if known else times.wall
        timeline = Timeline(times.kind, ticks, times.offsets if known else None)
    return StudyHours(timeline, tuple(labels), "time" if timeline.is_dated else "hour")


def hours_of(series: Sequence[Series]) -> StudyHours:
    lead = min(series, key=lambda one: one.timeline.step)
    timeline, labels, notes = lead.timeline, lead.labels, []
    inside = np.ones(len(labels), bool)
    if timeline.year is not None:
        inside = calendar(timeline.local)[0] == timeline.year
        if not inside.all():  # else it is a year by the clock of its stamps
            inside = calendar(timeline.on_the_calendar)[0] == timeline.year
        if not inside.any():
            raise InputError(
                f"{lead.path}: It runs from {labels[0]} to {labels[-1]}, with no hour in "
                f"{timeline.year}. Correct the key year."
            )
        timeline = timeline.take(inside)
        labels = tuple(label for label, kept in zip(labels, inside.tolist(), strict=True) if kept)
    holes = np.union1d(_holes(timeline), _between_parts(lead, np.flatnonzero(inside)))
    if len(holes):
        absent = _with_offsets(timeline, holes)
        if lead.keys.fill not in (None, "drop"):
            timeline = _with_offsets(timeline, np.union1d(timeline.ticks, holes))
            labels = timeline.labels()
        else:
            if lead.keys.fill is None:
                _refuse_holes_that_others_cover(lead, absent, series)
            notes.append(
                f"{lead.path.name}: it skips {count_of(len(holes), timeline.noun)}, first "
                f"{absent.take(np.arange(1)).labels()[0]}; the study goes without them."
            )
    return StudyHours(timeline, labels, lead.label_name, lead, tuple(notes))


def years_of(series: Sequence[Series], labels: Sequence[str] | None) -> list[int] | None:
    """The years of the study's hours, if the labels or the series so far settle them."""
    hourly = [one.timeline for one in series if one.timeline.kind == "hour"]
    timeline = next(iter(hourly), None) if labels is None else given_hours(labels).timeline
    if timeline is None or not timeline.is_dated:
        return None
    return [timeline.year] if timeline.year else np.unique(calendar(timeline.local)[0]).tolist()


def in_one_format(futures: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """The labels of several futures, whose files may each write their stamps in another way."""
    if have_one_format([labels[0] for labels in futures]):
        return tuple(label for labels in futures for label in labels)
    joined: list[str] = []
    for labels in futures:
        timeline = given_hours(labels).timeline
        joined += timeline.labels() if timeline.is_dated else labels
    if not have_one_format(joined):
        joined = [re.sub(r"(?<=:\d\d)Z$", "+00:00", label) for label in joined]
    return tuple(joined)


def _holes(timeline: Timeline) -> Floats:
    """The ticks that a mostly consecutive series skips. A sample of hours skips none."""
    steps = np.diff(timeline.ticks) / timeline.step
    if timeline.kind in ("label", "month") or (steps == 1).all() or (steps % 1).any():
        return np.empty(0)
    if np.mean(steps == 1) < 0.5 or (steps - 1).sum() >= len(timeline.ticks):
        return np.empty(0)
    every = np.arange(timeline.ticks[0], timeline.ticks[-1], timeline.step)
    return every[timeline.rows_at(every) < 0]


def _between_parts(series: Series, rows: Ints) -> Floats:
    """The ticks to fill where a file or sheet seems to be missing, among these rows."""
    timeline, keys, holes = series.timeline, series.keys, [np.empty(0)]
    if timeline.kind in ("label", "month") or keys.fill == "drop":
        return holes[0]
    parts = series.origin.parts(series.lines.reshape(len(series.lines), -1).max(axis=1)[rows])
    is_seam, apart = np.diff(parts) != 0, np.diff(timeline.ticks[rows])
    for row in rows[:-1][is_seam & (apart > apart[~is_seam].max(initial=timeline.step))].tolist():
        start, end = timeline.ticks[row] + timeline.step, timeline.ticks[row + 1]
        if (hours := ceil((end - start) / HOUR)) > keys.max_gap_hours or keys.fill is None:
            ways = WAYS if hours <= keys.max_gap_hours else 'set fill = "drop" to go without them'
            raise InputError(
                f"{series.place(row + 1)}: It starts at {series.labels[row + 1]}, but "
                f"{series.place(row)} ends at {series.labels[row]}, which leaves out "
                f"{count_of(hours, 'hour')}. Add the missing part, or {ways}."
            )
        holes.append(np.arange(start, end, timeline.step))
    return np.concatenate(holes)


def _with_offsets(timeline: Timeline, ticks: Floats) -> Timeline:
    if timeline.offsets is not None and timeline.zone is not None:
        return replace(timeline, ticks=ticks, offsets=offsets_at(timeline.zone, ticks))
    earlier = np.searchsorted(timeline.ticks, ticks, side="right") - 1
    return replace(timeline.take(earlier), ticks=ticks)


def _refuse_holes_that_others_cover(
    lead: Series, absent: Timeline, series: Sequence[Series]
) -> None:
    for other in series:
        timeline = other.timeline
        comparable = timeline.kind == absent.kind and timeline.year is None
        if comparable and (timeline.offsets is None) == (absent.offsets is None):
            rows = timeline.rows_at(absent.ticks)
            if len(rows := rows[rows >= 0]):
                local = absent.kind == "hour" and absent.offsets is None
                hint = " If clocks go forward then, set time_zone for each." if local else ""
                raise InputError(
                    f"{lead.path}: There is no row for the hour {other.labels[rows[0]]}, which "
                    f"{other.place(int(rows[0]))} has. Add it, or {WAYS}.{hint}"
                )
