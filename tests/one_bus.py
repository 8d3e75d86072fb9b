"""Studies of one bus, made from keys as a user would. Its units offer at 10 and at 50 $/MWh."""

import pandas as pd

from pricemaker import make_study

GRID = """function mpc = grid
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 100 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [2 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 200 0];
mpc.branch = [1 2 0 0.1 0 {rating} 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];
"""
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}


def one_bus(folder, load, index=None, table=None, hours=None, rating=0, **keys):
    """A dictionary in `hours` holds columns, or a file and its keys. `table` is units.csv."""
    index = range(1, len(load) + 1) if index is None else index
    (folder / "grid.m").write_text(GRID.format(rating=rating))
    series = {
        key: pd.DataFrame(value, index) if type(value) is dict and "file" not in value else value
        for key, value in {"load": {"2": load}, **(hours or {})}.items()
    }
    if table:
        (folder / "units.csv").write_text(table)
        keys["units"] = {"table": folder / "units.csv"}
    return make_study({"network": folder / "grid.m", "hours": series, **keys})


def store(power_mw, energy_mwh, **keys):
    sizes = {"power_mw": power_mw, "energy_mwh": energy_mwh}
    return {"name": "lake", "bus": 2, **sizes, **LOSSLESS, **keys}


def days(*dates, zone=None, step="h"):
    """All rows of these days, on the zone's clock."""
    starts = [pd.Timestamp(date) for date in dates]
    spans = [
        pd.date_range(start, start + pd.Timedelta(days=1), freq=step, tz=zone, inclusive="left")
        for start in starts
    ]
    return spans[0].append(spans[1:])
