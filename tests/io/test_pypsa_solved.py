"""Networks that PyPSA has solved give its operating cost, and prices that are optimal in it."""

import numpy as np
import pytest
from pypsa_networks import QUIET, SOLVER, RandomNetwork, assert_optimal_prices, exported, total_cost

from pricemaker import clear, load_study, make_study

pytestmark = QUIET


def operating_cost(n):
    investment = 0
    for kind, size in (
        *((kind, "p_nom") for kind in ("generators", "storage_units", "links")),
        ("stores", "e_nom"),
        ("lines", "s_nom"),
    ):
        table = n.c[kind].static.query(f"{size}_extendable")
        investment += table[f"{size}_opt"] @ table.capital_cost
    return n.objective - investment


def assert_as_solved(n, path):
    result, cost = clear(load_study(path)), operating_cost(n)
    assert cost > 1
    assert total_cost(result, n) == pytest.approx(cost, rel=1e-6)
    n.optimize.fix_optimal_capacities()
    assert_optimal_prices(n, result.prices, cost)


def capped(pypsa, seed):
    network = RandomNetwork(pypsa, seed)
    n = network.n
    n.add("Carrier", ["coal", "gas"], co2_emissions=[0.34, 0.2])
    n.generators.loc["coal", "carrier"] = "coal"
    n.generators_t.efficiency["coal"] = network.series(0.3, 0.4)
    n.add("GlobalConstraint", "CO2", sense="<=", constant=900)
    sun = {"p_max_pu": network.series(0, 1), "capital_cost": 600}
    network.add("Generator", "sun", p_nom_extendable=True, **sun)
    n.lines.loc["ab", ["s_nom_extendable", "capital_cost"]] = True, 100
    return network


def test_a_cap_is_a_carbon_price_at_the_optimal_sizes(pypsa, tmp_path):
    n = capped(pypsa, 1).n
    assert n.optimize(**SOLVER) == ("ok", "optimal")
    assert (price := -n.global_constraints.mu["CO2"]) > 1
    path = exported(n, tmp_path)
    assert any(f"CO2 is a price of {price:.6g}" in note for note in load_study(path).notes)
    assert_as_solved(n, path)


def test_caps_count_what_storage_loses(pypsa, tmp_path):
    network = capped(pypsa, 2)
    n = network.n
    battery = {"max_hours": 4, "capital_cost": 50, "cyclic_state_of_charge": True}
    network.add("StorageUnit", "battery", p_nom_extendable=True, **battery)
    network.add("Store", "tank", e_nom_extendable=True, capital_cost=25, standing_loss=0.01)
    network.add("Store", "gas field", carrier="gas", e_nom=2000, e_initial=1500, marginal_cost=50)
    cavern = {"p_nom": 20, "max_hours": 50, "state_of_charge_initial": 800}
    network.add("StorageUnit", "cavern", carrier="gas", efficiency_dispatch=0.7, **cavern)
    n.generators.loc["wind", "carrier"] = "wind"
    quota = {"type": "operational_limit", "carrier_attribute": "wind", "sense": "<="}
    n.add("GlobalConstraint", "quota", constant=1000, **quota)
    assert n.optimize(**SOLVER) == ("ok", "optimal")
    assert (n.global_constraints.mu < -1).all()
    assert_as_solved(n, exported(n, tmp_path, "netcdf"))


@pytest.mark.parametrize("name", ["ac-dc-meshed", "storage-hvdc", "model-energy"])
def test_pypsas_examples(pypsa, shared, tmp_path, name):
    n = pypsa.Network(shared / "data" / "pypsa" / f"{name}.nc")
    if name == "model-energy":
        n.set_snapshots(n.snapshots[:200])
        n.snapshot_weightings["objective"] *= 3  # so that it both builds and sheds
    assert n.optimize(**SOLVER) == ("ok", "optimal")
    assert_as_solved(n, exported(n, tmp_path, "netcdf"))


def test_scigrid_has_pypsas_objective_with_nothing_left_out(shared):
    result = clear(load_study(shared / "data" / "pypsa" / "scigrid-de.nc"))
    assert result.mean_cost * 24 == pytest.approx(6_684_817.32, rel=1e-6)


def test_a_live_network_is_read_as_its_export_and_left_alone(pypsa, tmp_path):
    n = capped(pypsa, 3).storage_units().flexible_loads().n
    assert n.optimize(**SOLVER) == ("ok", "optimal")
    generators, from_file = n.generators.copy(), clear(load_study(exported(n, tmp_path)))
    study = make_study({"network": n})
    assert n.generators.equals(generators)
    n.loads_t.p_set.iloc[:] = 0
    n.generators.loc[:, "p_nom"] = 0
    live = clear(study)
    assert live.mean_cost == pytest.approx(from_file.mean_cost, rel=1e-9)
    assert np.array_equal(live.prices.index, from_file.prices.index)
