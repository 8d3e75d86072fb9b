"""PyPSA networks for tests, and comparisons with PyPSA's own optimum."""

import numpy as np
import pandas as pd
import pytest

import pricemaker

QUIET = pytest.mark.filterwarnings(
    "ignore:::(pypsa|linopy|xarray|netCDF4)", "ignore:.*include_objective_constant"
)
SOLVER = {"solver_name": "highs", "log_to_console": False, "include_objective_constant": False}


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


class RandomNetwork:
    """A congested ring with wind and peakers, to which each method adds one kind of thing."""

    def __init__(self, pypsa, seed, hours=14, uneven=True):
        self.random, self.n = np.random.default_rng(seed), pypsa.Network()
        n, self.buses = self.n, ["a", "b", "c", "d"]
        n.set_snapshots(pd.date_range("2030-03-01", periods=hours, freq="2h"))
        for kind, even in (("objective", 5.0), ("stores", 2.0), ("generators", 3.0)):
            n.snapshot_weightings[kind] = self.series(0.5, 3) if uneven else even
        for bus in self.buses:
            n.add("Bus", bus)
        for bus, before in zip(self.buses, np.roll(self.buses, 1), strict=True):
            line = {"x": self.draw(0.1, 0.3), "s_nom": self.draw(40, 80)}
            n.add("Line", before + bus, bus0=before, bus1=bus, **line)
            n.add("Load", bus, bus=bus, p_set=self.series(50, 160))
            n.add("Generator", f"peak {bus}", bus=bus, p_nom=400, marginal_cost=self.series(60, 99))
        self.add("Generator", "wind", p_nom=400, p_max_pu=self.series(0, 1) ** 2)
        self.add("Generator", "coal", p_nom=self.draw(90, 150), marginal_cost=self.series(20, 30))

    def draw(self, low, high):
        return self.random.uniform(low, high)

    def series(self, low, high):
        return pd.Series(self.random.uniform(low, high, len(self.n.snapshots)), self.n.snapshots)

    def once(self, row, value):
        return self.series(value, value).where(self.n.snapshots == self.n.snapshots[row])

    def add(self, component, name, **attributes):
        self.n.add(component, name, **{"bus": str(self.random.choice(self.buses))} | attributes)

    def storage_units(self):
        def add(name, **attributes):
            usual = {
                "p_nom": self.draw(10, 30),
                "max_hours": self.draw(2, 6),
                "efficiency_store": self.draw(0.8, 1),
                "efficiency_dispatch": self.draw(0.8, 1),
                "standing_loss": self.draw(0, 0.03),
                "marginal_cost": self.draw(0, 4),
            }
            self.add("StorageUnit", name, **usual | attributes)

        add("cyclic", cyclic_state_of_charge=True, state_of_charge_initial=9, p_min_pu=-0.6)
        add("half full", state_of_charge_initial=15, marginal_cost_storage=0.2, p_max_pu=0.7)
        limits = {"p_min_pu": self.series(-1, 0), "p_max_pu": self.series(0, 1)}
        add("hourly", marginal_cost=self.series(-3, 9), **limits)
        add("target", state_of_charge_set=self.once(-1, 12))
        add("lake", p_min_pu=0, efficiency_store=0, inflow=self.series(0, 60), spill_cost=2)
        add("leaking", inflow=-0.5, cyclic_state_of_charge=True)
        return self

    def stores(self):
        def add(name, **attributes):
            self.add("Store", name, **{"e_nom": self.draw(30, 70)} | attributes)

        add("tank", e_cyclic=True, standing_loss=self.draw(0, 0.05), marginal_cost=3)
        add("stock", e_initial=25, e_min_pu=0.1, e_max_pu=0.9, marginal_cost_storage=0.3)
        add("debt", e_min_pu=self.series(-0.5, 0), e_max_pu=self.series(0.2, 1), e_cyclic=True)
        add("priced", marginal_cost=self.series(0, 20), standing_loss=0.01, e_initial=5)
        self.n.add("Bus", "hydrogen", carrier="hydrogen")
        add("cavern", bus="hydrogen", e_nom=np.inf, e_cyclic=True)
        self.n.add("Link", "electrolyser", bus0="a", bus1="hydrogen", p_nom=40, efficiency=0.8)
        self.n.add("Link", "turbine", bus0="hydrogen", bus1="c", p_nom=30, efficiency=0.7)
        return self

    def set_points(self):
        self.add("Store", "promise", e_nom=40, e_set=self.once(5, 33))
        room = {"p_nom": 20, "max_hours": 99, "state_of_charge_initial": 900}
        costs = {"marginal_cost": self.series(1, 5), "efficiency_store": 0.9}
        self.add("StorageUnit", "planned", p_set=self.series(-15, 15), **room, **costs)
        both = {"p_dispatch_set": self.series(0, 9), "p_store_set": self.series(0, 9)}
        self.add("StorageUnit", "both ways", **both, **room, **costs)
        plan = {"p_set": self.series(-9, 9), "marginal_cost": 4}
        self.add("Store", "fixed", e_nom=900, e_initial=450, **plan)
        return self

    def ramps(self):
        def add(name, **attributes):
            usual = {"p_nom": self.draw(40, 70), "marginal_cost": self.series(0, 110)}
            self.add("Generator", name, **usual | attributes)

        add("slow", ramp_limit_up=self.draw(0.1, 0.4), ramp_limit_down=self.draw(0.1, 0.4))
        add("slow up", ramp_limit_up=0.2, p_init=5, p_max_pu=self.series(0.5, 1))
        add("slow down", ramp_limit_down=0.15, p_init=38, p_min_pu=0.1)
        add("trader", p_min_pu=-1, ramp_limit_start_up=0.5, ramp_limit_shut_down=0.5)
        add("smelter", sign=-1, marginal_cost=-70, ramp_limit_up=0.1, ramp_limit_down=0.3)
        return self

    def commitment(self):
        """Start and stop costs differ, or PyPSA would add cuts to its relaxation."""

        def add(name, **attributes):
            usual = {
                "p_nom": self.draw(40, 70),
                "p_min_pu": self.draw(0.3, 0.6),
                "marginal_cost": self.series(10, 110),
                "start_up_cost": self.draw(500, 2000),
                "shut_down_cost": self.draw(0, 400),
                "stand_by_cost": self.draw(0, 200),
                "min_up_time": self.random.integers(1, 5),
                "min_down_time": self.random.integers(1, 5),
            }
            self.add("Generator", name, committable=True, **usual | attributes)

        add("just on", min_up_time=5, up_time_before=2, marginal_cost=120)
        add("just off", min_down_time=4, up_time_before=0, down_time_before=1, marginal_cost=5)
        add("long off", up_time_before=0, p_max_pu=0.9)
        add("derated", p_max_pu=self.series(0.3, 1), p_min_pu=0.4, up_time_before=9)
        add("broken", p_max_pu=0.2, up_time_before=0, marginal_cost=1)
        add("steam", p_min_pu=self.series(0.2, 0.8))
        ramps = {"ramp_limit_up": 0.2, "ramp_limit_down": 0.3, "p_min_pu": 0.4}
        add("sluggish", ramp_limit_start_up=0.5, ramp_limit_shut_down=0.6, **ramps, p_init=30)
        add("cold", ramp_limit_up=0.3, up_time_before=0)
        add("quirk", ramp_limit_up=0.8, p_max_pu=0.7, p_min_pu=0.05, stand_by_cost=900)
        return self

    def links(self):
        n = self.n
        terms = {"p_min_pu": self.series(-1, 0), "p_max_pu": self.series(0, 1)}
        n.add(
            "Link", "cable", bus0="a", bus1="c", p_nom=50, marginal_cost=self.series(0, 5), **terms
        )
        n.add("Link", "booked", bus0="b", bus1="d", p_nom=20, p_set=self.once(3, 17))
        for bus in ("gas", "heat", "air"):
            n.add("Bus", bus, carrier=bus)
        self.add("Generator", "well", bus="gas", p_nom=np.inf, marginal_cost=self.draw(15, 25))
        self.add("Generator", "boiler", bus="heat", p_nom=99, marginal_cost=self.series(20, 40))
        self.add("Generator", "permits", bus="air", p_nom=99, sign=-1, marginal_cost=30)
        self.add("Load", "homes", bus="heat", p_set=self.series(10, 50))
        ends = {"bus0": "gas", "bus1": "b", "bus2": "heat", "bus3": "air"}
        n.add("Link", "plant", **ends, p_nom=99, efficiency=0.4, efficiency2=0.3, efficiency3=0.2)
        pump = {"bus0": "gas", "bus1": "heat", "bus2": "d", "efficiency2": -0.1}
        n.add("Link", "pump", **pump, p_nom=15, efficiency=1.4)
        return self

    def flexible_loads(self):
        worth = {0: 0, 0.3: -self.draw(80, 99), 0.6: -self.draw(40, 70), 1: -self.draw(5, 30)}
        self.add("Generator", "stepped", p_nom=60, sign=-1, marginal_cost=worth)
        buyer = {"p_min_pu": self.series(-1, -0.5), "p_max_pu": 0, "marginal_cost": 65}
        self.add("Generator", "buyer", p_nom=40, **buyer)
        swing = {"p_min_pu": -1, "p_max_pu": self.series(-0.5, 1), "marginal_cost": 50}
        self.add("Generator", "border", p_nom=30, **swing)
        return self


def total_cost(result, n):
    assert result.hours_with_shedding == result.hours_with_surplus == 0
    return result.mean_cost * n.snapshot_weightings["objective"].sum()


def assert_optimal_prices(n, prices, cost, **options):
    """Prices are optimal duals just if trade at them, at every bus, saves nothing.

    So they are PyPSA's wherever those are unique. This changes the network.
    """
    n.model.solver_model = None
    names = n.buses.index
    reach = n.loads_t.p.sum(axis=1).max() / len(names)
    offers = prices[names].set_axis(n.snapshots).add_prefix("trade at ")
    trade = {"bus": names.to_numpy(), "p_nom": reach, "p_min_pu": -1, "marginal_cost": offers}
    n.add("Generator", offers.columns, **trade)
    assert n.optimize(**SOLVER, **options) == ("ok", "optimal")
    assert n.objective == pytest.approx(cost, rel=1e-6)


def assert_same_optimum(study, n, **options):
    assert n.optimize(**SOLVER, **options) == ("ok", "optimal")
    result = pricemaker.clear(study)
    assert total_cost(result, n) == pytest.approx(n.objective, rel=1e-6)
    prices = result.prices[n.buses.index]
    if not np.allclose(prices, n.buses_t.marginal_price[n.buses.index], rtol=1e-6, atol=1e-6):
        assert_optimal_prices(n, prices, n.objective, **options)
    return result
