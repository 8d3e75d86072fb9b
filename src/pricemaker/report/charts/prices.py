"""Price duration, before and after."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricemaker.model.arrays import Floats
from pricemaker.report.charts.theme import BLUE, GREY, new_figure


def price_duration(table: pd.DataFrame, is_built: bool) -> go.Figure:
    """`table` holds one place's rows of `Explanation.price_duration`."""
    figure = new_figure("Share of the time above (%)", "Price ($/MWh)", 290, showlegend=is_built)
    lines = [("before", "Today", {"color": GREY, "width": 4 if is_built else 2.2})]
    lines += [("after", "With the build", {"color": BLUE, "width": 1.8})] * is_built
    for column, name, line in lines:
        figure.add_scatter(
            x=100 * table["share_of_time"].to_numpy(),
            y=table[column].to_numpy(),
            name=name,
            mode="lines",
            line=line,
            hovertemplate=f"{name}: above %{{y:,.2f}} $/MWh<br>%{{x:.1f}}% of the time"
            "<extra></extra>",
        )
    return figure.update_xaxes(range=[0, 100]).update_yaxes(range=cut_range(table))


def cut_range(table: pd.DataFrame) -> list[float] | None:
    """The prices to show, where a few spikes would flatten the rest. None shows all."""
    prices: Floats = table[["before", "after"]].to_numpy()
    usual = prices[table["share_of_time"].between(0.05, 0.95).to_numpy()]
    if not usual.size:
        return None
    room = max(np.ptp(usual), 0.2 * np.abs(usual).max(), 1.0)
    if np.ptp(prices) < 4 * room:
        return None
    low, high = max(prices.min(), usual.min() - room), min(prices.max(), usual.max() + room)
    return [float(low - 0.05 * room), float(high + 0.05 * room)]
