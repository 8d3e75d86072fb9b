"""What the comparisons with published prices of RTS-GMLC share."""

from typing import Any

import pandas as pd

import pricemaker

Figures = dict[str, float]
LINKS = ["storage", "commitment", "ramps", "reserves"]  # what `leave_out` drops of RTS-GMLC


def span(published: pd.DataFrame) -> dict[str, Any]:
    """The study's [hours] for the days that `published` covers."""
    return {"first_day": published.index[0].date(), "last_day": published.index[-1].date()}


def prices_of(study: pricemaker.Study, like: pd.DataFrame) -> pd.DataFrame:
    prices = pricemaker.clear(study).prices
    return prices.set_axis(pd.to_datetime(prices.index)).loc[like.index, like.columns]


def differences(ours: pd.DataFrame, theirs: pd.DataFrame) -> Figures:
    """Over all buses and hours."""
    difference = (ours - theirs).abs().stack()
    return {
        "Mean price, $/MWh": ours.stack().mean(),
        "Prices under 1 $/MWh, %": 100 * (ours < 1).stack().mean(),
        "Mean absolute difference, $/MWh": difference.mean(),
        "Median absolute difference, $/MWh": difference.median(),
    }


def as_markdown(rows: dict[str, Figures]) -> str:
    figures = list(next(iter(rows.values())))
    lines = [f"| | {' | '.join(figures)} |", "|---" + "|--:" * len(figures) + "|"]
    for name, row in rows.items():
        lines.append(f"| {name} | {' | '.join(f'{value:z.2f}' for value in row.values())} |")
    return "\n".join(lines)
