"""RTS-GMLC's prices against a year of Prescient's, at each bus that has them.

    python -m benchmarks.prescient [--shared FOLDER] [--quick]

FOLDER/data holds rts-gmlc/, and prescient/ with a file day_ahead_price_bus_N.csv for each bus.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import pricemaker
from benchmarks.common import parser
from benchmarks.prices import LINKS, Figures, as_markdown, differences, prices_of, span

_SOLAR = "313_PV_1"
_BATTERY_HOURS, _ONE_WAY_EFFICIENCY = 4, 0.92


def published(data: Path) -> pd.DataFrame:
    files = sorted((data / "prescient").glob("day_ahead_price_bus_*.csv"))
    return pd.concat([pd.read_csv(file, index_col=0, parse_dates=True) for file in files], axis=1)


def studies(data: Path, theirs: pd.DataFrame) -> dict[str, pricemaker.Study]:
    """Prescient's run holds 15% of load as spinning reserve, and caps prices at 500 $/MWh."""
    folder = str(data / "rts-gmlc")
    independent = {"network": {"file": folder, "leave_out": LINKS}}
    relaxed = {
        "network": {"file": folder, "leave_out": ["storage", "ramps", "reserves"]},
        "market": {"commitment": "relaxed", "value_of_lost_load": 500, "surplus_cost": 0},
        "reserves": [{"name": "spinning", "share_of_load": 0.15, "shortage_cost": 250}],
    }
    documents = {"Independent hours": independent, "Relaxed commitment": relaxed}
    return {
        name: pricemaker.make_study(document | {"hours": span(theirs)})
        for name, document in documents.items()
    }


def compare(data: Path, theirs: pd.DataFrame) -> dict[str, dict[str, Figures]]:
    """By bus and run. `theirs` holds whole days of Prescient's prices."""
    runs = {name: prices_of(study, theirs) for name, study in studies(data, theirs).items()}
    solar = pd.read_csv(data / "rts-gmlc/timeseries_data_files/PV/DAY_AHEAD_pv.csv")
    times = pd.to_datetime(solar[["Year", "Month", "Day"]].assign(hour=solar["Period"] - 1))
    sun = solar[_SOLAR].set_axis(times)[theirs.index].to_numpy()
    return {
        bus: {
            name: differences(prices[[bus]], theirs[[bus]]) | earnings(prices[bus].to_numpy(), sun)
            for name, prices in ({"Prescient": theirs} | runs).items()
        }
        for bus in theirs.columns
    }


def earnings(prices: np.ndarray, sun: np.ndarray) -> Figures:
    """Of plants too small to move prices. The battery cycles once on each day that pays."""
    days = np.sort(prices.reshape(-1, 24))
    sold, bought = days[:, -_BATTERY_HOURS:].sum(axis=1), days[:, :_BATTERY_HOURS].sum(axis=1)
    spread = np.maximum(sold * _ONE_WAY_EFFICIENCY - bought / _ONE_WAY_EFFICIENCY, 0)
    return {
        "Solar's capture price, $/MWh": np.average(prices, weights=sun),
        "A battery's spread, $/kW-year": spread.mean() * 365 / 1000,
    }


if __name__ == "__main__":
    arguments = parser(__doc__).parse_args()
    prices = published(arguments.shared / "data")
    found = compare(arguments.shared / "data", prices[: 48 if arguments.quick else None])
    for bus, runs in found.items():
        print(f"Bus {bus}\n\n{as_markdown(runs)}\n")
