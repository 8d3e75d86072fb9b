"""A small meshed grid with made-up hours, on which study years change everything."""

import numpy as np
import pandas as pd
from tiny_files import BRANCH, case

RING = BRANCH + "\n1 3 0 0.1 0 40 0 0 0 0 1 -360 360;"
GEN = "1 0 0 0 0 1 100 1 200 0;\n2 0 0 0 0 1 100 1 50 10;\n3 0 0 0 0 1 100 1 150 0;"
GENCOST = "2 0 0 3 0.02 10 0;\n2 0 0 3 0 23 40;\n2 0 0 3 0.1 31 0;"

WIND = {"name": "wind", "bus": 3, "profile": "breeze", "capital_cost": 1e6, "max_mw": 120}
BATTERY = {"name": "battery", "bus": 3, "storage_hours": 3, "capital_cost": 4e4, "max_mw": 40}
BATTERY |= {"charge_efficiency": 0.9, "lifetime_years": 10}
LINE = {"name": "new", "from_bus": 1, "to_bus": 3, "reactance": 0.15, "rating_mw": 25}
RIVAL = {"name": "rival", "bus": 2, "capacity_mw": 35, "profile": "breeze", "offer": 1}


def frames(seed=0, hours=24, index=None):
    random, index = np.random.default_rng(seed), range(hours) if index is None else index
    return {
        "load": pd.DataFrame(random.uniform(30, 110, (len(index), 2)), index, [2, 3]),
        "availability": pd.DataFrame({"breeze": random.uniform(0.05, 0.9, len(index))}, index),
    }


def keys(folder, seed=0, hours=24, **more):
    """Those of a study of 20 years from 2030, at 7%."""
    (folder / "case.m").write_text(case(branch=RING, gen=GEN, gencost=GENCOST))
    return {
        "network": folder / "case.m",
        "hours": frames(seed, hours),
        "life": {"first_year": 2030, "years": 20, "discount_rate": 0.07},
        "candidates": [WIND],
        **more,
    }


def changing(folder, seed=0, **more):
    """Three study years, between which a line, a link and plants arrive and retire."""
    years = [
        {"year": 2030},
        {"year": 2036, "load_scale": 1.1, "fuel_scale": 1.2, "add": ["new", "rival"]},
        {"year": 2045, "retire": ["gen2", "1-2", "cable"], "rating_mw": {"branch2": 70}},
    ]
    years[2] |= {"capacity_mw": {"rival": 50}}
    cable = {"name": "cable", "from_bus": 1, "to_bus": 3, "max_mw": 6, "loss": 0.05}
    parts = {"years": years, "lines": [LINE], "plants": [RIVAL], "links": [cable]}
    return keys(folder, seed, **parts | {"investor": {"owns": ["gen3"]}} | more)


def one_by_one(document):
    """The three years of `changing`, each written out by hand as a study with no life."""
    plain = {key: value for key, value in document.items() if key not in ("life", "years")}
    plain["candidates"] = [
        {"lifetime_years": 20, "discount_rate": 0.07, **site, "degradation": 0}
        for site in document["candidates"]
    ]
    later = plain | {"load": {"scale": 1.1}, "units": {**plain.get("units", {}), "fuel_scale": 1.2}}
    last = later | {"links": [], "plants": [RIVAL | {"capacity_mw": 50}]}
    last["units"] = later["units"] | {"retire": ["gen2"]}
    last["branches"] = {"retire": ["1-2"], "rating_mw": {"branch2": 70}}
    return [plain | {"lines": [], "plants": []}, later, last]


def present_value(by_study_year, study_years=(2030, 2036, 2045)):
    """Year by year."""
    return sum(
        np.interp(year, study_years, by_study_year) / 1.07 ** (year - 2029)
        for year in range(2030, 2050)
    )
