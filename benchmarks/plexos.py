"""RTS-GMLC's prices against its two published weeks of PLEXOS results.

    python -m benchmarks.plexos STUDY FOLDER

STUDY is the RTS-GMLC study of docs/tutorials/public-data.md. FOLDER holds PLEXOS's
day-ahead prices and commitment.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import pricemaker
from pricemaker.model.hours import Hourly, Hours

_THERMAL = ("Oil", "Coal", "NG", "Nuclear")


def compare(study: pricemaker.Study, folder: Path) -> dict[str, dict[str, float]]:
    """Figures over all buses and hours, for the study as it is and with PLEXOS's commitment."""
    theirs = _read(folder, "price")
    rows = pd.to_datetime(study.hours.labels).get_indexer(theirs.index)
    as_is = pricemaker.clear(study).prices.iloc[rows]
    committed = pricemaker.clear(_committed(study, rows, _read(folder, "commitment"))).prices
    runs = {"PLEXOS": theirs, "The study": as_is, "With PLEXOS's commitment": committed}
    return {
        name: _figures(prices[theirs.columns].to_numpy(), theirs.to_numpy())
        for name, prices in runs.items()
    }


def _read(folder: Path, what: str) -> pd.DataFrame:
    return pd.read_csv(folder / f"PLEXOS_DA_solution_{what}.csv", index_col=0, parse_dates=True)


def _committed(study: pricemaker.Study, rows: np.ndarray, is_on: pd.DataFrame) -> pricemaker.Study:
    """Those hours alone, in which a thermal unit is off, or on and at least at its minimum."""
    units, hours = study.network.units, study.hours
    table = pd.read_csv(next(path for path in study.sources if path.name == "gen.csv"), index_col=0)
    thermal = table.loc[list(units.names), "Fuel"].isin(_THERMAL).to_numpy()
    names = np.array(units.names)[thermal]
    available = hours.availability.at(rows, np.ones(len(thermal)))
    minimum = hours.minimum.at(rows, units.min_mw)
    available[:, thermal] = is_on[names]
    minimum[:, thermal] = is_on[names] * table.loc[names, "PMin MW"]
    each = np.arange(len(thermal))
    weeks = Hours(
        tuple(hours.labels[row] for row in rows),
        load=replace(hours.load, values=hours.load.values[rows]),
        availability=Hourly(units.names, available, each),
        minimum=Hourly(units.names, minimum, each),
    )
    return replace(study, hours=weeks)


def _figures(ours: np.ndarray, theirs: np.ndarray) -> dict[str, float]:
    difference = np.abs(ours - theirs)
    return {
        "Mean price, $/MWh": ours.mean(),
        "Lowest price, $/MWh": ours.min(),
        "Highest price, $/MWh": ours.max(),
        "Prices under 1 $/MWh, %": 100 * (ours < 1).mean(),
        "Mean absolute difference, $/MWh": difference.mean(),
        "Median absolute difference, $/MWh": np.median(difference),
        "Within a cent, %": 100 * (difference < 0.01).mean(),
        "Within 1 $/MWh, %": 100 * (difference < 1).mean(),
        "Correlation of hourly means": np.corrcoef(ours.mean(axis=1), theirs.mean(axis=1))[0, 1],
    }


def as_markdown(runs: dict[str, dict[str, float]]) -> str:
    lines = [f"| | {' | '.join(runs)} |", "|---" + "|--:" * len(runs) + "|"]
    for figure in runs["PLEXOS"]:
        lines.append(f"| {figure} | {' | '.join(f'{run[figure]:z.2f}' for run in runs.values())} |")
    return "\n".join(lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    print(as_markdown(compare(pricemaker.load_study(arguments.study), arguments.folder)))
