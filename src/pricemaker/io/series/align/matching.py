"""Finds, for each of the study's hours, the time in a series that stands for it."""

import numpy as np

from pricemaker.io.series.align.study_hours import StudyHours
from pricemaker.io.series.align.years import same_time_in_year
from pricemaker.io.series.layout.cells import fold
from pricemaker.io.series.series import Series
from pricemaker.io.series.time.stamp import DAY, HOUR
from pricemaker.io.series.time.timeline import calendar, midnights
from pricemaker.io.series.time.zones import offsets_at, place_on_utc
from pricemaker.io.text import excerpt
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError
from pricemaker.model.words import count_of

_SET_ZONE = 'such as time_zone = "America/New_York", "-05:00" or "UTC"'
_LENT = (
    "{}: it states no zone, so it is taken to be on the clock of {}, as in {}. If it is not, set "
    "its time_zone."
)


def wanted_ticks(series: Series, hours: StudyHours, notes: list[str]) -> Floats:
    """On the series' own timeline, whether or not it has a row there."""
    own, study = series.timeline, hours.timeline
    if series is hours.lead:
        return study.ticks
    if "label" in (own.kind, study.kind) and not own.is_dated:
        ticks = _by_label(series, hours)
    elif own.is_dated != study.is_dated:
        raise _mixed_labels(series, hours)
    elif own.kind in ("day", "month"):
        ticks = _days(series, hours, notes)
    elif own.kind == "hour":
        ticks = _in_year(series, _instants(series, hours, notes), notes)
        ticks = _in_phase(series, ticks, notes)
    else:
        ticks = study.ticks
    _check_overlap(series, hours, ticks)
    return ticks


def _by_label(series: Series, hours: StudyHours) -> Floats:
    folded = dict(zip(map(fold, series.labels), series.timeline.ticks.tolist(), strict=True))
    exact = dict(zip(series.labels, series.timeline.ticks.tolist(), strict=True))
    ticks = np.array([exact.get(label, folded.get(fold(label), np.nan)) for label in hours.labels])
    if np.isnan(ticks).any():
        raise InputError(
            f"{series.path}: There is no row for {excerpt(hours.labels[np.isnan(ticks).argmax()])}"
            f", an hour of {hours.owner}; its first is {excerpt(series.labels[0])}. Give every "
            "series the same labels, or time stamps such as 2019-01-31 05:00."
        )
    return ticks


def _instants(series: Series, hours: StudyHours, notes: list[str]) -> Floats:
    own, study = series.timeline, hours.timeline
    if (own.offsets is None) == (study.offsets is None):
        return study.ticks
    if study.lends_clock:
        notes.append(_LENT.format(series.path.name, hours.owner, hours.labels[0]))
        return study.local
    if own.lends_clock and own.offsets is not None:
        if hours.lead is not None:
            notes.append(_LENT.format(hours.owner, series.path.name, series.labels[0]))
        else:
            notes.append(
                f"{series.path.name}: took its clock for the grid's. If not, set time_zone."
            )
        rows = np.searchsorted(own.local, study.ticks).clip(max=len(own.ticks) - 1)
        return np.asarray(study.ticks - own.offsets[rows])
    if own.offsets is None:
        raise InputError(
            f"{series.path}: Its time stamps have no zone, but those of {hours.owner} have. Set "
            f"time_zone for this file, {_SET_ZONE}."
        )
    if hours.lead is not None:
        raise InputError(
            f"{hours.lead.path}: Its time stamps have no zone, but those of {series.path.name} "
            f"have. Set time_zone for this file, {_SET_ZONE}."
        )
    if own.zone is None:
        raise InputError(
            f"{series.path}: Its time stamps have a zone, but the grid's hours have none. Set "
            f"time_zone for this file to the grid's clock, {_SET_ZONE}."
        )
    return place_on_utc(study.ticks, own.zone, np.zeros(len(study.ticks), np.int64)).utc


def _days(series: Series, hours: StudyHours, notes: list[str]) -> Floats:
    own, study = series.timeline, hours.timeline
    local = study.on_the_calendar
    if own.zone is not None and study.offsets is not None:
        local = study.ticks + offsets_at(own.zone, study.ticks)
    days = _in_year(series, local - local % DAY, notes)
    if own.kind != study.kind:
        notes.append(f"{series.path.name}: each {own.kind}'s value holds for all its hours.")
    if own.kind == "day":
        return days
    years, months, _ = calendar(days)
    return midnights(years, months, np.ones_like(months))


def _in_year(series: Series, ticks: Floats, notes: list[str]) -> Floats:
    if (year := series.timeline.year) is None:
        return ticks
    mapped, borrowed = same_time_in_year(ticks, series.timeline, year)
    if (mapped != ticks).any():
        which = f"the year {year}" if series.keys.year else "its typical year"
        notes.append(f"{series.path.name}: laid {which} on the study's calendar.")
    if borrowed.any():
        count = count_of(int(borrowed.sum()), "hour")
        notes.append(f"{series.path.name}: 28 February stands in for {count} of 29 February.")
    return mapped


def _in_phase(series: Series, ticks: Floats, notes: list[str]) -> Floats:
    """Stamps at half past, as in satellite data, belong to the hour in which they fall."""
    own = series.timeline.ticks
    late = (own[0] - ticks[0]) % HOUR
    if series.timeline.step < HOUR or ((own - own[0]) % HOUR).any():
        return ticks
    if ((ticks - ticks[0]) % HOUR).any():  # the study's rows are shorter
        notes.append(f"{series.path.name}: each hour's value holds for all its rows.")
        return np.asarray(ticks - (ticks - own[0]) % HOUR)
    if not late:
        return ticks
    notes.append(
        f"{series.path.name}: each hour takes the row stamped {late / 60:g} minutes into it."
    )
    return np.asarray(ticks + late)


def _check_overlap(series: Series, hours: StudyHours, ticks: Floats) -> None:
    own = series.timeline
    if own.is_dated and ((ticks < own.ticks[0]) | (ticks > own.ticks[-1])).all():
        remedy = "Correct the key year." if series.keys.year else "Set year to the one to take."
        if hours.lead is not None and not series.keys.year:
            remedy += " If the two are parts of one series, give them the same headings or name."
        raise InputError(
            f"{series.path}: It runs from {series.labels[0]} to {series.labels[-1]}, and has none "
            f"of the hours of {hours.owner}, {hours.labels[0]} to {hours.labels[-1]}. {remedy}"
        )
    # Numbers carry no calendar, so a surplus one suggests that the files count differently.
    lead = hours.lead
    strict = not own.is_dated and lead is not None and lead.keys.fill != "drop"
    if strict and (surplus := ~np.isin(own.ticks, ticks)).any():
        row = int(surplus.argmax())
        raise InputError(
            f"{series.place(row)}: The hour is {excerpt(series.labels[row])}, which {hours.owner} "
            f"lacks: it has {count_of(len(ticks), 'hour')}, from {excerpt(hours.labels[0])} to "
            f"{excerpt(hours.labels[-1])}. Give every series the same hours."
        )


def _mixed_labels(series: Series, hours: StudyHours) -> InputError:
    if series.timeline.is_dated:
        plain = f"{hours.lead.path}: Its" if hours.lead else f"{series.path}: The grid's"
        label, dated = hours.labels[0], series.path.name
    else:
        plain, label, dated = f"{series.path}: Its", series.labels[0], hours.owner
    remedy = 'Set first_hour for this file, such as first_hour = "2019-01-01 00:00".'
    if series.timeline.is_dated and hours.lead is None:
        remedy = "Label the rows as the grid does."
    return InputError(
        f"{plain} hours have labels like {excerpt(label)}, but {dated} has dates. {remedy}"
    )
