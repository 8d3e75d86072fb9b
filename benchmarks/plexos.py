"""RTS-GMLC's prices against its two published weeks of PLEXOS results, at all 73 buses.

    python -m benchmarks.plexos [--shared FOLDER] [--quick]

FOLDER/data/rts-gmlc holds the system, and in PLEXOS/ the day-ahead prices and commitment.
"""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import pricemaker
from benchmarks.common import parser
from benchmarks.prices import LINKS, Figures, as_markdown, differences, prices_of, span
from pricemaker.model.hours import Hourly

RUNS = ("Independent hours", "Relaxed commitment", "Integer commitment", "PLEXOS's commitment")


def published(folder: Path, what: str = "price") -> pd.DataFrame:
    file = folder / f"PLEXOS/PLEXOS_DA_solution_{what}.csv"
    return pd.read_csv(file, index_col=0, parse_dates=True)


def study(folder: Path, theirs: pd.DataFrame, run: str) -> pricemaker.Study:
    """As its build scripts have it: no reserves, battery or solar-thermal plant, and a stop costs
    as much as a cold start."""
    gen = pd.read_csv(folder / "SourceData/gen.csv", index_col="GEN UID")
    thermal = gen[gen["Fuel Price $/MMBTU"] > 0]
    network = {"file": str(folder), "leave_out": LINKS}
    document = {"network": network, "hours": span(theirs), "units": {"retire": "212_CSP_1"}}
    if run in ("Relaxed commitment", "Integer commitment"):
        stops = thermal["Fuel Price $/MMBTU"] * thermal["Start Heat Cold MBTU"]
        network["leave_out"] = ["storage", "reserves"]
        document["units"]["table"] = stops.to_frame("stop_cost").rename_axis("name")
        document["market"] = {"commitment": run.split()[0].lower()}
    made = pricemaker.make_study(document)
    if run == "PLEXOS's commitment":
        return _held(made, published(folder, "commitment").loc[theirs.index], thermal["PMin MW"])
    return made


def _held(free: pricemaker.Study, is_on: pd.DataFrame, least: pd.Series) -> pricemaker.Study:
    """Each thermal unit is off, or on and at least at its minimum, as PLEXOS had it."""
    units, hours = free.network.units, free.hours
    thermal, each = [units.names.index(name) for name in least.index], np.arange(len(units.names))
    available = hours.availability.at(slice(None), np.ones(len(each)))
    minimum = hours.minimum.at(slice(None), units.min_mw)
    available[:, thermal] = is_on[least.index]
    minimum[:, thermal] = is_on[least.index] * least
    series = {"availability": available, "minimum": minimum}
    held = {kind: Hourly(units.names, values, each) for kind, values in series.items()}
    return replace(free, hours=replace(hours, **held))


def compare(folder: Path, theirs: pd.DataFrame, runs: Collection[str] = RUNS) -> dict[str, Figures]:
    """`theirs` holds whole days of PLEXOS's prices."""
    found = {run: prices_of(study(folder, theirs, run), theirs) for run in runs}
    return {name: _figures(ours, theirs) for name, ours in ({"PLEXOS": theirs} | found).items()}


def _figures(ours: pd.DataFrame, theirs: pd.DataFrame) -> Figures:
    return differences(ours, theirs) | {
        "Mean absolute difference at the worst bus, $/MWh": (ours - theirs).abs().mean().max(),
        "Correlation of hourly means": ours.mean(axis=1).corr(theirs.mean(axis=1)),
    }


if __name__ == "__main__":
    arguments = parser(__doc__).parse_args()
    system = arguments.shared / "data/rts-gmlc"
    print(as_markdown(compare(system, published(system)[: 24 if arguments.quick else None])))
