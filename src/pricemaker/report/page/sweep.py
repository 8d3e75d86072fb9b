"""The page of a sweep."""

from pricemaker.model.words import money
from pricemaker.report.charts.sweep import sweep_charts
from pricemaker.report.page import html
from pricemaker.report.page.summary import data_cautions, subject
from pricemaker.report.sweep_story import run_table
from pricemaker.sweeps import Sweep

_MOST_CHARTS = 12


def sweep_text(sweep: Sweep) -> str:
    study, charts = sweep._study, sweep_charts(sweep)
    gains = [run.solution.gain for run in sweep.runs]
    headings, *rows = run_table(sweep)
    sizes = [
        html.exhibit(chart, f"The best size of {name.removeprefix('size:')}")
        for name, chart in charts.items()
        if name != "gain"
    ]
    changes = [f"Changed after loading: {change}" for change in study.changes]
    return html.page(
        subject(study, "Sweep"),
        f"The best gain runs from {money(min(gains))} to {money(max(gains))} a year",
        f"{sweep._headline()}. Each run is sized afresh, and is not stressed.",
        data_cautions(study),
        html.caution("Warnings", sweep.warnings),
        html.section(
            "Gain and size",
            html.exhibit(charts["gain"], "The gain of each run's best build"),
            html.side_by_side(*sizes[:_MOST_CHARTS]),
        ),
        html.section(
            "The runs", html.table(headings, rows), html.bullets([*study.notes, *changes])
        ),
        currency=study.currency,
    )
