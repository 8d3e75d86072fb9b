"""The report's tables. Long ones keep their leading rows, and say so."""

from collections.abc import Callable, Mapping
from math import isfinite
from typing import Any

import pandas as pd

from pricemaker.analysis.explain.bottlenecks import UPRATING
from pricemaker.analysis.screen.screening import Screening
from pricemaker.model.words import megawatts, size_unit
from pricemaker.report import story
from pricemaker.report.charts.money import SITES_SHOWN
from pricemaker.report.findings import Findings
from pricemaker.report.page.html import Html, paragraph, subheading, table

_ACCOUNTS = {
    "consumer_payments": "Consumers' payments ($/year)",
    "generator_revenue": "Generators' revenue ($/year)",
    "congestion_rent": "Congestion rent ($/year)",
    "system_cost": "System cost ($/year)",
    "shed_mwh": "Load shed (MWh/year)",
}
_whole, _cents, _share = "{:z,.0f}".format, "{:z,.2f}".format, "{:z.1%}".format

Columns = Mapping[str, tuple[str, Callable[[Any], str]]]  # by column: its heading, and its format


def sites(screening: Screening) -> Html:
    columns: Columns = {
        "mw": ("Best size (MW)" if screening.mw is None else "Size (MW)", megawatts),
        "gain": ("Gain ($/year)", _whole),
        "break_even_cost": ("Breaks even at ($/MW-year)", _whole),
        "new_margin": ("New margin ($/year)", _whole),
        "investment_cost": ("Investment ($/year)", _whole),
        "owned_change": ("Owned plants ($/year)", _whole),
    }
    if screening.ranked_by != "gain":
        columns = {**columns, "objective_gain": ("Risk-averse gain ($/year)", _whole)}
    return _titled("Sites", "Bus", screening.table(), columns, SITES_SHOWN)


def build(findings: Findings) -> Html:
    frame = findings.evaluation.tables["build"]
    frame["taker"] = pd.Series(findings.why.price_taker.build)
    for key in ("mw", "taker"):
        frame[key] = [f"{megawatts(mw)} {size_unit(str(name))}" for name, mw in frame[key].items()]
    columns: Columns = {
        "bus": ("Bus", str),
        "mw": ("Size", str),
        "investment_cost": ("Investment ($/year)", _whole),
        "taker": ("A price-taker's size", str),
    }
    return _titled("The build", "Candidate", frame, columns)


def new_plants(findings: Findings) -> Html:
    columns: Columns = {
        "bus": ("Bus", str),
        "energy_mwh": ("Energy (MWh/year)", _whole),
        "curtailed_share": ("Curtailed", _share),
        "capture_price": ("Capture price ($/MWh)", _cents),
        "margin": ("Margin ($/year)", _whole),
        "npv": ("Net present value ($)", _whole),
        "irr": ("Rate of return", _share),
    }
    return _titled("New plants", "Plant", findings.why.new_plants, columns)


def owned_plants(findings: Findings) -> Html:
    if not findings.built:
        return Html("")
    columns: Columns = {
        "bus": ("Bus", str),
        "margin_before": ("Margin today ($/year)", _whole),
        "margin_after": ("Margin after ($/year)", _whole),
        "change": ("Change ($/year)", _whole),
    }
    plants = findings.why.owned_plants.sort_values("change", key=lambda change: -change.abs())
    return _titled("Plants already owned", "Plant", plants, columns, 15)


def lines(findings: Findings) -> Html:
    columns: Columns = {
        "hours_before": ("Full today (h/year)", _whole),
        "hours_after": ("Full after (h/year)", _whole),
        "rent_before": ("Rent today ($/year)", _whole),
        "rent_after": ("Rent after ($/year)", _whole),
    }
    if not findings.built:
        columns = {name: column for name, column in columns.items() if name.endswith("before")}
    frame = findings.why.lines
    return _titled("Congested lines", "Line", _with_ends(findings, frame), columns, 8)


def bottlenecks(findings: Findings) -> Html:
    columns: Columns = {
        "extra_mw": ("Change in best size (MW)", "{:+z,.1f}".format),
        "extra_gain": ("Change in gain ($/year)", _whole),
    }
    frame = _with_ends(findings, findings.why.bottlenecks)
    return _titled(f"If one line were rated {UPRATING:.0%} higher", "Line", frame, columns)


def accounts(findings: Findings) -> Html:
    headings = {"before": "Today", "after": "With the build", "change": "Change"}
    columns = {name: (headings[name], _whole) for name in headings if findings.built}
    frame = findings.why.accounts.rename(index=_ACCOUNTS)
    return _titled("The market's accounts", "", frame, columns or {"before": ("Today", _whole)})


def sizes(findings: Findings) -> Html:
    """Of one site, the sentences say it all."""
    if len(frame := findings.how_sure.sizes) == 1:
        return Html("")
    ranges = {
        f"within_{percent}": [story.size_range(findings, name, percent) for name in frame.index]
        for percent in (1, 5)
    }
    ranges["fall"] = [
        story.distance_words(distance, size_unit(str(name))) if isfinite(distance) else ""
        for name, distance in frame["fall_distance_mw"].items()
    ]
    columns: Columns = {
        "within_1": ("Whole build's gain within 1% (MW)", str),
        "within_5": ("Whole build's gain within 5% (MW)", str),
        "fall": ("Steep fall", str),
        "annual_cost": ("Cost ($/MW-year)", _whole),
        "break_even_cost": ("Break-even ($/MW-year)", _whole),
        "highest_paying_cost": ("No size pays above ($/MW-year)", _whole),
    }
    title = "Each site's size, with the others held"
    return Html(_titled(title, "Candidate", frame.assign(**ranges), columns) + in_mwh(findings))


def in_mwh(findings: Findings) -> Html:
    """Goes under a table whose headings say MW."""
    names = [c.name for c in findings.study.candidates if c.energy_of is not None]
    return paragraph(f"For {story.listed(names)}, read MWh for MW." if names else "")


def _with_ends(findings: Findings, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.rename(index=lambda name: story.line_name(findings, name))


def _titled(
    title: str, corner: str, frame: pd.DataFrame, columns: Columns, most: int | None = None
) -> Html:
    """A column with no value is left out, and so is a table with no rows."""
    if frame.empty:
        return Html("")
    if most is not None and len(frame) > most:
        title, frame = f"{title}: the leading {most} of {len(frame):,}", frame.head(most)
    kept = {name: column for name, column in columns.items() if frame[name].notna().any()}
    rows = [
        [str(label), *(_cell(row[name], write) for name, (_, write) in kept.items())]
        for label, row in frame.iterrows()
    ]
    headings = [corner, *(heading for heading, _ in kept.values())]
    return Html(subheading(title) + table(headings, rows, 1 + ("bus" in kept)))


def _cell(value: Any, write: Callable[[Any], str]) -> str:
    is_missing = value == "" or (isinstance(value, float) and not isfinite(value))
    return "\N{EN DASH}" if is_missing else write(value)
