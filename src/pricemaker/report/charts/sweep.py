"""Charts of a sweep: along the key with most values, and a line for each choice of the others."""

from collections.abc import Sequence
from itertools import cycle

import plotly.graph_objects as go

from pricemaker.model.words import size_unit
from pricemaker.report.charts.theme import money_scale, new_figure, plain, relabelled
from pricemaker.report.sweep_story import candidates_of, value_text
from pricemaker.sweeps import Sweep, as_label

_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")


def sweep_charts(sweep: Sweep) -> dict[str, go.Figure]:
    solutions = [run.solution for run in sweep.runs]
    scale = money_scale([found.gain for found in solutions])
    gains = [found.gain / scale.divisor for found in solutions]
    charts = {"gain": _lines(sweep, gains, f"Gain ({scale.unit})")}
    for name in candidates_of(sweep):
        sizes = [found.build.get(name, 0.0) for found in solutions]
        title = f"Best size of {plain(name, 20)} ({size_unit(name)})"
        charts[f"size:{name}"] = _lines(sweep, sizes, title)
    return {name: relabelled(chart, sweep._study.currency) for name, chart in charts.items()}


def _lines(sweep: Sweep, heights: Sequence[float], title: str) -> go.Figure:
    values = [run.values for run in sweep.runs]
    along = max(values[0], key=lambda key: len({value_text(each[key]) for each in values}))
    is_numeric = not any(isinstance(as_label(each[along]), str) for each in values)
    lines: dict[str, list[tuple[float | str, float]]] = {}
    for each, height in zip(values, heights, strict=True):
        name = ", ".join(f"{key} = {value_text(each[key])}" for key in each if key != along)
        x = as_label(each[along]) if is_numeric else plain(value_text(each[along]), 24)
        lines.setdefault(name, []).append((x, height))
    figure = new_figure(plain(along), title, 340, showlegend=len(lines) > 1)
    for (name, points), dash in zip(lines.items(), cycle(_DASHES)):
        xs, ys = zip(*(sorted(points) if is_numeric else points), strict=True)
        figure.add_scatter(
            x=xs,
            y=ys,
            name=plain(name),
            mode="lines+markers" if is_numeric else "markers",
            line={"dash": dash},
            marker={"size": 8},
            hovertemplate=f"{plain(name)}<br>%{{x}}<br>%{{y:,.2f}}<extra></extra>",
        )
    figure.update_xaxes(type="linear" if is_numeric else "category")
    return figure.update_yaxes(rangemode="tozero")
