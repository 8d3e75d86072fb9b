"""Tables with a row for each day and a column for each of its hours or periods."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pricemaker.io.series.formats.rows import Rows
from pricemaker.io.series.keys import SeriesKeys
from pricemaker.io.series.layout.cells import is_clock, words
from pricemaker.io.series.layout.header import Header
from pricemaker.io.series.layout.numbers import NotANumberError, Numbers
from pricemaker.io.series.time.stamp import DAY, PERIODS_A_DAY, parse_clock, parse_stamp

_LEADING_CLOCK = re.compile(r"\d\d?:\d\d(?:(?::00)? ?[AP]M)?", re.IGNORECASE)
# Excel's 24:00, and the repeated quarter hours of ERCOT's older files
_AS_CLOCKS = {
    "1900-01-01T00:00": "24:00",
    "DST1": "01:15",
    "DST2": "01:30",
    "DST3": "01:45",
    "DST4": "02:00",
}
_NUMBERED = re.compile(
    r"(?P<word>h|he|hb|hr|hour(?: ?(?:end|ending|beginning|starting))?|hora|heure|stunde|ora"
    r"|p|sp|period|interval)? ?(?P<number>\d{1,3}) ?(?:[abhx]|dst)?"
)


@dataclass(frozen=True)
class HoursAcross:
    heading: str  # what a column of these hours would be called
    cells: dict[int, str]  # by column of the file, what it would hold
    spare: list[int]  # columns that only the day of 25 hours fills
    is_totalled: bool = False  # another column holds their sum, as it would for energy


def find_hours_across(
    rows: Rows, header: Header, keys: SeriesKeys, time: dict[str, int], columns: list[int]
) -> HoursAcross | None:
    """Other columns, such as a daily total, may stand beside the hours."""
    if len(columns) < 24 or not _rows_are_days(header, time):
        return None
    if (across := hours_in({column: header.names[column] for column in columns})) is None:
        return None
    cells = [[row[column] for column in columns] for row in header.sample]
    numbers = Numbers(keys.decimal, lambda: (cell for row in cells for cell in row), rows.separator)
    is_hour = np.isin(columns, list(across.cells))
    for row in cells:
        with suppress(NotANumberError):
            values = np.array([numbers.read(cell) for cell in row])
            if total := np.nansum(values[is_hour]):
                return replace(across, is_totalled=np.isclose(values[~is_hour], total, 0.01).any())
    return across


def hours_in(names: dict[int, str]) -> HoursAcross | None:
    """If these headings, by column, hold all the steps of a day."""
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
    cells = {column: _AS_CLOCKS.get(name, name) for column, name in names.items()}
    clocks = {c: at for c, cell in cells.items() if is_clock(cell) and (at := parse_clock(cell))}
    seconds = sorted({clock.seconds % DAY for clock in clocks.values()})
    if len(seconds) < 24 or {b - a for a, b in pairwise(seconds)} != {DAY / len(seconds)}:
        return None
    for column, name in names.items():  # a repeated time has some mark, as in 01:15 (DST)
        marked = _LEADING_CLOCK.match(name)
        if column not in clocks and marked and (clock := parse_clock(marked[0])):
            cells[column], clocks[column] = marked[0], clock
    times = {column: clock.seconds for column, clock in clocks.items()}
    for before, column in pairwise(clocks):
        if times[column] == 0 and times[before] == seconds[-1]:  # it closes the day
            cells[column], times[column] = "24:00", DAY
    first = {time: column for column, time in reversed(times.items())}
    spare = [column for column, time in times.items() if first[time] != column]
    return HoursAcross("time", {column: cells[column] for column in clocks}, spare)
