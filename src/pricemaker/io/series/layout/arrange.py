"""Sorts rows by time, gives each series of a long table its column, and settles repeats."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricemaker.io.series.formats.rows import Rows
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
    source: Rows,
    body: Body,
    timeline: Timeline,
    groups: Coded | None,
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
    new_time = np.diff(ticks[rows], prepend=-np.inf) != 0
    new = new_time | (np.diff(codes[rows], prepend=-1) != 0)
    if new.all():
        values = body.values[rows]
    elif keys.repeats is None:
        later = int(np.flatnonzero(~new)[rows[~new].argmin()])
        name = "" if groups is None else f" for '{groups.distinct[codes[rows[later]]]}'"
        earlier = f"{source.origin.rpartition(' ')[2]} {body.lines[rows[later - 1]]}"
        raise complain(int(rows[later]), f"is also on {earlier}{name}. {_remedy(timeline)}")
    else:
        values = _merge(body.values[rows], np.flatnonzero(new), keys.repeats)
        merged = count_of(int((~new).sum()), "repeated row")
        source.note(f'merged {merged} (repeats = "{keys.repeats}").')
    if groups is None:
        return Arranged(rows[new], values, body.lines[rows[new]])
    shape = int(new_time.sum()), len(groups.distinct)
    require_within(source.path, shape[0] * shape[1], MAX_VALUES, "values, as times by series")
    cells = (np.cumsum(new_time) - 1)[new], codes[rows[new]]
    table, lines = np.full(shape, np.nan), np.zeros(shape, np.int32)
    table[cells], lines[cells] = values[:, 0], body.lines[rows[new]]
    return Arranged(rows[new_time], table, lines)


def _merge(values: Floats, first: Ints, how: str) -> Floats:
    if how == "first":
        return values[first]
    with np.errstate(all="ignore"):
        totals: Floats = np.add.reduceat(values, first)
    return totals if how == "sum" else totals / np.diff(first, append=len(values))[:, None]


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
