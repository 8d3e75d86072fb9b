"""Over the weighted year, no store delivers more than it took."""

import numpy as np
import pandas as pd
import pytest
from general_program import INF, Program
from one_bus import days, one_bus, store

from pricemaker import InputError, clear

SAMPLE = days("2031-01-07", "2031-07-07")
INTEGER = {"commitment": "integer", "commitment_gap": 1e-9}


def weighted(folder, load, weights, length, index=None, **keys):
    keys["market"] = {"period_hours": length} | keys.get("market", {})
    hours = {"weights": {"weight": np.repeat(weights, length)}} | keys.pop("hours", {})
    return one_bus(folder, load, index, hours=hours, **keys)


@pytest.mark.parametrize("weights", [(1, 9), (9, 1), (0, 1), (1, 1e6)])
@pytest.mark.parametrize("ends", [{}, {"initial_level": 0.5}])
def test_at_one_price_a_store_with_losses_saves_nothing(tmp_path, weights, ends):
    lake = store(10, 480, charge_efficiency=0.8, **ends)
    result = clear(weighted(tmp_path, [100] * 48, weights, 24, SAMPLE, storage=[lake]))
    assert result.mean_cost == pytest.approx(1000)


def test_a_light_wet_day_waters_a_heavy_dry_one_only_once(tmp_path):
    lake = store(20, 1000, charge_mw=0, inflow_mw="river")
    series = {"series": {"river": [9] * 24 + [0] * 24}}
    load = [100] * 24 + [300] * 24
    result = clear(weighted(tmp_path, load, (1, 9), 24, SAMPLE, hours=series, storage=[lake]))
    assert result.discharge["lake"].to_numpy().reshape(2, 24).sum(axis=1) == pytest.approx([0, 24])


def calendar_cost(load, inflow, repeats, lake):
    """The least mean cost, with each day written out as often as it occurs."""
    program, size, share = Program(), lake["energy_mwh"], 1 / (repeats.sum() * load.shape[1])
    held = lake.get("initial_level")
    opening = program.variable(*((0, size) if held is None else (held * size,) * 2))
    midnight = opening
    for loads, inflows, count in zip(load, inflow, repeats, strict=True):
        gains, level = [], midnight
        for mw, river in zip(loads, inflows, strict=True):
            coal, gas = (program.variable(0, 200, price * count * share) for price in (10, 50))
            charge, discharge = (program.variable(0, lake["power_mw"]) for _ in "cd")
            program.equation([(coal, 1), (gas, 1), (discharge, 1), (charge, -1)], mw)
            gain = [(charge, 0.8), (discharge, -1), (program.variable(0, river), 1)]
            before, level = level, program.variable(0, size)
            program.equation([(before, 1), *gain, (level, -1)], 0)
            gains += gain
        for _ in range(count):
            before, midnight = midnight, program.variable(0, size)
            program.equation([(before, 1), *gains, (midnight, -1)], 0)
    spare = program.variable(0, 0 if held is None else INF)
    program.equation([(midnight, 1), (opening, -1), (spare, -1)], 0)
    program.solve()
    return program.objective


@pytest.mark.parametrize("seed", range(12))
def test_weighted_days_cost_what_their_calendar_does(tmp_path, seed):
    random = np.random.default_rng(seed)
    repeats = random.permutation([1, *random.integers(1, 10, 3)])
    load = random.choice([120, 280], (4, 1)) + random.integers(-90, 90, (4, 3))
    inflow = random.choice([0, 0, 8], (4, 1)) * np.ones((4, 3))
    lake = store(20, int(random.choice([80, 2000])), charge_efficiency=0.8, inflow_mw="river")
    lake |= {"initial_level": 0.5} if seed % 2 else {}
    series = {"series": {"river": inflow.ravel()}}
    result = clear(weighted(tmp_path, load.ravel(), repeats, 3, hours=series, storage=[lake]))
    assert result.mean_cost == pytest.approx(calendar_cost(load, inflow, repeats, lake), rel=1e-8)


def test_each_future_balances_by_its_own_weights(tmp_path):
    futures = [
        {"name": name, "weight": 1, "hours": {"weights": pd.Series(np.repeat(by_day, 24), SAMPLE)}}
        for name, by_day in (("early", (9, 1)), ("late", (1, 4)), ("even", (1, 1)))
    ]
    lake = store(10, 480, charge_efficiency=0.8)
    study = one_bus(tmp_path, [100] * 48, SAMPLE, storage=[lake], futures=futures)
    assert clear(study).mean_cost == pytest.approx(1000)


@pytest.mark.parametrize("energy_mwh", [40, 480])
def test_looking_ahead_carries_no_energy_into_a_heavier_day(tmp_path, energy_mwh):
    lake = store(10, energy_mwh, charge_efficiency=0.8)
    keys = {"market": INTEGER | {"look_ahead_hours": 24}, "table": "name,minimum_mw\ngen2,1\n"}
    study = weighted(tmp_path, [100] * 72, (1, 9, 1), 24, storage=[lake], **keys)
    assert clear(study).mean_cost == pytest.approx(1000)


BATTERY = {"name": "battery", "bus": 2, "storage_hours": 2, "annual_cost": 1}


@pytest.mark.parametrize("keys", [{"storage": [store(20, 20)]}, {"candidates": [BATTERY]}])
def test_weights_that_differ_within_a_period_are_refused(tmp_path, keys):
    hours = {"weights": {"weight": [1, 1, 9, 9]}}
    with pytest.raises(InputError, match="weights differ within the period from hour 1"):
        one_bus(tmp_path, [100] * 4, hours=hours, **keys)
    study = one_bus(tmp_path, [100] * 4, hours=hours, market={"period_hours": 2}, **keys)
    assert clear(study).mean_cost == pytest.approx(1000)


def test_without_a_store_they_may_differ(tmp_path):
    keys = {"hours": {"weights": {"weight": [1, 9]}}, "table": "name,ramp_mw\ngen1,150\n"}
    assert clear(one_bus(tmp_path, [100, 200], **keys)).mean_cost == pytest.approx(1900)


@pytest.mark.filterwarnings("ignore")
def test_pypsas_stores_keep_their_own_weights(tmp_path):
    pypsa = pytest.importorskip("pypsa")
    from grid_files import study_of
    from pypsa_networks import SOLVER, exported, total_cost

    n = pypsa.Network(snapshots=range(4))
    n.snapshot_weightings["objective"] = [1.0, 1.0, 9.0, 9.0]
    n.add("Bus", "a")
    n.add("Load", "town", bus="a", p_set=100)
    n.add("Generator", "coal", bus="a", p_nom=200, marginal_cost=30)
    n.add("StorageUnit", "lake", bus="a", p_nom=10, max_hours=48, cyclic_state_of_charge=True)
    result = clear(study_of(exported(n, tmp_path), "period_hours = 2"))
    assert n.optimize(**SOLVER) == ("ok", "optimal")
    assert total_cost(result, n) == pytest.approx(n.objective)
    assert result.mean_cost < 3000
