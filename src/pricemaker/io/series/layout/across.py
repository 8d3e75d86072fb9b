"""Tables with a row for each day and a column for each of its hours or periods."""

import re
from dataclasses import dataclass
from itertools import pairwise

from pricemaker.io.series.layout.cells import is_clock, words
from pricemaker.io.series.layout.header import Header
from pricemaker.io.series.time.stamp import DAY, PERIODS_A_DAY, parse_clock, parse_stamp

_NUMBERED = re.compile(
    r"(?P<word>h|he|hb|hr|hour(?: ?(?:end|ending|beginning|starting))?|hora|heure|stunde|ora"
    r"|p|sp|period|interval)? ?(?P<number>\d{1,3}) ?(?:[abhx]|dst)?"
)


@dataclass(frozen=True)
class HoursAcross:
    heading: str  # what a column of these hours would be called
    cells: dict[int, str]  # by column of the file, what it would hold
    spare: list[int]  # columns that only the day of 25 hours fills


def find_hours_across(
    header: Header, time: dict[str, int], columns: list[int]
) -> HoursAcross | None:
    """Other columns, such as a daily total, may stand beside the hours."""
    if len(columns) < 24 or not _rows_are_days(header, time):
        return None
    names = {column: header.names[column] for column in columns}
    return _numbered(names) or _on_the_clock(names)


def _rows_are_days(header: Header, time: dict[str, int]) -> bool:
    if "clock" in time or "stamp" not in time:
        return "clock" not in time and "day" in time
    cells = [row[time["stamp"]] for row in header.sample]
    stamps = [stamp for cell in cells if (stamp := parse_stamp(cell))]
    if not stamps:
        return re.search(r"\b(date|datum)\b", words(header.names[time["stamp"]])) is not None
    if any(stamp.clock and stamp.clock.seconds for stamp in stamps):
        return False
    # Spreadsheets write a date as its midnight.
    apart = (sum(b.fields) - sum(a.fields) for a, b in pairwise(stamps))
    return stamps[0].clock is None or 1 in map(abs, apart)


def _numbered(names: dict[int, str]) -> HoursAcross | None:
    found = {c: match for c, name in names.items() if (match := _NUMBERED.fullmatch(words(name)))}
    numbers = {column: int(match["number"]) for column, match in found.items()}
    distinct = sorted(set(numbers.values()))
    if not distinct or distinct[0] > 1 or distinct[-1] - distinct[0] >= len(distinct):
        return None
    for periods in (24, *PERIODS_A_DAY):
        if len(distinct) in (periods, periods + periods // 24):
            first = {number: column for column, number in reversed(numbers.items())}
            spare = [c for c, n in numbers.items() if first[n] != c or n >= distinct[0] + periods]
            heading = next(iter(found.values()))["word"] or "hour"
            return HoursAcross(heading, {c: str(n) for c, n in numbers.items()}, spare)
    return None


def _on_the_clock(names: dict[int, str]) -> HoursAcross | None:
    clocks = {c: at for c, name in names.items() if is_clock(name) and (at := parse_clock(name))}
    seconds = sorted({clock.seconds % DAY for clock in clocks.values()})
    if len(seconds) < 24 or {b - a for a, b in pairwise(seconds)} != {DAY / len(seconds)}:
        return None
    cells = {column: names[column] for column in clocks}
    if clocks[last := max(clocks)].seconds == 0:  # a row that closes with 00:00 means 24:00
        cells[last] = "24:00"
    return HoursAcross("time", cells, [])
