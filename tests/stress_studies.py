"""Seeded studies on a ring of four buses, as keys, so that tests can write each stress case out."""

import numpy as np
import pandas as pd
from tiny_files import case

import pricemaker

BUS = "\n".join(f"{n} {3 if n == 1 else 1} 60 0 0 0 1 1 0 230 1 1.1 0.9;" for n in (1, 2, 3, 4))
GEN = "\n".join(
    f"{n} 0 0 0 0 1 100 1 {mw} 0;" for n, mw in ((1, 150), (2, 120), (3, 150), (4, 150))
)
GENCOST = "\n".join(f"2 0 0 3 0 {offer} 0;" for offer in (12, 24, 37, 55))
BRANCH = "\n".join(
    f"{start} {end} 0 {x} 0 {mw} 0 0 0 0 1 -360 360;"
    for start, end, x, mw in ((1, 2, 0.1, 90), (2, 3, 0.13, 60), (3, 4, 0.2, 45), (4, 1, 0.1, 80))
)
WIND = {"name": "wind", "bus": 3, "profile": "breeze", "annual_cost": 70000, "max_mw": 300}
BATTERY = {"name": "battery", "bus": 4, "annual_cost": 9000, "max_mw": 80, "offer": 1}


def ring(folder, seed=0, hours=48, **keys):
    random, index = np.random.default_rng(seed), pd.RangeIndex(1, hours + 1)
    (folder / "ring.m").write_text(case(bus=BUS, gen=GEN, branch=BRANCH, gencost=GENCOST))
    day = 1 + 0.45 * np.sin(2 * np.pi * np.arange(hours) / 24)[:, None]
    load = pd.DataFrame(day * random.uniform(45, 80, (hours, 4)), index, ["1", "2", "3", "4"])
    breeze = pd.DataFrame({"breeze": random.uniform(0.05, 1, hours)}, index)
    series = {"load": load, "availability": breeze}
    study = {"network": folder / "ring.m", "hours": series, "investor": {"owns": ["gen2"]}}
    return pricemaker.make_study({**study, "candidates": [WIND], **keys})
