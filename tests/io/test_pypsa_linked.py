"""PyPSA's storage, ramps, commitment and links, against its own optimum."""

import pytest
from grid_files import study_of
from pypsa_networks import QUIET, SOLVER, RandomNetwork, assert_same_optimum, exported, total_cost

from pricemaker import clear, load_study

pytestmark = QUIET
KINDS = ("storage_units", "stores", "set_points", "ramps", "links", "flexible_loads")


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_has_pypsas_cost_and_prices(pypsa, tmp_path, kind):
    n = getattr(RandomNetwork(pypsa, seed=KINDS.index(kind)), kind)().n
    assert_same_optimum(load_study(exported(n, tmp_path)), n)


@pytest.mark.parametrize(("seed", "hours", "form"), [(10, 30, "netcdf"), (11, 7, "csv")])
def test_all_kinds_together(pypsa, tmp_path, seed, hours, form):
    network = RandomNetwork(pypsa, seed, hours)
    for kind in KINDS:
        getattr(network, kind)()
    assert_same_optimum(load_study(exported(network.n, tmp_path, form)), network.n)


@pytest.mark.parametrize("seed", [20, 21])
def test_commitment_is_pypsas_linearized_one(pypsa, tmp_path, seed):
    n = RandomNetwork(pypsa, seed, uneven=False).commitment().n
    assert_same_optimum(load_study(exported(n, tmp_path)), n, linearized_unit_commitment=True)


def test_integer_commitment_is_pypsas(pypsa, tmp_path):
    n = RandomNetwork(pypsa, 22, uneven=False).commitment().storage_units().n
    path = exported(n, tmp_path)
    whole = clear(study_of(path, 'commitment = "integer"\ncommitment_gap = 0'))
    assert n.optimize(**SOLVER, solver_options={"mip_rel_gap": 0}) == ("ok", "optimal")
    assert total_cost(whole, n) == pytest.approx(n.objective, rel=1e-6)
    assert clear(load_study(path)).mean_cost < 0.9999 * whole.mean_cost


def test_a_studys_periods_each_wrap_round(pypsa, tmp_path):
    network = RandomNetwork(pypsa, 30, hours=12, uneven=False)
    battery = {"p_nom": 50, "max_hours": 4, "efficiency_store": 0.9}
    network.add("StorageUnit", "battery", state_of_charge_initial=200, **battery)
    n = network.n
    result = clear(study_of(exported(n, tmp_path), "period_hours = 12"))
    n.storage_units["cyclic_state_of_charge"] = True
    cost = 0
    for period in (n.snapshots[:6], n.snapshots[6:]):
        assert n.optimize(period, **SOLVER) == ("ok", "optimal")
        cost += n.objective
    assert total_cost(result, n) == pytest.approx(cost, rel=1e-6)


def test_large_stores_carry_their_levels_across_a_studys_periods(pypsa, tmp_path):
    network = RandomNetwork(pypsa, 31, hours=12, uneven=False)
    network.add("Store", "stock", e_nom=900, e_initial=700, standing_loss=0.01)
    n = network.n
    n.add("Bus", "hydrogen")
    n.add("Store", "cavern", bus="hydrogen", e_nom=999, e_cyclic=True)
    n.add("Link", ["in", "out"], bus0=["a", "hydrogen"], bus1=["hydrogen", "c"], p_nom=30)
    result = clear(study_of(exported(n, tmp_path), "period_hours = 8"))
    assert n.optimize(**SOLVER) == ("ok", "optimal")
    assert total_cost(result, n) == pytest.approx(n.objective, rel=1e-6)
