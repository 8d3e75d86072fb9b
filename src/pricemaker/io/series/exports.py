"""What well-known exports mean but do not say. The study's own keys outrank these."""

from dataclasses import dataclass, field

from pricemaker.io.series.keys import SeriesKeys
from pricemaker.io.series.layout.cells import fold, is_number
from pricemaker.io.series.layout.header import Header
from pricemaker.io.series.time.file_zone import FileZone, fixed_zone


@dataclass(frozen=True)
class Export:
    name: str
    marks: tuple[str, ...] = ()  # any of these marks it: folded headings, joined by spaces
    title: str | None = None  # or this, above the header
    keys: dict[str, object] = field(default_factory=dict)
    zone: str | None = None
    mark_ends: bool | None = None
    unit: str = ""  # of the values, where each step of a day has a column
    is_typed: bool = False  # only in files of typed records


_US: dict[str, object] = {"date_order": "mdy", "decimal": "."}
_EUROPE: dict[str, object] = {"date_order": "dmy"}
_AEMO = ("settlementdate region", "settlementdate regionid", "settlementdate duid")
_ERCOT_MARKS = ("repeatedhourflag", "dstflag", "settlementpoint", "settlementpointname")
_ERCOT_HOURS = tuple(f"deliverydate hourending {mark}" for mark in _ERCOT_MARKS)
_ERCOT_INTERVALS = tuple(f"deliveryhour deliveryinterval {mark}" for mark in _ERCOT_MARKS)
_EXPORTS = (
    Export("PJM Data Miner", ("datetimebeginningutc", "datetimebeginningept"), keys=_US),
    Export(
        "EIA-930", ("utctimeatendofhour", "localtimeatendofhour", "timestamp(hourending)"), keys=_US
    ),
    Export("ENTSO-E", ("mtu(cet)", "time(cet)"), keys={**_EUROPE, "time_zone": "Europe/Brussels"}),
    Export(
        "ENTSO-E",
        ("mtu", "mtu(utc)", "mtu(cet/cest)", "mtu(eet/eest)", "mtu(wet/west)", "time(cet/cest)"),
        keys=_EUROPE,
    ),
    Export("PVWatts", title="pvwatts", keys={"hour_ending": False, "decimal": "."}),
    Export("Renewables.ninja", title="renewables.ninja", keys={"decimal": "."}),
    Export("PVGIS", ("time hsun",), zone="UTC"),
    Export("AEMO", (*_AEMO, "intervaldatetime regionid"), zone="+10:00", mark_ends=True),
    Export(
        "AEMO", ("settlementdate spotprice($/mwh)",), keys=_EUROPE, zone="+10:00", mark_ends=True
    ),
    Export("BPA", title="bpabalancingauthority", keys=_US, zone="America/Los_Angeles"),
    Export("DWD", ("stationsid messdatum",), zone="UTC"),
    Export("Energinet", ("hourdk", "timedk", "minutes5dk"), zone="Europe/Copenhagen"),
    Export("ERCOT", ("hourending coast", "hourend coast"), keys=_US, zone="America/Chicago"),
    Export("ERCOT", _ERCOT_INTERVALS, keys={**_US, "hour_ending": True}, zone="America/Chicago"),
    Export("ERCOT", _ERCOT_HOURS, keys=_US, zone="America/Chicago"),
    Export("ERCOT", ("date fuel settlementtype",), keys=_US, zone="America/Chicago", unit="MWh"),
    Export("IESO", ("hour ontariodemand", "hour hoep"), zone="-05:00"),
    Export(
        "ISO New England", ("date hourending",), keys=_US, zone="America/New_York", is_typed=True
    ),
    Export("MISO", ("node type value he1",), keys=_US, zone="-05:00"),
    Export("NESO", ("settlementdate settlementperiod nd",), zone="Europe/London"),
    Export("Nord Pool", ("hours sys", "hours se1 se2"), keys=_EUROPE, zone="Europe/Oslo"),
    Export("NYISO", ("timestamp ptid", "timestamp nyiso"), keys=_US, zone="America/New_York"),
    Export("NYISO", ("timestamp fuelcategory",), keys=_US, zone="America/New_York"),
    Export("SMARD", ("datumvon datumbis",), zone="Europe/Berlin"),
    Export("SPP", ("interval gmtintervalend",), keys=_US, zone="America/Chicago", mark_ends=True),
)


def find_export(header: Header, *, is_typed: bool) -> Export:
    headings, titles = {fold(name) for name in header.names[:20]}, _titles(header)
    for export in _EXPORTS:
        is_headed = any(headings.issuperset(mark.split()) for mark in export.marks)
        if (is_headed and is_typed >= export.is_typed) or (export.title and export.title in titles):
            return export
    return Export("")


def with_export_keys(keys: SeriesKeys, export: Export, separator: str | None) -> SeriesKeys:
    known = {key: value for key, value in export.keys.items() if getattr(keys, key) is None}
    if separator == ";" or (separator != "," and export.zone is None):
        # Saved again by a spreadsheet, in its own locale.
        known = {key: known[key] for key in known.keys() - {"decimal", "date_order"}}
    return keys.model_copy(update=known)


def implied_zone(header: Header, export: Export, heading: str) -> FileZone | None:
    # Renewables.ninja heads its UTC column 'time', with or without its comment lines.
    headings = {fold(name) for name in header.names[:20]}
    is_ninja = "renewables.ninja" in _titles(header) or headings >= {"localtime", "electricity"}
    if is_ninja and fold(heading) == "time":
        return FileZone("UTC", "exact", is_tentative=False)
    # TMY3 starts with the station: number, name, state, hours from UTC, latitude and longitude.
    station = header.above[0] if header.above else []
    if len(station) >= 7 and station[0].isdigit() and all(map(is_number, station[3:7])):
        hours = station[3].removeprefix("-").replace(".", "", 1)
        return fixed_zone(float(station[3])) if hours.isdecimal() else None
    return None if export.zone is None else FileZone(export.zone, "implied")


def _titles(header: Header) -> str:
    return fold(" ".join(cells[0] for cells in header.above if cells))
