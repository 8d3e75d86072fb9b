"""Studies that are made or changed in Python give the answers of studies written as files."""

import pickle
import shutil
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from tiny_files import BRANCH, GEN, GENCOST, STUDY, case, write_study

import pricemaker
from pricemaker import InputError, load_study, make_study

RING = BRANCH + "\n1 3 0 0.1 0 40 0 0 0 0 1 -360 360;"


@pytest.fixture
def path(tmp_path):
    return write_study(tmp_path, ("case.m", BRANCH, RING))


@pytest.fixture
def study(path):
    return load_study(path)


def answer(study):
    result = pricemaker.solve(study, threads=1)
    clearing = pricemaker.clear(study, result.build, threads=1)
    return [*result.build.values(), result.profit, clearing.mean_cost, *clearing.prices.values.flat]


def edited(folder, *edits):
    (folder := folder / "edited").mkdir()
    return load_study(write_study(folder, ("case.m", BRANCH, RING), *edits))


@pytest.mark.parametrize("is_dated", [False, True])
def test_frames_give_the_answer_of_files(path, is_dated):
    random = np.random.default_rng(4)
    index = pd.date_range("2021-03-27", periods=72, freq="h", tz="Europe/Paris", name="time")
    index = index if is_dated else pd.RangeIndex(72)
    frames = {
        "load": pd.DataFrame(random.uniform(20, 90, (72, 2)), index, [3, 2]),
        "availability": pd.DataFrame(random.uniform(0.5, 1, (72, 2)), index, ["breeze", "gen1"]),
        "offers": pd.Series(random.uniform(25, 45, 72), index, name="gen3"),
    }
    for kind, frame in frames.items():
        frame.to_csv(path.with_name(f"{kind}.csv"))
    keys = tomllib.loads(STUDY) | {"network": path.with_name("case.m"), "hours": frames}
    made, loaded = make_study(keys), load_study(path)
    assert answer(made) == pytest.approx(answer(loaded), rel=1e-12)
    assert answer(made)[0] > 0
    assert len(made.hours) == 72


def test_a_table_may_be_a_frame_and_values_may_be_numpys(path):
    table = pd.DataFrame(
        {"minimum_mw": [40], "start_cost": [np.nan]}, pd.Index(["gen1"], name="name")
    )
    keys = {
        "network": path.with_name("case.m"),
        "market": {"commitment": "relaxed", "period_hours": np.int64(1)},
        "units": {"table": table},
        "investor": {"owns": np.array(["gen3"]), "max_total_mw": None},
    }
    study = make_study(keys)
    assert (study.commitments[0].minimum_mw, study.commitments[0].start_cost) == (40, 0)
    assert study.investor.owns == (1,)


def test_a_later_edit_of_the_frame_or_keys_does_not_get_in(path):
    frame = pd.DataFrame({"3": [10.0, 20.0]})
    keys = {"network": path.with_name("case.m"), "hours": {"load": frame}}
    study = make_study(keys)
    frame.iloc[0, 0], keys["load"] = 99, {"scale": 2}
    assert study.with_changes({"hours.load.fill": "zero"}).hours.load.values[:, 0].tolist() == [
        10,
        20,
    ]
    assert study.with_changes({"hours.load": frame}).hours.load.values[:, 0].tolist() == [99, 20]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"hours": {"load": pd.DataFrame({"7": [1.0]})}}, r"<hours.load>, column '7'.*no bus '7'"),
        ({"hours": {"load": object()}}, r"<hours.load>: This is a.* object. Give a DataFrame"),
        ({"load": {"scale": pd.Series([1])}}, r"'scale' is \"<Series>\". Give a number"),
        ({"network": pd.DataFrame()}, "DataFrame"),
        ({"candidates": pd.DataFrame({"name": ["sun"]})}, "'candidates' must be a list of dict"),
        ({"network": None}, "make_study: The key 'network' is missing"),
    ],
)
def test_bad_objects_are_named(path, keys, message):
    with pytest.raises(InputError, match=message):
        make_study({"network": path.with_name("case.m")} | keys)


def test_a_live_pypsa_network_gives_the_prices_of_its_merit_order():
    network = pytest.importorskip("pypsa").Network()
    network.set_snapshots(range(2))
    network.add("Bus", "town")
    network.add("Generator", ["a", "b"], bus="town", p_nom=50, marginal_cost=[10, 30])
    network.add("Load", "homes", bus="town", p_set=[40, 70])
    study = make_study({"network": network})
    assert pricemaker.clear(study).prices["town"].tolist() == pytest.approx([10, 30])
    grown = study.with_changes({"load.scale": 1.3})
    assert pricemaker.clear(grown).prices["town"].tolist() == pytest.approx([30, 30])


@pytest.mark.parametrize(
    ("changes", "edits"),
    [
        ({"candidates.wind.annual_cost": 3e5}, [("study.toml", "50000", "3e5")]),
        ({"candidates.*.bus": 2}, [("study.toml", "bus = 3", "bus = 2")]),
        ({"candidates.wind.profile": None}, [("study.toml", 'profile = "breeze"', "")]),
        ({"hours.offers.scale": 2}, [("offers.csv", "30\n2,35", "60\n2,70")]),
        ({"load.scale": 0.5}, [("load.csv", "90,60\n2,30,40", "45,30\n2,15,20")]),
        (
            {"units.fuel_scale": 2, "units.typical": False},
            [("offers.csv", "30\n2,35", "60\n2,70")],  # gen1 follows a profile, so it burns nothing
        ),
        ({"fuels.coal": {"units": ["gen1"], "scale": 1.5}}, [("case.m", "0 10 0;", "0 15 0;")]),
        ({"units.retire": "gen1"}, [("case.m", "100 1 200 0", "100 0 200 0")]),
        ({"units.capacity_mw.gen1": 70}, [("case.m", "100 1 200 0", "100 1 70 0")]),
        ({"branches.rating_mw.1-3": 15}, [("case.m", "0.1 0 40", "0.1 0 15")]),
        ({"branches.retire": ["1-2"]}, [("case.m", "0.1 0 0 0 0 0 0 1", "0.1 0 0 0 0 0 0 0")]),
    ],
)
def test_a_change_is_an_edit_of_the_files(study, tmp_path, changes, edits):
    before = answer(study)
    expected = answer(edited(tmp_path, *edits))
    assert answer(study.with_changes(changes)) == pytest.approx(expected, rel=1e-9, abs=1e-9)
    assert expected != pytest.approx(before)
    assert answer(study) == before


def test_a_retired_unit_costs_nothing_whatever_its_curve_and_minimum(tmp_path):
    gen = GEN.replace("200 0;", "200 30;")
    costs = "1 0 0 3 30 900 100 1600 200 3600;\n" + "2 0 0 3 0 20 0 0 0 0;\n" * 2
    path = write_study(tmp_path, ("case.m", GEN, gen), ("case.m", GENCOST, costs))
    (off := tmp_path / "off.m").write_text(case(gen=gen.replace("1 200", "0 200"), gencost=costs))
    retired = load_study(path).with_changes({"units.retire": ["gen1"]})
    assert answer(retired) == pytest.approx(answer(load_study(path).with_changes({"network": off})))


def test_hourly_ratings_interfaces_and_outages_follow_their_branches(study):
    ratings = pd.DataFrame({"branch2": [11.0, 12.0], "branch3": [21.0, 22.0]}, [1, 2])
    new = study.with_changes(
        {
            "hours.ratings": ratings,
            "interfaces.west": {"branches": {"branch1": 1, "branch3": -1}, "max_mw": 90},
            "market.outages": ["branch3"],
            "branches": {"retire": "branch1", "rating_mw": {"branch2": 5}},
        }
    )
    branches, (west,) = new.network.branches, new.network.interfaces
    assert branches.names == ("branch2", "branch3")
    assert new.hours.ratings.at(slice(None), branches.rating).tolist() == [[5, 21], [5, 22]]
    assert (west.branches, west.weights, new.rules.outages) == ((1,), (-1,), (1,))


def test_changes_read_no_file_again_from_any_folder(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study, expected = load_study("study.toml"), answer(load_study(path))
    for file in list(tmp_path.iterdir()):
        file.unlink()
    (tmp_path / "calm.csv").write_text("time,breeze\n1,0\n2,0.25\n")
    monkeypatch.chdir(tmp_path.parent)
    there = study.with_changes({"load.scale": 2, "hours.offers.scale": 3})
    assert answer(there.with_changes({"load": None, "hours.offers.scale": 1})) == expected
    calm = there.with_changes({"hours.availability": "calm.csv"})
    assert calm.hours.availability.values.tolist() == [[0], [0.25]]
    assert calm.changes == ("load.scale=2", "hours.offers.scale=3", "hours.availability='calm.csv'")


def test_entries_are_added_replaced_and_removed_by_name(study):
    site = {"bus": 2, "annual_cost": 1e4}
    two = study.with_changes({'candidates."sun.1"': site, "candidates.SUN.1.max_mw": 7})
    assert [(c.name, c.max_mw) for c in two.candidates] == [("wind", 100), ("sun.1", 7)]
    one = two.with_changes({"candidates.wind": None, "candidates.sun.1": site})
    assert [(c.name, c.max_mw) for c in one.candidates] == [("sun.1", None)]


def test_one_file_of_a_list_is_picked_by_its_number(study):
    more = pd.DataFrame({"sun": [0.2, 0.4]}, [1, 2])
    both = study.with_changes({"hours.availability": ["availability.csv", more]})
    values = both.with_changes({"hours.availability.2.scale": 2}).hours.availability.values
    assert values.tolist() == [[0.5, 1, 0.4], [1, 0.75, 0.8]]


def test_a_bare_network_can_be_changed(path):
    study = load_study(path.with_name("case.m")).with_changes({"load.scale": 0.1})
    assert pricemaker.clear(study).mean_cost == pytest.approx(15 * 10)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"candidates.wnd.offer": 1}, r"No \[\[candidates\]\] has the name 'wnd'.*'wind'"),
        ({"candidates.wind.ofer": 1}, "Did you mean 'offer'"),
        ({"candidates.wind": 5}, "whole entry"),
        ({"annual_cost": 5}, "Did you mean 'candidates.NAME.annual_cost'"),
        ({"load.scal": None}, "Did you mean 'scale'"),
        ({"load.scale.x": 1}, "'scale' has no parts"),
        ({"load.scale": "big"}, r"\[load\]: 'scale' is \"big\""),
        ({"investor.true_costs.gen3": None}, "true_costs has no 'gen3'"),
        ({"units.retire": "gen9"}, r"\[units\] retire: The network has no unit 'gen9'"),
        ({"branches.rating_mw.2-2": 1}, "No branch in service joins"),
        ({"a." * 100_000: 1}, "the limit is 1,000"),
        ([("load.scale", 2)], "as a dictionary"),
    ],
)
def test_a_bad_change_is_named(study, changes, message):
    with pytest.raises(InputError, match=message):
        study.with_changes(changes)


def test_a_study_that_its_keys_no_longer_describe_refuses_changes(study):
    with pytest.raises(InputError, match="has keys to change"):
        replace(study, candidates=()).with_changes({})


def test_a_study_and_the_calls_can_be_sent_to_another_process(study, tmp_path):
    call, copy = pickle.loads(pickle.dumps((pricemaker.solve, study)))
    expected = answer(study.with_changes({"load.scale": 0.7}))
    shutil.rmtree(tmp_path)
    assert call is pricemaker.solve
    assert answer(copy.with_changes({"load.scale": 0.7})) == expected


def test_title_currency_and_the_synthetic_mark(study):
    new = study.with_changes({"title": "North", "currency": "€", "synthetic": True})
    assert (study.title, study.currency, study.is_synthetic) == (None, "$", False)
    assert (new.title, new.currency, new.is_synthetic) == ("North", "€", True)


def test_calls_take_a_path_and_a_series(path, study):
    build, series = {"wind": 30}, pd.Series({"wind": 30})
    assert pricemaker.evaluate(path, series).profit == pricemaker.evaluate(study, build).profit
    assert pricemaker.clear(str(path), series).build == build
    assert pricemaker.solve(study=path).build == pricemaker.solve(study).build
    assert pricemaker.screen(path, "wind").sites == pricemaker.screen(study, "wind").sites
    for call in (pricemaker.explain, pricemaker.assess):
        for name, table in call(study, build).tables.items():
            pd.testing.assert_frame_equal(call(path, series).tables[name], table)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (pd.Series([1, 2], ["wind", "wind"]), "twice"),
        (pd.Series([30]), "no candidate '0'"),
        (pd.Series({"wind": pd.NA}), "not a number"),
        (pd.DataFrame({"wind": [1, 2]}), "not a number"),
        ([30], "a dictionary or a Series"),
    ],
)
def test_a_bad_build_is_named(study, build, message):
    with pytest.raises(InputError, match=message):
        pricemaker.evaluate(study, build)
