"""Writes the example study."""

from collections.abc import Iterable
from io import StringIO
from pathlib import Path

import numpy as np

from pricemaker.io.example import synthetic
from pricemaker.io.example.ieee118 import rated_case118
from pricemaker.io.example.zonal_loads import bus_loads
from pricemaker.io.grids.matpower.case import grid_from_case
from pricemaker.io.grids.matpower.m_writer import case_text
from pricemaker.io.results.csv_writer import write_hours, write_row
from pricemaker.io.results.outputs import Outputs
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError

_SEED = 118
_PEAK = 2.0  # times the case's load, at which no line would congest

_STUDY = """\
# How much wind should the owner of two plants build at bus 29 of the IEEE 118-bus grid?
# The year is SYNTHETIC: made-up loads, weather and offers. It describes no real market.

network = "case118.m"

[market]
value_of_lost_load = 10000  # $/MWh

[hours]
load = "synthetic-load.csv"                  # MW; a column a bus
availability = "synthetic-availability.csv"  # 0 to 1; the profiles wind_a, wind_b and solar
offers = "synthetic-offers.csv"              # $/MWh; a column a generator

[investor]
owns = ["gen6", "gen11"]  # rows of the case's generator table: the plants at buses 12 and 25

[[candidates]]
name = "wind29"
bus = 29
profile = "wind_a"
offer = 0            # $/MWh
annual_cost = 70000  # $ per MW and year
max_mw = 500
"""

_CASE_DESCRIPTION = """\
The IEEE 118-bus test case, from the University of Washington's archive by way of PYPOWER
(copyright PSERC, BSD licence). RATE_A is Pricemaker's estimate from each line's surge
impedance; transformers have no limit."""


def write_example(folder: Path, *, overwrite: bool = False) -> Path:
    """Returns the path of the study file. Files that differ are replaced only if `overwrite`."""
    files = {folder / name: text for name, text in example_files().items()}
    with Outputs() as outputs:
        for path, text in files.items():
            draft = outputs.open(path)
            if not overwrite and path.exists() and path.read_bytes() != text.encode():
                raise InputError(
                    f"{path}: It exists, and differs from the example's. Choose another folder, "
                    "or add --force to replace it."
                )
            draft.write(text)
    return folder / "study.toml"


def example_files() -> dict[str, str]:
    """The text of each file, by name."""
    random = np.random.default_rng(_SEED)
    case = rated_case118()
    network = grid_from_case(case).network
    buses, units = network.buses, network.units
    loaded = np.flatnonzero(buses.load)
    peaks = _PEAK * buses.load[loaded]
    loads = bus_loads(random, synthetic.zonal_loads(random, 21), peaks)
    profiles = {
        "wind_a": synthetic.wind_availability(random, 0.40),
        "wind_b": synthetic.wind_availability(random, 0.35),
        "solar": synthetic.solar_availability(random),
    }
    offers = synthetic.daily_offers(random, units.linear)
    availability = np.column_stack(list(profiles.values()))
    return {
        "study.toml": _STUDY,
        "case118.m": case_text("case118", _CASE_DESCRIPTION, case),
        "synthetic-load.csv": _series([buses.names[bus] for bus in loaded], loads.round(2)),
        "synthetic-availability.csv": _series(profiles, availability.round(4)),
        "synthetic-offers.csv": _series(units.names, offers.round(2)),
    }


def _series(names: Iterable[str], values: Floats) -> str:
    text = StringIO()
    write_row(text, ["hour", *names])
    write_hours(text, map(str, range(1, len(values) + 1)), values)
    return text.getvalue()
