"""Which columns hold the time: stamps, or the parts of a date and a time of day."""

import re
from typing import NamedTuple

from pricemaker.io.series.formats.rows import Rows
from pricemaker.io.series.layout.cells import (
    is_clock,
    is_number,
    is_stamp,
    is_time_heading,
    words,
)
from pricemaker.io.series.layout.header import Header
from pricemaker.io.series.time.columns import COUNT, INTERVAL
from pricemaker.io.series.time.dates import have_one_format
from pricemaker.io.series.time.headings import is_bookkeeping, marks_end
from pricemaker.io.series.time.stamp import parse_stamp
from pricemaker.io.series.time.zones import zone_in_heading
from pricemaker.io.text import excerpt

_PARTS = {
    "year": re.compile(r"year|yr|yyyy|jahr|año|année|anno"),
    "month": re.compile(r"month|mo|mon|m|mm|monat|mes|mois"),
    "day": re.compile(r"day|dy|d|dd|day of month|tag|día|dia|jour"),
    "clock": re.compile(
        r"((opr|delivery|settlement|trading|local|utc|start) )?(hour|hr|he|period|time|interval)"
        r"( ?(ending|end|beginning|starting|number|of day|utc|[ecmp][ps]t))*"
        r"|uhrzeit|stunde|hora|heures?"
    ),
    "minute": re.compile(r"minute"),
}
_NUMBERED_DATE = re.compile(r"(19|20)\d{6}(\d\d){0,3}|[2-7]\d{4}")  # 2019013105, or Excel's
_TIME_COLUMNS_AMONG = 30  # at each end of the header


def local_columns(
    header: Header, time: dict[str, int], stamps: list[int], parts: dict[int, str]
) -> dict[str, int]:
    """By role, those that may give the local time beside the stamps that were chosen."""
    if time.keys() != {"stamp"}:
        return {}
    own = header.names[time["stamp"]]
    others = [c for c in stamps if c != time["stamp"] and zone_in_heading(header.names[c]) != "UTC"]
    merits = {column: merit for column in others if (merit := _merit(header, column)).is_when}
    for column, merit in merits.items():
        if merit.has_clock and marks_end(header.names[column]) in (None, bool(marks_end(own))):
            return {"stamp": column}
    dates = [column for column, merit in merits.items() if not merit.has_clock]
    hours = [column for column, role in parts.items() if role == "clock" and column not in stamps]
    return {"stamp": dates[0], "clock": hours[0]} if dates and hours else {}


def near_the_ends(names: list[str]) -> list[int]:
    columns = range(len(names))
    return sorted({*columns[:_TIME_COLUMNS_AMONG], *columns[-_TIME_COLUMNS_AMONG:]})


def stamp_columns(header: Header) -> list[int]:
    def is_date(column: int, cell: str) -> bool:
        if _NUMBERED_DATE.fullmatch(cell):
            return (
                re.search(
                    r"\b(date|datum)\b" + "|time" * (len(cell) > 8), words(header.names[column])
                )
                is not None
            )
        return is_stamp(cell)

    first_rows = header.sample[:3]
    columns = near_the_ends(header.names)
    return [column for column in columns if any(is_date(column, row[column]) for row in first_rows)]


def part_columns(header: Header) -> dict[int, str]:
    names = header.names
    spelled = {c: words(names[c]) for c in near_the_ends(names) if not names[c][:1].isdigit()}
    if not any(map(_PARTS["year"].fullmatch, spelled.values())):  # a letter may name a series
        spelled = {c: name for c, name in spelled.items() if name not in ("m", "mm", "d", "dd")}
    parts = {
        column: role
        for column, heading in spelled.items()
        for role, pattern in _PARTS.items()
        if pattern.fullmatch(heading) and (len(heading) > 3 or _counts_time(header, column))
    }
    # Beside numbered hours, numbered intervals divide them as minutes would.
    counts = {c: name for c, name in spelled.items() if COUNT.fullmatch(header.sample[0][c])}
    intervals = [column for column, heading in counts.items() if INTERVAL.fullmatch(heading)]
    has_hours = any(parts.get(column) == "clock" for column in counts.keys() - intervals)
    if intervals and has_hours and "minute" not in parts.values():
        parts[intervals[0]] = "minute"
    return dict(sorted(parts.items()))


def _counts_time(header: Header, column: int) -> bool:
    """Short headings may be places: DAY is Dayton, HR Croatia and MO Missouri."""
    cells = [row[column].removesuffix(".0") for row in header.sample]
    most = 2400 if words(header.names[column]) == "yr" else 31
    amounts = sum(
        is_number(cell) and not (cell.isdecimal() and int(cell) <= most) for cell in cells
    )
    return 2 * (amounts + cells.count("")) < len(cells)


def find_time(
    rows: Rows, header: Header, stamps: list[int], parts: dict[int, str]
) -> dict[str, int]:
    names = header.names
    by_role = {role: c for c, role in reversed(parts.items()) if c not in stamps}
    if stamps:
        best = max(stamps, key=lambda column: _merit(header, column))
        if len(stamps) > 1:
            rows.note(f"took the time from column '{names[best]}'.")
        others = (c for c in near_the_ends(names) if c not in stamps and holds_clocks(header, c))
        clock = by_role.get(
            "clock", min(others, key=lambda c: bool(marks_end(names[c])), default=None)
        )
        if _merit(header, best).has_clock or clock is None:
            return {"stamp": best}
        minute = {"minute": by_role["minute"]} if "minute" in by_role else {}
        return {"stamp": best, "clock": clock, **minute}
    if "month" in by_role and ("day" in by_role or by_role.keys() == {"year", "month"}):
        return by_role
    if not is_time_heading(names[0]):
        timed = [c for c, role in parts.items() if role == "clock"]
        timed += [c for c in near_the_ends(names) if words(names[c]) in ("snapshot", "timestamp")]
        if timed:
            return {"stamp": timed[0]}
    is_like_a_label = names[0][:1].isdigit() and have_one_format([names[0], header.sample[0][0]])
    if is_number(names[0]) or is_stamp(names[0]) or is_like_a_label:
        raise rows.error(
            header.line,
            f"The first column is headed {excerpt(names[0])}. Start with a row of column names, "
            "and give the first, such as 'hour', to the hours' labels; or set time_column.",
        )
    return {"stamp": 0}


class _Merit(NamedTuple):
    """What makes one column of stamps better than another, weightiest first."""

    is_when: bool  # and not when the row was written
    has_clock: bool
    is_absolute: bool
    is_start: bool


def _merit(header: Header, column: int) -> _Merit:
    stamps = filter(None, (parse_stamp(row[column]) for row in header.sample))
    clocks = [stamp.clock for stamp in stamps if stamp.clock]
    heading = header.names[column]
    return _Merit(
        not is_bookkeeping(heading),
        any(clock.seconds for clock in clocks),
        zone_in_heading(heading) == "UTC" or any(clock.offset is not None for clock in clocks),
        not marks_end(heading),
    )


def roles_of(
    rows: Rows, header: Header, columns: list[int], parts: dict[int, str]
) -> dict[str, int]:
    """The meaning of each column of `time_column`, from its heading or else its position."""
    if len(columns) <= 2 and parts.get(columns[-1]) != "month":
        return dict(zip(("stamp", "clock"), columns, strict=False))
    named = {parts[column]: column for column in columns if column in parts}
    if len(named) == len(columns) and "month" in named and ("day" in named or len(named) == 2):
        return named
    if len(columns) == 3 and is_stamp(header.sample[0][columns[0]]):
        return dict(zip(("stamp", "clock", "minute"), columns, strict=True))
    if not 3 <= len(columns) <= len(_PARTS):
        raise rows.error(
            header.line,
            "time_column must name a time stamp; or a date and an hour; or year, month, day, "
            "hour and minute, in that order.",
        )
    return dict(zip(_PARTS, columns, strict=False))


def holds_clocks(header: Header, column: int) -> bool:
    cell, heading = header.sample[0][column], header.names[column]
    may_be_a_branch = ":" not in cell and bool(heading) and not is_time_heading(heading)
    return is_clock(cell) and not may_be_a_branch
