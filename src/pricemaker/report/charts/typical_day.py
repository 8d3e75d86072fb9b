"""A typical day, before and after the build."""

import pandas as pd
import plotly.graph_objects as go

from pricemaker.report.charts.theme import AMBER, BLUE, GREEN, GREY, new_figure

_BEFORE, _AFTER = "Today", "With the build"
# By chart: its axis, then the column, name and colour of each line.
_CHARTS = {
    "price": ("Price ($/MWh)", [("price_before", _BEFORE, GREY), ("price_after", _AFTER, BLUE)]),
    "output": (
        "Output (MW)",
        [("new_output_mw", "New plants", AMBER), ("battery_mw", "Batteries", BLUE)],
    ),
    "charge": ("State of charge (MWh)", [("battery_mwh", "Batteries", GREEN)]),
    "commitment": (
        "Capacity that is on (MW)",
        [("committed_mw_before", _BEFORE, GREY), ("committed_mw_after", _AFTER, BLUE)],
    ),
}


def typical_day(table: pd.DataFrame | None, is_built: bool) -> dict[str, go.Figure]:
    """`table` is `Explanation.typical_day`. A line that is zero all day is left out."""
    if table is None or len(table) < 2:
        return {}
    charts = {}
    for chart, (axis, lines) in _CHARTS.items():
        shown = [
            line
            for line in lines
            if table[line[0]].abs().max() > 1e-6 and (is_built or line[1] != _AFTER)
        ]
        figure = new_figure("Hour of the day", axis, 270, showlegend=len(lines) > 1 and is_built)
        for column, name, colour in shown:
            figure.add_scatter(
                x=table.index.to_numpy(),
                y=table[column].to_numpy(),
                name=name,
                mode="lines",
                line={"color": colour, "width": 4 if colour == GREY and is_built else 2.2},
                hovertemplate=f"{name}: %{{y:,.1f}} in hour %{{x}}<extra></extra>",
            )
        if shown:
            charts[f"typical_day:{chart}"] = figure.update_xaxes(dtick=6)
    return charts
