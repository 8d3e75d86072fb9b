"""The zone of stamps that do not each carry one, from what else the file says."""

import re
from contextlib import suppress
from datetime import tzinfo
from typing import Literal, NamedTuple

import numpy as np

from pricemaker.io.series.layout.cells import fold, words
from pricemaker.io.series.time.stamp import HOUR, ZONE_HOURS, parse_offset
from pricemaker.io.series.time.zones import find_zone, standard_time, zone_in_heading
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError

# In Europe a winter name usually stands for the local clock; in America it means what it says.
_LOCAL_CLOCKS = {
    "Europe/Brussels": r"cet|cest|mez|mesz",
    "Europe/Athens": r"eet|eest",
    "America/New_York": r"edt|eastern( prevailing)? time",
    "America/Chicago": r"cdt|central( prevailing)? time",
    "America/Denver": r"mdt|mountain( prevailing)? time",
    "America/Los_Angeles": r"pdt|pacific( prevailing)? time",
    "Australia/Sydney": r"aedt",
    "-05:00": r"est|eastern standard time",
    "-06:00": r"cst|central standard time",
    "-07:00": r"mst|mountain standard time",
    "-08:00": r"pst|pacific standard time",
    "+10:00": r"aest",
    "UTC": r"z|ut|universal time",
}
_AFTER_AN_INTERVAL = re.compile(
    r"\d:\d\d.*\d:\d\d(?::\d\d)?(?: ?[ap]m)? ?\(?([a-z/]+(?:[-+][\d:]+)?|[-+]\d\d:?\d\d)\)?$"
    r"|[(\[ ]([a-z]+/[a-z_/]+)[)\]]?$",
    re.IGNORECASE,
)
_DETAILS = ("utcoffsetseconds", "timezone", "timereference", "utcoffset")


class FileZone(NamedTuple):
    """`time_zone` replaces an "implied" zone, and a "loose" one that has its standard time."""

    name: str
    rank: Literal["exact", "loose", "implied"]
    is_tentative: bool = True  # dropped if the stamps do not fit it; lent to series with no zone

    def clock(self, key: tzinfo | None, place: object) -> tzinfo:
        own = find_zone(self.name, place)
        if key is None or self.rank == "exact":
            return own
        return key if self.rank == "implied" or standard_time(key) == standard_time(own) else own


def zone_of_heading(heading: str) -> FileZone | None:
    if name := zone_in_heading(heading):
        return _stated(name)._replace(is_tentative=False)
    return zone_of_text(heading)


def zone_of_text(text: str) -> FileZone | None:
    if city := re.search(r"\b[A-Z][a-z]+(/[A-Z][A-Za-z_]+)+", text):
        with suppress(InputError):
            find_zone(city[0], "")
            return _stated(city[0])
    if parse_offset(text) is not None:
        return _stated(text)
    spelled = words(text)
    names = (name for name, marks in _LOCAL_CLOCKS.items() if re.search(rf"\b({marks})\b", spelled))
    name = zone_in_heading(text) or next(names, None)
    return None if name is None else _stated(name)


def zone_of_details(above: list[list[str]]) -> FileZone | None:
    """From "Time zone: UTC" above the table, or from a row of names over a row of values."""
    details: dict[str, str] = {}
    for cells, below in zip(above, [*above[1:], []], strict=False):
        if len(cells) > 2:
            details.update(zip(map(fold, cells), below, strict=False))
        elif pair := re.fullmatch(r"#* *([^:=]+)[:=]+ *(.+)", ":".join(cells)):
            details[fold(pair[1])] = pair[2]
    for key in (key for key in _DETAILS if key in details):
        if re.fullmatch(r"[-+]?\d{1,5}(\.\d+)?", details[key]):
            return fixed_zone(float(details[key]) / (HOUR if "seconds" in key else 1))
        if zone := zone_of_text(details[key]):
            return zone
    titles = " ".join(cell for cells in above for cell in cells).lower()
    is_utc = re.search(r"\bin (utc|gmt)\b(?! ?[-+])", titles) and "local" not in titles
    return _stated("UTC") if is_utc else None


def fixed_zone(hours: float) -> FileZone | None:
    whole, minutes = divmod(round(abs(hours) * 60), 60)
    name = f"{'-' if hours < 0 else '+'}{whole:02}:{minutes:02}"
    return FileZone(name, "exact") if whole <= 14 else None


def zones_after_stamps(cells: list[str]) -> list[str] | None:
    """The "UTC" of each "00:00 - 01:00 (UTC)"; None unless every cell has one."""
    zones = []
    for cell in cells:
        if (found := _AFTER_AN_INTERVAL.search(cell)) is None:
            return None
        zones.append(found[1] or found[2])
    return zones


def offsets_of(zones: list[str]) -> Floats | None:
    """Seconds east of UTC; None unless each is a name such as EDT, or an offset."""
    offsets = [
        ZONE_HOURS[zone] * HOUR
        if zone in ZONE_HOURS
        else parse_offset(re.sub("^(utc|gmt)", "", zone))
        for zone in map(fold, zones)
    ]
    return None if None in offsets else np.array(offsets, float)


def _stated(name: str) -> FileZone:
    return FileZone(name, "exact" if name == "UTC" else "loose")
