"""Reserves, ramp rates and stores in small folders of RTS-GMLC's form, against arithmetic."""

import pytest

from pricemaker import InputError, clear, load_study, make_study

HEADINGS = (
    "GEN UID,Bus ID,Unit Type,Category,PMax MW,PMin MW,Ramp Rate MW/Min,Fuel Price $/MMBTU,"
    "Output_pct_0,Output_pct_1,HR_incr_1,Non Fuel Start Cost $,Min Up Time Hr,Min Down Time Hr"
)
CHEAP, DEAR = (
    "cheap,1,CT,Gas,200,0,200,1,0,1,10000,0,0,0",
    "dear,1,CT,Oil,500,0,500,5,0,1,10000,0,0,0",
)


def folder(path, units, load, inflow=None, reserve=None, mwh=1200):
    """The store, if there is one, is named `tower`."""

    def hourly(name, values):
        rows = [f"2020,1,{1 + hour // 24},{1 + hour % 24},{mw}" for hour, mw in enumerate(values)]
        return [f"Year,Month,Day,Period,{name}", *rows]

    pointers = ["Simulation,Category,Object,Parameter,Data File", "DAY_AHEAD,Area,1,MW Load,l.csv"]
    files = {
        "bus": ["Bus ID,MW Load,Area", "1,0,1", "2,1,1"],
        "branch": ["UID,From Bus,To Bus,X,Cont Rating,Tr Ratio", "A,1,2,0.1,999,0"],
        "gen": [HEADINGS, *units],
        "storage": ["GEN UID,Storage,Max Volume GWh,position", f"tower,tank,{mwh / 1000},head"],
        "l": hourly(1, load),
        "timeseries_pointers": pointers,
    }
    if inflow:
        files["i"] = hourly("tower", inflow)
        pointers.append("DAY_AHEAD,Generator,tank,Natural_Inflow,i.csv")
    if reserve:
        files["reserves"] = [
            "Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,"
            "Eligible Device SubCategories,Direction",
            f'spin,300,{reserve},1,"(Gas,CSP)",Up',
        ]
    for name, lines in files.items():
        (path / f"{name}.csv").write_text("\n".join(lines))
    return path


def test_a_store_holds_only_what_it_can_ramp_in_time(tmp_path):
    """It holds 5 x 20 MW. The cheap unit holds the other 50, which the dear one makes up."""
    tower = "tower,2,CSP,CSP,200,0,20,0,0,1,0,0,0,0"
    study = load_study(folder(tmp_path, [CHEAP, DEAR, tower], [300] * 2, [10] * 2, reserve=150))
    assert clear(study).mean_cost == pytest.approx(150 * 10 + 140 * 50)


def test_a_ramp_rate_of_zero_limits_no_reserve(tmp_path):
    units = [CHEAP.replace(",200,1,", ",0,1,"), DEAR]
    study = load_study(folder(tmp_path, units, [300] * 2, reserve=150))
    assert not study.network.ramps
    assert clear(study).mean_cost == pytest.approx(50 * 10 + 250 * 50)


def test_a_ramp_that_could_bind_on_a_store_is_refused(tmp_path):
    tower = "tower,2,CSP,CSP,200,0,1,0,0,1,0,0,0,0"
    with pytest.raises(InputError, match=r'ramp limits of stores.*tower.*\["ramps"\]'):
        load_study(folder(tmp_path, [DEAR, tower], [300] * 2, [10] * 2))


def test_a_battery_of_no_stated_efficiency_has_the_usual_round_trip(tmp_path):
    """It buys 100 MWh at 10 $/MWh, and saves 85 at 50."""
    battery = "tower,2,STORAGE,Storage,100,0,100,0,0,1,0,0,0,0"
    study = load_study(folder(tmp_path, [CHEAP, DEAR, battery], [100, 300]))
    assert clear(study).mean_cost == pytest.approx((400 * 10 + 15 * 50) / 2)
    assert any("tower" in note and "85%" in note for note in study.notes)


def with_turbine(path, load, inflow, start=0, hours_off=1, mwh=1, **market):
    tower = f"tower,2,CSP,CSP,200,30,20,0,0.15,1,0,{start},1,{hours_off}"
    grid = folder(path, [DEAR, tower], load, inflow, mwh=mwh)
    return clear(make_study({"network": str(grid), "market": market}))


@pytest.mark.parametrize("engine", ["walk", "general"])
def test_a_solar_thermal_plant_pays_for_its_share_of_a_start(tmp_path, monkeypatch, engine):
    """It is half on for 100 MW, and off in the hour of no load."""
    monkeypatch.setenv("PRICEMAKER_LINKED_ENGINE", engine)
    result = with_turbine(tmp_path, [100, 0], [100, 0], start=3000)
    assert result.commitment["tower"].tolist() == pytest.approx([0.5, 0])
    assert result.mean_cost == pytest.approx(3000 * 0.5 / 2)


def test_a_solar_thermal_plant_cannot_run_under_its_minimum(tmp_path):
    result = with_turbine(tmp_path, [100, 100], [20, 100], commitment="integer")
    assert result.commitment["tower"].tolist() == [0, 1]
    assert result.mean_cost == pytest.approx(100 * 50 / 2)


def test_its_time_off_runs_on_into_the_next_period(tmp_path):
    market = {"commitment": "integer", "period_hours": 2, "look_ahead_hours": 0}
    result = with_turbine(tmp_path, [100] * 4, [100, 0, 100, 100], hours_off=2, **market)
    assert result.commitment["tower"].tolist() == [1, 0, 0, 1]
