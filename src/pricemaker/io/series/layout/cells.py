"""What a cell or a heading looks like."""

import re
import unicodedata
from collections.abc import Sequence

from pricemaker.io.series.time.stamp import parse_clock, parse_stamp

_GAPS = {"", "-", "--", "\u2013", "\u2014", "nan", "na", "n/a", "n.a.", "n/e", "#n/a", "<na>"}
_GAPS |= {"null", "none", "missing", "empty", "nd", "mq"}
_NUMBER = re.compile(
    r"[-+\u2212($\s]{0,4}[.,]?\d[\d.,'\u2019\s]{0,40}(e[-+]?\d+)?\s*([-)%$]|mwh?|\$/mwh)?", re.I
)
_HOUR_SPAN = re.compile(r"([0-9]{2})\s?[-\u2013]\s?([0-9]{2})")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+\s*([,;\t|]|$))")
_OWN_UNIT = re.compile(r"-?|mwh?|(\$|usd)(/mwh)?|p\.?u\.?|fraction", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"[kg]?wh?|%|°?[cf]|deg|eur|\S{1,4}/\S{1,6}", re.IGNORECASE)
_TIME_WORDS = re.compile(
    r"\b(date|time|datetime|timestamp|timestep|hours?|hr|he|period|snapshots?|interval|mtu|utc"
    r"|year|month|day|datum|zeit|stunde|fecha|hora|heures?)\b|^[th]$"
)


def fold(name: str) -> str:
    """A name without letter case, spaces, underscores or ways of composing accents."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def as_name(cell: str) -> str:
    """Bus 12 becomes 12.0 in a column that a data frame holds as floats."""
    return cell[:-2] if cell.endswith((".0", ",0")) and cell[:-2].isdigit() else cell


def words(heading: str) -> str:
    """'HourEnding_UTC' as 'hour ending utc'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None and not is_stamp(cell)


def is_gap(cell: str) -> bool:
    return cell.casefold() in _GAPS


def is_stamp(cell: str) -> bool:
    return len(cell) > 5 and parse_stamp(cell) is not None


def is_clock(cell: str) -> bool:
    """A time of day such as 05:00, or an hour written as 05 - 06."""
    if span := _HOUR_SPAN.fullmatch(cell):
        start, end = int(span[1]), int(span[2])
        return start < 24 and end in (start + 1, (start + 1) % 24)
    return ":" in cell and parse_clock(cell) is not None


def is_unit(cell: str) -> bool:
    return bool(_OWN_UNIT.fullmatch(cell) or _OTHER_UNIT.fullmatch(cell))


def with_unit(name: str, unit: str) -> str:
    """A unit that would need converting joins the name, which then matches no bus."""
    foreign = _OTHER_UNIT.fullmatch(unit) and not _OWN_UNIT.fullmatch(unit)
    return f"{name} ({unit})" if foreign else name


def is_comment(text: str) -> bool:
    text = text.lstrip(" ")
    return text.startswith(("#", "```")) and not _SPREADSHEET_ERROR.match(text)


def is_time_heading(cell: str) -> bool:
    return not cell[:1].isdigit() and _TIME_WORDS.search(words(cell)) is not None


def listed(names: Sequence[str], most: int = 6) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(f"'{name}'" for name in names[:most]) + more
