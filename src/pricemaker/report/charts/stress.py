"""Charts of the stress cases."""

import numpy as np
import plotly.graph_objects as go

from pricemaker.analysis.stress.recommendation import Stress
from pricemaker.report.charts.theme import BLUE, GREY, INK, ORANGE, money_scale, new_figure, plain
from pricemaker.report.stress_story import optimum_name

_POINTS = 400


def stress_gains(stress: Stress) -> go.Figure:
    """A row a case: the gain of the recommended build, and of the optimum."""
    cases, rows = stress.cases, np.arange(len(stress.cases))
    pairs = cases[["optimum_gain", "recommended_gain"]].to_numpy()
    scale = money_scale(pairs)
    figure = new_figure(f"Gain ({scale.unit})", "", 100 + 26 * len(rows), showlegend=True)
    for row, (start, stop) in enumerate((pairs / scale.divisor).tolist()):
        line = {"color": GREY, "width": 1}
        figure.add_shape(type="line", x0=start, x1=stop, y0=row, y1=row, line=line, layer="below")
    for gains, name, marker in (
        (pairs[:, 0], optimum_name(stress), {"color": "white", "line": {"color": INK, "width": 2}}),
        (pairs[:, 1], "Recommended", {"color": ORANGE, "symbol": "diamond"}),
    ):
        figure.add_scatter(
            x=gains / scale.divisor,
            y=rows,
            name=name,
            mode="markers",
            marker={"size": 10, **marker},
            hovertemplate=f"{name}<br>%{{x:,.2f}} {scale.unit}<extra></extra>",
        )
    labels = {"tickvals": rows, "ticktext": [plain(name, 26) for name in cases.index]}
    figure.update_yaxes(range=[len(rows) - 0.5, -0.5], showgrid=False, zeroline=False, **labels)
    figure.update_yaxes(tickfont={"size": 10, "color": INK})
    figure.update_xaxes(showgrid=True, rangemode="tozero")
    return figure.update_layout(legend={"x": 1, "xanchor": "right"})


def stress_curves(stress: Stress) -> go.Figure:
    """One site's gain against its size, in each case."""
    ((name, recommended),) = stress.recommended.build.items()
    allowed, tops = stress._cases[0].profit_model.allowed, stress.builds[name]
    reach = min(float(allowed.upper[0]), 1.25 * max(tops.max(), recommended) or np.inf)
    sizes = np.union1d(np.linspace(0, reach, _POINTS), [*tops, recommended])
    curves = np.array([case.gains_along(np.zeros(1), np.ones(1), sizes) for case in stress._cases])
    scale = money_scale(curves.max() if curves.max() > 0.01 else curves)
    figure = new_figure(f"Size of {plain(name, 28)} (MW)", f"Gain ({scale.unit})", 380)
    for number, case in reversed(list(enumerate(stress._cases))):  # the study's own on top
        figure.add_scatter(
            x=sizes,
            y=curves[number] / scale.divisor,
            mode="lines",
            name="A stress case" if number else case.name,
            showlegend=number < 2,
            line={"color": GREY, "width": 1.1} if number else {"color": BLUE, "width": 2.4},
            hovertemplate=f"{plain(case.name)}<br>%{{x:,.1f}} MW<br>%{{y:,.2f}} {scale.unit}"
            "<extra></extra>",
        )
    for label, mw, line in (
        ("Recommended", recommended, {"color": ORANGE, "width": 2}),
        (optimum_name(stress), stress.optimum.build[name], {"color": INK, "dash": "dot"}),
    ):
        figure.add_vline(mw, line={"width": 1.2, **line}, name=label, showlegend=True)
    if (peak := curves.max()) > 0.01:
        lowest = max(curves.min(), -0.6 * peak)
        figure.update_yaxes(range=np.array([lowest - 0.03 * peak, 1.05 * peak]) / scale.divisor)
    return figure.update_layout(showlegend=True)
