"""Figures 4 to 6: the 118-bus tests."""

from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricemaker.io.example.section_six import MEAN_FACTORS
from pricemaker.model.hours import HOURS_PER_YEAR
from pricemaker.report.charts import theme
from pricemaker.report.paper.experiments import DESCENT_FACTORS, Experiments

_FACTOR_COLOURS = dict(zip(MEAN_FACTORS, (theme.GREEN, theme.BLUE, theme.ORANGE), strict=True))
_SITE_COLOURS = (theme.BLUE, theme.ORANGE, theme.GREEN, theme.AMBER, theme.PINK, theme.SKY)
_NAMED_SITES = len(_SITE_COLOURS)  # the largest; the others are grey
_MOST_POINTS = 200  # of one line


def cost_chart(experiments: Experiments, bus: int) -> go.Figure:
    """Figure 4."""
    figure = theme.new_figure("Capacity (MW)", "Cost ($/h)", 320)
    for mean, colour in _FACTOR_COLOURS.items():
        fine, coarse = (
            runs[bus, mean].solution.tables["surface"]
            for runs in (experiments.fine_grids, experiments.grids)
        )
        for surface, column, name, style in (
            (fine, "profit", f"Factor {mean:g}", {"line": {"color": colour}}),
            (fine, "new_margin", "New unit", {"line": {"color": colour, "dash": "dot"}}),
            (coarse, "profit", "Grid point", {"marker": {"color": colour, "size": 6}}),
        ):
            figure.add_scatter(
                x=surface[f"wind{bus}_mw"],
                y=-surface[column] / HOURS_PER_YEAR,
                name=name,
                mode="lines" if "line" in style else "markers",
                legendgroup=str(mean),
                showlegend=name.startswith("Factor"),
                **style,
            )
    return figure.update_yaxes(nticks=8)


def descent_chart(experiments: Experiments, bus: int) -> go.Figure:
    """Figure 5."""
    figure = _iteration_figure()
    for mean in DESCENT_FACTORS:
        colour, name = _FACTOR_COLOURS[mean], f"Factor {mean:g}"
        iterates = experiments.descents[bus, mean].solution.tables["iterates"]
        for start, rows in iterates.groupby("start"):
            _add_average(figure, rows, f"wind{bus}", colour, name, is_listed=start == 1)
        optimum = experiments.optima[bus, mean].solution.build[f"wind{bus}"]
        figure.add_hline(optimum, line={"color": colour, "dash": "dash", "width": 1})
    return figure


def joint_descent_chart(experiments: Experiments, count: int) -> go.Figure:
    """Figure 6."""
    figure, solution = _iteration_figure(), experiments.joint_descents[count].solution
    iterates = solution.tables["iterates"].query("start == 2")  # the random one
    by_size = sorted(solution.build, key=lambda name: -iterates[f"{name}_mw_average"].iloc[-1])
    colours = cycle(_SITE_COLOURS)
    for rank, site in enumerate(by_size):
        is_named = rank < _NAMED_SITES
        colour, name = next(colours) if is_named else theme.GREY, site.replace("wind", "Bus ")
        _add_average(figure, iterates, site, colour, name, is_named)
    return figure


def _iteration_figure() -> go.Figure:
    figure = theme.new_figure("Iteration", "Moving average (MW)", 320)
    return figure.update_xaxes(type="log", dtick=1).update_yaxes(rangemode="tozero")


def _add_average(
    figure: go.Figure, rows: pd.DataFrame, site: str, colour: str, name: str, is_listed: bool
) -> None:
    shown = rows.iloc[np.unique(np.geomspace(1, len(rows), _MOST_POINTS).round().astype(int)) - 1]
    figure.add_scatter(
        x=shown["iteration"],
        y=shown[f"{site}_mw_average"],
        name=name,
        mode="lines",
        line={"color": colour, "width": 1.5},
        legendgroup=name,
        showlegend=is_listed,
    )
