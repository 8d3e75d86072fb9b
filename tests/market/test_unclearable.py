"""A period that cannot be cleared names what is at fault, under every engine."""

from dataclasses import replace

import numpy as np
import pytest
from one_bus import one_bus, store

from pricemaker import InputError, clear, solve
from pricemaker.model.operation import Ramp

OWNED = {"investor": {"owns": ["lake"]}}
GATE = {"name": "gate", "members": ["lake"], "limit_mw": 1}
FILLING = store(5, 20, initial_level=0.1, final_level=0.9)


@pytest.fixture(params=["walk", "general", "integer"])
def error_of(request, tmp_path, monkeypatch):
    if request.param == "general":
        monkeypatch.setenv("PRICEMAKER_LINKED_ENGINE", "general")

    def error_of(change=lambda study: study, **keys):
        commitment = "integer" if request.param == "integer" else "relaxed"
        keys["market"] = {"commitment": commitment} | keys.get("market", {})
        study = change(one_bus(tmp_path, [100] * 4, table="name,minimum_mw\ngen2,1\n", **keys))
        with pytest.raises(InputError, match="cannot be cleared") as caught:
            clear(study)
        return str(caught.value)

    return error_of


def test_a_final_level_out_of_reach(error_of):
    message = error_of(storage=[store(5, 20, name="cell"), FILLING | {"power_mw": 2}])
    assert "the levels of store lake. " in message
    assert "cell" not in message
    assert "island" not in message


def test_a_minimum_level_out_of_reach(error_of):
    lake = store(5, 20, min_energy_mwh="least", initial_level=0.0)
    message = error_of(storage=[lake], hours={"series": {"least": [0, 0, 18, 0]}})
    assert "Hour 3 cannot be cleared: no dispatch keeps to the levels of store lake" in message


def test_a_large_store(error_of):
    message = error_of(storage=[FILLING | {"energy_mwh": 500}], market={"period_hours": 2})
    assert "store lake" in message


def test_a_connection_that_starves_a_store(error_of):
    message = error_of(storage=[FILLING], connections=[GATE], **OWNED)
    assert "connection gate" in message
    assert "store lake" in message


def test_a_line_that_starves_a_store(error_of):
    message = error_of(storage=[FILLING | {"bus": 1}], rating=1)
    assert "store lake and the limit of" in message


def test_a_connection_below_a_units_minimum(error_of):
    def with_minimum(study):
        units = replace(study.network.units, min_mw=np.array([30.0, 0.0]))
        return replace(study, network=replace(study.network, units=units))

    owned = {"investor": {"owns": ["gen1"]}, "connections": [GATE | {"members": ["gen1"]}]}
    message = error_of(with_minimum, **owned)
    assert "the limit_mw of connection gate" in message
    assert "island" not in message


def test_a_ramp_too_slow_for_an_outage(error_of):
    def with_ramp(study):
        ramp = Ramp(10, 10, 10, 10, mw_before=100)
        rules = replace(study.rules, wraps=False)
        return replace(study, network=replace(study.network, ramps={0: ramp}), rules=rules)

    outage = {"availability": {"gen1": [1, 1, 0, 0]}}
    message = error_of(with_ramp, hours=outage, storage=[store(5, 20)])
    assert "Hour 3 cannot be cleared: no dispatch keeps to the ramp limits of unit gen1." in message
    assert "lake" not in message


def with_fixed_load(mw):
    def change(study):
        buses = replace(study.network.buses, fixed_load=np.array([0.0, mw]))
        return replace(study, network=replace(study.network, buses=buses))

    return change


def test_an_island_that_is_short_is_still_named(error_of):
    message = error_of(with_fixed_load(500), storage=[store(5, 20)])
    assert "MW short" in message
    assert "lake" not in message


def test_so_is_one_that_a_store_would_have_to_feed(error_of):
    assert "island" in error_of(with_fixed_load(403), storage=[store(5, 20)])


def test_a_battery_that_cannot_be_filled_when_it_is_large(tmp_path):
    battery = {"name": "cell", "bus": 1, "storage_hours": 1, "annual_cost": 1, "max_mw": 100}
    battery |= {"initial_level": 0.0, "final_level": 1.0}
    found = solve(one_bus(tmp_path, [100] * 4, rating=10, candidates=[battery]))
    assert "store cell and the limit of" in " ".join(found.warnings)


def test_a_unit_that_must_stay_on(tmp_path):
    table = "name,minimum_mw,min_up_hours\ngen2,150,3\n"
    study = one_bus(tmp_path, [100] * 4, table=table, market={"commitment": "relaxed"})
    running = {1: replace(study.commitments[1], hours_before=1.0)}
    network, rules = replace(study.network, commitments=running), replace(study.rules, wraps=False)
    with pytest.raises(InputError, match="50 MW over, under the minimum times of unit gen2"):
        clear(replace(study, network=network, rules=rules))
