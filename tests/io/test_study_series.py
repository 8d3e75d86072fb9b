"""How a study chooses, names and scales the series of its files."""

import numpy as np
import pytest
from series_samples import counting, steps, table
from tiny_files import write_extended

from pricemaker import InputError, load_study

WIND = '[[candidates]]\nname = "new"\nbus = 3\nprofile = "wind"\nannual_cost = 5e4\nmax_mw = 90\n'
GAS = '[[fuels]]\nname = "NG"\nreference_price = 2\nunits = ["gen3"]\n'
EXPORT = "hour,Actual Load [MW] - BZN|FI,Forecast Load [MW] - BZN|FI,Remark 1\n1,30,,x\n2,50,9,y\n"


@pytest.fixture
def read(tmp_path):
    return lambda hours, content, keys="", **more: load_study(
        write_extended(tmp_path, keys, hours, data=content, **more)
    )


def loads(study):
    return study.hours.load.at(slice(None), study.network.buses.load)


def profile(study, name="wind"):
    series = study.hours.availability
    return series.values[:, series.names.index(name)].tolist()


@pytest.mark.parametrize(
    "keys",
    [
        'columns = { actual = "2" }',
        'columns = "Actual Load", name = 2',
        'columns = "Actual", rename = { "Actual Load [MW] - BZN|FI" = "2" }',
        'rename = { Actual = "2" }',
    ],
)
def test_a_column_is_chosen_and_renamed_in_one_step(read, keys):
    content = EXPORT.replace("x", "1").replace("y", "n.d.")
    assert loads(read(f'load = {{ file = "data.csv", {keys} }}', content))[:, 1].tolist() == [
        30,
        50,
    ]


def test_a_column_chosen_by_a_part_goes_by_that_part(read):
    content = "hour,Wind Onshore [MW],Solar [MW]\n1,20,0\n2,40,0\n"
    study = read(
        'output = { file = "data.csv", columns = "wind", capacity_mw = 80 }', content, WIND
    )
    assert profile(study) == [0.25, 0.5]


def test_a_lone_load_is_the_whole_grids(read):
    study = read('load = "data.csv"', "hour,Demand\n1,300\n2,100\n")
    assert loads(study) == pytest.approx(np.outer([300, 100], [0, 0.4, 0.6]))
    assert any("'Demand', for the whole grid's load" in note for note in study.notes)


@pytest.mark.parametrize("headings", ["7", "Load at bus 2", "Demand,Supply"])
def test_a_load_that_may_mean_something_else_names_the_remedy(read, headings):
    with pytest.raises(InputError, match=r"columns = .* `rename`.* zonal_load"):
        read('load = "data.csv"', table(f"hour,{headings}", "1" + ",5" * len(headings.split(","))))


def test_a_lone_series_is_the_one_profile_or_fuel_that_lacks_one(read):
    assert profile(read('availability = "data.csv"', "hour,cf\n1,0.5\n", WIND)) == [0.5]
    study = read('fuel_prices = "data.csv"', "hour,Price\n1,3\n", GAS)
    assert study.hours.offer_scale.values.tolist() == [[1.5]]


def test_lone_series_are_told_apart_by_their_files(read):
    keys = WIND + WIND.replace("new", "other").replace("wind", "sun")
    sun = "hour,electricity\n1,0.25\n"
    study = read('availability = ["data.csv", "sun.csv"]', sun.replace("25", "5"), keys, sun=sun)
    assert (profile(study), profile(study, "sun")) == ([0.5], [0.25])
    with pytest.raises(InputError, match="no column 'wind'"):
        read('availability = "data.csv"', sun, keys)


@pytest.mark.parametrize("cell", ["", "broken", "17", "1e999"])
def test_a_fault_in_a_profile_that_nothing_follows_stops_nothing(read, cell):
    study = read('availability = "data.csv"', f"hour,wind,spare\n1,0.5,0\n2,1,{cell}\n", WIND)
    assert profile(study) == [0.5, 1]
    assert any("left out 'spare'" in note for note in study.notes)
    with pytest.raises(InputError, match="line 3, column 'wind'"):
        read('availability = "data.csv"', f"hour,spare,wind\n1,0.5,0\n2,1,{cell}\n", WIND)


def test_a_fault_outside_the_years_of_the_load_stops_nothing(read):
    wind = "time,wind\n2022-05-05 00:00,1\n2022-05-05 00:00,1\n2023-05-05 00:00,0.5\n"
    hours = 'load = "demand.csv"\navailability = "data.csv"'
    assert profile(read(hours, wind, WIND, demand="time,2\n2023-05-05 00:00,9\n")) == [0.5]
    with pytest.raises(InputError, match="is also on line 2"):
        read(hours, wind, WIND, demand="time,2\n2022-05-05 00:00,9\n")


@pytest.mark.parametrize(
    ("heading", "keys", "mw"),
    [
        ("2 (kW)", "", 0.04),
        ("Load [GW]", ", name = 2", 40_000),
        ("Load [kWh]", ", name = 2", 0.16),
        ("Load [kW]", ", name = 2, scale = 0.001", 0.04),
        ("Load [kW]", ", name = 2, scale = 1", 40),
        ("Load [MWh]", ", name = 2, scale = 4", 160),
        ("Load [kWh]", ", name = 2, scale = 0.004", 0.16),
    ],
)
def test_a_stated_unit_is_converted_once(read, heading, keys, mw):
    content = table(f"time,{heading}", *(f"{t},40" for t in steps("2023-05-15", 4, 15)))
    assert loads(read(f'load = {{ file = "data.csv"{keys} }}', content))[0, 1] == pytest.approx(mw)


@pytest.mark.parametrize(
    ("hours", "cell"),
    [
        ('availability = "data.csv"', "cf (%)\n1,50"),
        ('availability = "data.csv"', "cf (%)\n1,50%"),
        ('output = { file = "data.csv", capacity_mw = 0.004 }', "AC (W)\n1,2000"),
        ('output = { file = "data.csv", capacity_mw = 4000 }', "AC (W)\n1,2000"),
    ],
)
def test_units_of_a_profile(read, hours, cell):
    assert profile(read(hours, f"hour,{cell}\n", WIND)) == pytest.approx([0.5])


def test_futures_label_their_hours_in_one_format(read):
    keys = '[[futures]]\nname = "a"\n[[futures]]\nname = "b"\nhours = { load = "other.csv" }\n'
    first, other = (counting([t], "time,2") for t in ("2023-05-15 00:00:00", "2024-05-15T00:00"))
    study = read('load = "data.csv"', first, keys, other=other)
    assert study.hours.labels == ("2023-05-15T00:00", "2024-05-15T00:00")


def test_a_column_of_remarks_that_nothing_follows_stops_nothing(read):
    study = read('availability = "data.csv"', "hour,wind,Note 1\n1,0.5,1) wet\n2,1,dry\n", WIND)
    assert profile(study) == [0.5, 1]


def test_a_name_that_looks_like_a_unit_converts_nothing(read):
    study = read('zonal_load = "data.csv"', "hour,GW\n1,30\n", "[load]\nzones = { GW = [2] }\n")
    assert loads(study)[0, 1] == 30


def test_a_file_of_unknown_columns_is_one_problem(read):
    with pytest.raises(InputError) as refusal:
        read('load = "data.csv"', "hour,Demand,Supply,Price\n1,5,6,7\n")
    assert str(refusal.value).count("has no bus") == 1
    assert "Supply, Price" in str(refusal.value)


def test_a_span_of_days_follows_the_local_clock_beside_utc(read):
    pairs = zip(steps("2021-01-01 05:00", 72), steps("2021-01-01", 72), strict=True)
    content = counting((f"{utc},{local}" for utc, local in pairs), "time_utc,local time,2")
    study = read('load = "data.csv"\nfirst_day = 2021-01-02\nlast_day = 2021-01-02', content)
    assert loads(study)[:, 1].tolist() == list(range(24, 48))


def test_a_warning_of_a_lone_load_names_no_made_up_column(read):
    content = table("hour,Demand", *(f"{h},{900 if h == 5 else 90}" for h in range(1, 25)))
    assert read('load = "data.csv"', content).warnings[0].startswith("data.csv: 1 hour")
