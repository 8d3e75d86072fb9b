"""What well-known exports mean but do not say. The study's own keys outrank these."""

from dataclasses import dataclass, field

from pricemaker.io.series.keys import SeriesKeys
from pricemaker.io.series.layout.cells import fold
from pricemaker.io.series.layout.header import Header


@dataclass(frozen=True)
class Export:
    name: str
    headings: tuple[str, ...] = ()  # any of these marks it, folded
    title: str | None = None  # or this, above the header
    keys: dict[str, object] = field(default_factory=dict)


_US: dict[str, object] = {"date_order": "mdy", "decimal": "."}
_EUROPE: dict[str, object] = {"date_order": "dmy"}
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
)


def with_export_keys(keys: SeriesKeys, header: Header, separator: str | None) -> SeriesKeys:
    headings = {fold(name) for name in header.names[:20]}
    titles = fold(" ".join(header.above))
    for export in _EXPORTS:
        if headings.intersection(export.headings) or (export.title and export.title in titles):
            known = {key: value for key, value in export.keys.items() if getattr(keys, key) is None}
            if separator != ",":  # saved again by a spreadsheet, in its own locale
                known = {key: known[key] for key in known.keys() - {"decimal", "date_order"}}
            return keys.model_copy(update=known)
    return keys


def implied_zone(header: Header, heading: str) -> str | None:
    """Renewables.ninja heads its UTC column 'time', with or without its comment lines."""
    headings = {fold(name) for name in header.names[:20]}
    ninja = "renewables.ninja" in fold(" ".join(header.above))
    known = ninja or headings >= {"localtime", "electricity"}
    return "UTC" if known and fold(heading) == "time" else None
