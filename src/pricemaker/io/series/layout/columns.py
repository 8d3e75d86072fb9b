"""Which columns hold the time, the numbers, and text such as a zone's name."""

import re
from dataclasses import dataclass

from pricemaker.io.series.formats.rows import Rows
from pricemaker.io.series.keys import SeriesKeys
from pricemaker.io.series.layout.across import HoursAcross, find_hours_across
from pricemaker.io.series.layout.cells import (
    is_gap,
    is_number,
    listed,
    words,
)
from pricemaker.io.series.layout.header import Header, require_distinct
from pricemaker.io.series.layout.headings import Headings
from pricemaker.io.series.layout.time_columns import (
    find_time,
    holds_clocks,
    local_columns,
    near_the_ends,
    part_columns,
    roles_of,
    stamp_columns,
)
from pricemaker.io.text import excerpt

NAME_HEADING = re.compile(
    r"((load|bidding|weather|sub) )?(bus|zone|p?node|area|region|unit|gen|generator|plant|site"
    r"|profile|location|respondent|balancing authority|ba)( ?(id|name|code|number|no))?"
    r"|name|id|variable|series"
)
REMARK_HEADING = re.compile(
    r"category|status|quality|comments?|notes?|remarks?|source|sequence|currency|resolution"
    r"|time ?zone|tz|utc offset|.*flag|is .*|.* region|index|unnamed \d+"
)
ZONE_HEADING = re.compile(r"time ?zone|tz|utc offset")
_REPEAT_HEADING = re.compile(r"repeat(ed)? hour( flag)?|dst ?flag")
_IDENTIFIER = re.compile(r"ptid|.+ id")
_NUMBERED_THING = re.compile(r"bus|node|zone|area|region| id|number")


@dataclass(frozen=True)
class Layout:
    time: dict[str, int]  # by role: "stamp", or "year", "month", "day"; "clock", "minute"
    values: list[int]
    texts: list[int]  # each may name the series of a long table
    where: dict[int, str]
    unnamed: list[int]  # these must stay blank
    picked: bool  # the key `columns` names columns of the file, not series of a long table
    across: HoursAcross | None
    zone: int | None  # the column that gives each row's time zone
    local: dict[str, int]  # as `time`, for a local clock beside one in UTC
    repeat: int | None  # the column that flags the second of two hours at 01:00

    def clock_columns(self) -> dict[str, int]:
        """By role, all that bear on a row's time."""
        local = {f"local {role}": column for role, column in self.local.items()}
        columns = {**self.time, **local, "zone": self.zone, "repeat": self.repeat}
        return {role: column for role, column in columns.items() if column is not None}


def find_layout(rows: Rows, header: Header, keys: SeriesKeys) -> Layout:
    names, place = header.names, rows.place(header.line)
    if len(names) < 2:
        raise rows.error(
            header.line,
            f"The header {excerpt(names[0])} has one column. Give the hour's label and then the "
            "series, separated by commas, or set separator or header_line.",
        )
    headings = Headings(names)
    stamps, parts = stamp_columns(header), part_columns(header)
    if keys.time_column:
        stated = [headings.choose(name, place, "time_column") for name in keys.time_column]
        time = roles_of(rows, header, stated, parts)
    else:
        time = find_time(rows, header, stamps, parts)
    where = {headings.require(name, place, "where"): v for name, v in (keys.where or {}).items()}
    zone, repeat = _headed(names, ZONE_HEADING), _headed(names, _REPEAT_HEADING)
    taken = {*time.values(), *stamps, *where, repeat}
    dated = len(time) > 1 or time.get("stamp") in stamps
    clocks = [column for column in near_the_ends(names) if holds_clocks(header, column)]
    if dated and (spare := sorted({*parts, *clocks} - taken)):
        taken.update(spare)
        if not (keys.columns or keys.value_column):
            rows.note(f"left out {listed([names[c] for c in spare])}, as parts of the date.")
    if not names[0] or words(names[0]) in ("index", "unnamed 0"):
        taken.add(0)
    free = [column for column, name in enumerate(names) if name and column not in taken]
    texts = [column for column in free if _holds_text(header, column)]
    values = sorted(set(free).difference(texts))
    if not values:  # text that stands where the numbers should is reported cell by cell
        texts, values = texts[:-1], texts[-1:]

    if len(values) > 1 and any(NAME_HEADING.fullmatch(words(names[c])) for c in texts):
        values = [c for c in values if not _IDENTIFIER.fullmatch(words(names[c]))] or values

    found = _picked(rows, header, keys, values, may_be_long=bool(texts) and len(values) == 1)
    picked = bool(found)
    may_be_across = not (picked or keys.value_column)
    across = find_hours_across(rows, header, keys, time, values) if may_be_across else None
    if across:
        values = list(across.cells)
        rows.note(
            "read each row as a day, and the columns as its hours. If they are series with daily "
            "values, list them in columns."
        )
    elif picked:
        values = found
    if keys.value_column:
        values = [choose_column(rows, names, keys.value_column, place, "value_column")]
    if keys.name_column:
        texts = [headings.choose(keys.name_column, place, "name_column")]
        values = [column for column in values if column not in texts]
    texts = [column for column in texts if column not in values]
    if not values:
        raise rows.error(
            header.line,
            f"No column is left for a series beside {listed(names)}. Add one, or set time_column.",
        )
    require_distinct(rows, header, [*time.values(), *values])
    every_column_counts = not (keys.columns or keys.value_column)
    unnamed = [c for c, name in enumerate(names) if c and not name and every_column_counts]
    local = local_columns(header, time, stamps, parts)
    return Layout(time, values, texts, where, unnamed, picked, across, zone, local, repeat)


def choose_column(rows: Rows, names: list[str], part: str, place: object, key: str) -> int:
    headings = Headings(names)
    column = headings.choose(part, place, key)
    if headings.find(part) is None:
        rows.note(f"took '{names[column]}' for '{part}'.")
    return column


def _headed(names: list[str], heading: re.Pattern[str]) -> int | None:
    return next((c for c in near_the_ends(names) if heading.fullmatch(words(names[c]))), None)


def _picked(
    rows: Rows, header: Header, keys: SeriesKeys, values: list[int], *, may_be_long: bool
) -> list[int]:
    """The columns that the key `columns` names; none if it may name series of a long table."""
    if not keys.columns or keys.name_column or keys.value_column:
        return []
    headings, place = Headings(header.names), rows.place(header.line)
    numeric, found = [header.names[column] for column in values], []
    for name in keys.columns:
        if (column := headings.find(name)) is None:
            if may_be_long or not Headings(numeric).matching(name):
                return []
            column = values[choose_column(rows, numeric, name, place, "columns")]
        found.append(column)
    return list(dict.fromkeys(found))


def _holds_text(header: Header, column: int) -> bool:
    name = header.names[column]
    heading = "" if name[0].isdigit() else words(name)
    if REMARK_HEADING.fullmatch(heading):
        return True
    cells = (row[column] for row in header.sample)
    # Buses have numbers for names, but not fractions.
    if NAME_HEADING.fullmatch(heading) and _NUMBERED_THING.search(heading):
        return not any(is_number(c) and not c.removesuffix(".0").isdigit() for c in cells)
    written = False
    for cell in cells:
        if cell.replace(".", "", 1).isdigit() or is_number(cell):
            return False
        written = written or not is_gap(cell)
    return written
