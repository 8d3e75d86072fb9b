"""Sorts rows by time, gives each series of a long table its column, and settles repeats."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricemaker.io.series.formats.rows import Origin
from pricemaker.io.series.keys import SeriesKeys
from pricemaker.io.series.layout.body import Body, Coded
from pricemaker.io.series.limits import MAX_VALUES, require_within
from pricemaker.io.series.time.timeline import Timeline
from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.model.errors import InputError
from pricemaker.model.words import count_of


class Arranged(NamedTuple):
    rows: Ints  # for each time, a row of the file that has it
    values: Floats
    lines: np.ndarray[tuple[int, ...], np.dtype[np.integer]]


def arrange(
    source: Origin,
    body: Body,
    timeline: Timeline,
    groups: Coded | None,
    names: list[str],
    kept: Bools,
    keys: SeriesKeys,
    complain: Callable[[int, str], InputError],
) -> Arranged:
    ticks = timeline.ticks
    if groups is None and kept.all() and (np.diff(ticks) > 0).all():
        return Arranged(np.arange(len(ticks)), body.values, body.lines)
    codes = np.zeros(len(ticks), np.int64) if groups is None else groups.codes
    rows = np.flatnonzero(kept)
    rows = rows[np.lexsort((codes[rows], ticks[rows]))]
    new = (np.diff(ticks[rows], prepend=-np.inf) != 0) | (np.diff(codes[rows], prepend=-1) != 0)
    new_in_part = new | (np.diff(source.parts(body.lines[rows]), prepend=-1) != 0)
    if new_in_part.all():
        values = body.values[rows]
    elif keys.repeats is None:
        later = int(np.flatnonzero(~new_in_part)[rows[~new_in_part].argmin()])
        earlier = source.place(body.lines[rows[later - 1]]).rpartition(", ")[2]
        name = "" if groups is None else f" for '{names[codes[rows[later]]]}'"
        raise complain(int(rows[later]), f"is also on {earlier}{name}. {_remedy(timeline)}")
    else:
        values = _merge(body.values[rows], np.flatnonzero(new_in_part), keys.repeats)
        merged = count_of(int((~new_in_part).sum()), "repeated row")
        source.note(f'merged {merged} (repeats = "{keys.repeats}").')
        rows, new = rows[new_in_part], new[new_in_part]
    if not new.all():
        shared = _of_overlap(values, np.flatnonzero(new), keys.repeats)
        own = shared[np.cumsum(new) - 1]
        differs = ~np.isnan(values) & ~np.isclose(values, own, rtol=1e-9, atol=0)
        if differs.any() and keys.repeats not in ("first", "mean"):
            later, column = divmod(int(differs.argmax()), values.shape[1])
            value, other = values[later, column], own[later, column]
            line = body.lines[rows[np.flatnonzero(values[:later, column] == other)[-1]]]
            raise complain(
                int(rows[later]),
                f"has {value:.15g} for '{names[codes[rows[later]] + column]}', where "
                f"{source.place(line)} has {other:.15g}. If these are parts of one series, keep "
                'one, or set repeats = "first" or "mean". If they are different series, give each '
                "its own file or sheet, and its name.",
            )
        how = f'differ (repeats = "{keys.repeats}")' if differs.any() else "agree"
        source.note(f"its parts overlap in {count_of(int((~new).sum()), 'row')}, and {how}.")
        rows, values = rows[new], shared
    if groups is None:
        return Arranged(rows, values, body.lines[rows])
    new_time = np.diff(ticks[rows], prepend=-np.inf) != 0
    shape = int(new_time.sum()), len(groups.distinct)
    require_within(source.path, shape[0] * shape[1], MAX_VALUES, "values, as times by series")
    cells = np.cumsum(new_time) - 1, codes[rows]
    table, lines = np.full(shape, np.nan), np.zeros(shape, np.int32)
    table[cells], lines[cells] = values[:, 0], body.lines[rows]
    return Arranged(rows[new_time], table, lines)


def _merge(values: Floats, first: Ints, how: str) -> Floats:
    if how == "first":
        return values[first]
    with np.errstate(all="ignore"):
        totals: Floats = np.add.reduceat(values, first)
    return totals if how == "sum" else totals / np.diff(first, append=len(values))[:, None]


def _of_overlap(values: Floats, first: Ints, repeats: str | None) -> Floats:
    """The first value that any part has for each time, or their mean. Gaps give way to values."""
    is_known = ~np.isnan(values)
    if repeats == "mean":
        with np.errstate(all="ignore"):
            totals = np.add.reduceat(np.where(is_known, values, 0), first)
            return np.asarray(totals / np.add.reduceat(is_known, first, dtype=np.int64))
    rows = np.where(is_known, np.arange(len(values))[:, None], len(values))
    padded = np.vstack([values, np.full(values.shape[1], np.nan)])
    return np.take_along_axis(padded, np.minimum.reduceat(rows, first), axis=0)


def _remedy(timeline: Timeline) -> str:
    ways = ['to merge such rows, set repeats = "first", "mean" or "sum"']
    ways.insert(0, "if a column tells the rows apart, set name_column or where")
    if (
        timeline.kind == "hour"
        and timeline.zone is None
        and (timeline.offsets is None or timeline.lends_clock)
    ):
        ways.insert(0, "if clocks go back then, set time_zone")
    if timeline.kind == "day":
        ways.insert(0, "if another column holds the hour, list it in time_column")
    return f"Give each row its own time; {'; '.join(ways)}."
