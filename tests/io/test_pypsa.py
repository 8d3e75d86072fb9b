"""Networks that PyPSA wrote, against PyPSA's own optimum."""

import numpy as np
import pandas as pd
import pytest
from grid_files import assert_agrees, need_package, study_of

from pricemaker import InputError, clear, load_study
from pricemaker.io.grids.pypsa import standard_types as standard

pytestmark = pytest.mark.filterwarnings(
    "ignore:::(pypsa|linopy|xarray|netCDF4)", "ignore:.*include_objective_constant"
)
SOLVER = {"solver_name": "highs", "log_to_console": False, "include_objective_constant": False}


@pytest.fixture(scope="module")
def pypsa():
    need_package("pypsa")
    import pypsa

    pypsa.options.general.allow_network_requests = False
    return pypsa


def meshed(pypsa, seed, hours=12):
    """Two voltage levels and a DC triangle, with one of each thing that the reader handles."""
    random, n = np.random.default_rng(seed), pypsa.Network()
    n.set_snapshots(pd.date_range("2030-03-01", periods=hours, freq="3h"))
    n.snapshot_weightings["objective"] = random.uniform(1, 5, hours)

    def series(low, high):
        return pd.Series(random.uniform(low, high, hours), n.snapshots)

    high, low, dc = ["N", "Süd, 2", "007", "E"], ["a", "b", "c"], ["d1", "d2", "d3"]
    n.add("Bus", high, v_nom=380, x=[1, 2, 3, 4], y=[50, 51, 52, 53])
    n.add("Bus", low, v_nom=110)
    n.add("Bus", dc, v_nom=200, carrier="DC")
    n.add("LineType", "own", f_nom=50, r_per_length=0.1, x_per_length=0.33, c_per_length=1)
    ring = {"bus0": high, "bus1": np.roll(high, 1), "x": random.uniform(10, 30, 4)}
    n.add("Line", ["0", "1", "2", "3"], **ring, s_nom=random.uniform(150, 250, 4), s_max_pu=0.8)
    typed = {"type": "Al/St 240/40 4-bundle 380.0", "length": 150, "num_parallel": 2, "x": 99}
    n.add("Line", "typed", bus0="N", bus1="007", **typed, s_nom=150, s_max_pu=series(0.5, 1))
    n.add("Line", "off", bus0="Süd, 2", bus1="E", x=1, s_nom=999, active=False)
    n.add("Line", "ab", bus0="a", bus1="b", type="own", length=20, s_nom=90, v_ang_max=1.5)
    n.add("Line", ["bc", "ca"], bus0=["b", "c"], bus1=["c", "a"], x=[6, 9], s_nom=90)
    n.add("Line", ["d12", "d23", "d31"], bus0=dc, bus1=np.roll(dc, -1), r=[1, 2, 4], x=1, s_nom=60)
    tapped = {"x": 0.1, "s_nom": 150, "tap_ratio": 1.05, "phase_shift": 1.0}
    n.add("Transformer", "0", bus0="N", bus1="a", **tapped)
    n.add("Transformer", "T", bus0="E", bus1="c", type="160 MVA 380/110 kV", tap_position=3)
    n.add("Link", "in", bus0="N", bus1="d1", p_nom=70, efficiency=0.97, marginal_cost=0.5)
    n.add("Link", "out", bus0="d3", bus1="b", p_nom=50, p_min_pu=-0.5, p_max_pu=0.9)

    buses = high + low + dc
    for bus in buses[1:]:
        n.add("Load", f"load {bus}", bus=bus, p_set=series(20, 90))
    n.add("Load", ["more", "negative"], bus=["E", "a"], p_set=[15, 5], sign=[-1, 1])
    n.add("Load", "idle", bus="E", p_set=500, active=False)
    n.add("Generator", [f"peak {b}" for b in buses], bus=buses, p_nom=100)
    n.generators["marginal_cost"] = random.uniform(60, 120, len(buses))
    n.add("Generator", "coal", bus="N", p_nom=400, p_min_pu=0.1, marginal_cost=20, carrier="coal")
    n.add("Generator", "gas", bus="E", p_nom=200, marginal_cost=series(25, 70), p_max_pu=0.9)
    n.add("Generator", "wind", bus="007", p_nom=300, p_max_pu=series(0, 1), carrier="wind")
    river = {"p_max_pu": series(0.5, 1), "p_min_pu": 0.3, "marginal_cost": 130}
    n.add("Generator", "river", bus="b", p_nom=40, **river)
    n.add("Generator", "heat", bus="c", p_nom=30, p_min_pu=series(0, 0.5), marginal_cost=140)
    n.add("Generator", "set", bus="a", p_nom=30, p_set=series(0, 20).where(lambda mw: mw > 8))
    n.add(
        "Generator", "sink", bus="N", p_nom=60, sign=-1, p_max_pu=series(0.2, 1), marginal_cost=-45
    )
    n.add("Generator", "kW", bus="c", p_nom=9000, sign=1e-3, marginal_cost=0.03)
    n.add("Generator", "retired", bus="c", p_nom=900, active=False)
    return n


def small(pypsa):
    n = pypsa.Network(snapshots=range(3))
    n.add("Bus", ["a", "b"])
    n.add("Line", "ab", bus0="a", bus1="b", x=0.1, s_nom=100)
    n.add("Generator", "cheap", bus="a", p_nom=200, marginal_cost=10, carrier="coal")
    n.add("Generator", "dear", bus="b", p_nom=200, marginal_cost=50)
    n.add("Load", "town", bus="b", p_set=[50, 150, 120])
    return n


def exported(n, folder, form="csv"):
    path = folder / ("network.nc" if form == "netcdf" else "network")
    (n.export_to_netcdf if form == "netcdf" else n.export_to_csv_folder)(path)
    return path


def assert_as_pypsa(study, n):
    prices = n.buses_t.marginal_price[list(study.network.buses.names)]
    return assert_agrees(study, n.objective / n.snapshot_weightings["objective"].sum(), prices)


def test_cost_prices_and_flows_are_pypsas(pypsa, tmp_path):
    n = meshed(pypsa, 1)
    unsolved = exported(n, tmp_path)
    assert n.optimize(**SOLVER) == ("ok", "optimal")
    assert (n.buses_t.marginal_price.std(axis=1) > 1).all()  # congested in every hour
    for path in (unsolved, exported(n, tmp_path, "netcdf")):
        study = load_study(path)
        assert assert_as_pypsa(study, n) == 0
        result = clear(study)
        assert result.flows["Transformer 0"].to_numpy() == pytest.approx(n.transformers_t.p0["0"])
        assert result.flows["typed"].to_numpy() == pytest.approx(n.lines_t.p0["typed"])
        assert result.prices.index[1] == "2030-03-01T03:00"
        assert study.network.buses.coordinates[1].tolist() == [2, 51]
        assert study.network.units.fuels[study.network.units.names.index("wind")] == "wind"


@pytest.mark.parametrize("outages", ["all", ["1", "typed", "ab"]])
def test_n_minus_1_is_pypsas(pypsa, tmp_path, outages):
    n = meshed(pypsa, 3)
    n.remove("Line", "off")
    study = study_of(exported(n, tmp_path), f"outages = {outages!r}")
    listed = None if outages == "all" else outages
    assert n.optimize.optimize_security_constrained(branch_outages=listed, **SOLVER)[0] == "ok"
    assert_as_pypsa(study, n)
    assert clear(study).mean_cost > 1.01 * clear(load_study(tmp_path / "network")).mean_cost


@pytest.mark.parametrize("form", ["csv", "netcdf"])
def test_curved_costs_are_pypsas(pypsa, tmp_path, form):
    n = small(pypsa)
    if form == "csv":
        n.generators.loc["dear", "marginal_cost_quadratic"] = 0.25
    n.add("Generator", "steps", bus="b", p_nom=100, marginal_cost={0: 0, 0.1: 20, 0.4: 40, 1: 70})
    n.add("Generator", "two", bus="b", p_nom=5, marginal_cost={0: 0, 1: 30})
    study = load_study(exported(n, tmp_path, form))
    # HiGHS would leave its regularisation of 1e-7 a MW in the prices.
    assert n.optimize(**SOLVER, solver_options={"qp_regularization_value": 1e-12})[0] == "ok"
    assert_as_pypsa(study, n)


def test_a_solved_expansion_is_studied_at_its_optimal_size(pypsa, tmp_path):
    n = small(pypsa)
    n.lines.loc["ab", ["s_nom_extendable", "s_nom", "capital_cost"]] = True, 0, 60
    assert n.optimize(**SOLVER)[0] == "ok"
    study = study_of(exported(n, tmp_path), leave_out=["expansion"])
    assert study.network.branches.rating.tolist() == [120]
    assert "fixed at s_nom_opt" in study.notes[0]


UNIT = {"bus": "a", "p_nom": 10, "marginal_cost": 900}
LINK = {"bus0": "a", "bus1": "b", "p_nom": 10}
CAP = {"type": "operational_limit", "carrier_attribute": "coal", "sense": "<=", "constant": 5}


@pytest.mark.parametrize(
    ("feature", "component", "attributes"),
    [
        ("commitment", "Link", LINK | {"committable": True, "p_nom": 0}),
        ("ramps", "Generator", UNIT | {"ramp_limit_down": [1, 0.5, 1]}),
        ("expansion", "Generator", UNIT | {"p_nom_extendable": True}),
        ("constraints", "Generator", UNIT | {"e_sum_min": 5}),
        ("constraints", "GlobalConstraint", CAP),
        ("devices", "Link", LINK | {"efficiency": [1, 0.5, 1]}),
        ("devices", "Process", LINK),
    ],
)
def test_what_is_not_modelled_is_refused_or_noted(pypsa, tmp_path, feature, component, attributes):
    n = small(pypsa)
    n.add(component, "odd one", **attributes)
    path = exported(n, tmp_path)
    with pytest.raises(InputError, match=rf'\(odd one\).*leave_out = \["{feature}"\]'):
        load_study(path)
    study = study_of(path, leave_out=[feature])
    assert "odd one" in study.notes[0]
    assert clear(study).mean_cost == pytest.approx((500 + 3500 + 2000) / 3)


@pytest.mark.parametrize(
    ("feature", "component", "attributes"),
    [
        ("storage", "StorageUnit", UNIT | {"marginal_cost": 0}),
        ("storage", "Store", {"bus": "b", "e_nom": 10}),
        ("commitment", "Generator", UNIT | {"committable": True, "p_min_pu": 0.5}),
        ("ramps", "Generator", UNIT | {"ramp_limit_down": 0.5, "p_init": 10}),
    ],
)
def test_what_links_hours_can_be_left_out(pypsa, tmp_path, feature, component, attributes):
    n = small(pypsa)
    n.add(component, "odd one", **attributes)
    path = exported(n, tmp_path)
    study = study_of(path, leave_out=[feature])
    assert "odd one" in study.notes[0]
    assert not study.links_hours
    assert clear(study).mean_cost == pytest.approx((500 + 3500 + 2000) / 3)


@pytest.mark.parametrize("form", ["csv", "netcdf"])
def test_periods_and_scenarios_are_refused(pypsa, tmp_path, form):
    n = small(pypsa)
    n.investment_periods = [2030, 2040]
    with pytest.raises(InputError, match="investment periods"):
        load_study(exported(n, tmp_path, form))
    if form == "netcdf":
        n = small(pypsa)
        n.set_scenarios({"low": 0.5, "high": 0.5})
        with pytest.raises(InputError, match="scenarios"):
            load_study(exported(n, tmp_path, form))


def test_standard_types_are_pypsas(pypsa):
    n = pypsa.Network()
    for table, columns, ours in (
        (n.line_types, standard.LINE_COLUMNS, standard.LINE_TYPES),
        (n.transformer_types, standard.TRANSFORMER_COLUMNS, standard.TRANSFORMER_TYPES),
    ):
        assert ours == {name: tuple(row) for name, row in table[list(columns)].iterrows()}
