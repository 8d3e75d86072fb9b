"""The studies of docs/tutorials/public-data.md, exactly as the page shows them."""

import json
import re
from dataclasses import replace
from pathlib import Path

import angle_model
import numpy as np
import pandas as pd
import pytest

import pricemaker
from pricemaker.cli.check import check

DOCS = Path(__file__).parents[1] / "docs"
PAGE = (DOCS / "tutorials/public-data.md").read_text(encoding="utf-8")
PROSE = " ".join(PAGE.split())
PJM, ONE_ZONE, RTS = re.findall(r"(?s)```toml\n(.*?)```", PAGE)


@pytest.fixture(scope="module")
def folder(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("public")
    (folder / "data").symlink_to(shared / "data", target_is_directory=True)
    one_zone = PJM.partition("\n")[0] + '\nload.zones = "random"\n' + ONE_ZONE
    for name, text in (("pjm", PJM), ("rts", RTS), ("one-zone", one_zone)):
        (folder / f"{name}.toml").write_text(text, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def pjm(folder):
    return pricemaker.load_study(folder / "pjm.toml")


@pytest.fixture(scope="module")
def rts(folder):
    return pricemaker.load_study(folder / "rts.toml")


def test_each_bus_follows_a_pjm_zone_up_to_its_load_in_the_case(pjm, folder):
    zones = pd.read_csv(folder / "data/pjm/pjm_zonal_load_2019_mw.csv", index_col=0).to_numpy()
    case = pjm.network.buses.load
    loads = pjm.hours.load.at(slice(None), case)
    assert loads.max(axis=0) == pytest.approx(case)
    for load in loads.T[case > 0]:
        assert np.log(load[:, None] / zones).std(axis=0).min() == pytest.approx(0.05, abs=0.002)


def test_ten_minute_wind_matches_the_hourly_sums(pjm, folder):
    hourly = pd.read_csv(folder / "data/sotavento/sotavento_2016_hourly_cf.csv", parse_dates=[0])
    starts = hourly["hour_ending"] - pd.Timedelta(hours=1)
    expected = hourly["energy_kwh"][starts.dt.strftime("%m-%d") != "02-29"].to_numpy()
    (wind,) = pjm.hours.availability.values.T
    known = ~np.isnan(expected)
    scale = np.median(wind[expected > 0] / expected[expected > 0])
    assert wind[known] == pytest.approx(np.minimum(scale * expected[known], 1), abs=1e-9)
    assert (wind.mean(), known.sum()) == (pytest.approx(0.35), 8760 - 102)


def test_gas_offers_follow_henry_hub(pjm, folder):
    daily = pd.read_csv(folder / "data/gas/henry_hub_daily_2016_2020.csv", index_col=0)["Price"]
    daily = daily.dropna()
    days = [label[:10] for label in pjm.hours.labels]
    expected = daily.to_numpy()[daily.index.searchsorted(days, side="right") - 1]
    scale = pjm.hours.offer_scale
    assert scale.values[:, 0] == pytest.approx(expected / 2.56)
    gas = [5, 11, 20, 21, 22, 25, 26, 28, 39, 46, 51]  # the rows that the case marks NG
    assert (np.flatnonzero(scale.column == 0) + 1).tolist() == gas


def test_check_flags_zone_pls_january_spike(folder, capsys):
    check(folder / "pjm.toml", as_json=True)
    warnings = json.loads(capsys.readouterr().out)["warnings"]
    shown = re.search(r"(?s)```text\n(.*?)\n```", PAGE)[1].split("\n")
    assert all(line in warning for line, warning in zip(shown, warnings, strict=True))
    assert re.search(r"'PL': .*\(2019-01-2\d.* to 2019-01-22.* spike", warnings[1])


def test_a_zones_own_file_is_read(folder):
    study = pricemaker.load_study(folder / "one-zone.toml")
    assert (study.hours.load.names, len(study.hours)) == (("DOM",), 17544)
    assert any("filled 97 values" in note for note in study.notes)


@pytest.mark.parametrize("name", ["pjm", "rts"])
def test_the_answer_is_the_pages_and_the_angle_models(request, name):
    study = request.getfixturevalue(name)
    result = pricemaker.solve(study)
    (mw,) = result.build.values()
    assert f"build is {mw:.1f} MW, with a gain of {result.gain / 1e6:.2f} million" in PROSE
    clearing = pricemaker.clear(study, result.build)
    for hour in range(11, len(study.hours), 1459):
        reference = angle_model.clear_hour(study, hour, result.build)
        assert reference.price_error(clearing.prices.iloc[hour].to_numpy()) < 1e-5


def test_the_rts_year_uses_its_wind_sun_hydro_and_dc_line(rts, folder):
    clearing = pricemaker.clear(replace(rts, candidates=()))
    assert (clearing.hours, clearing.hours_with_shedding) == (8784, 0)
    assert f"mean cost is {clearing.mean_cost:,.0f} $/h" in PROSE
    assert clearing.flows["DC1"].abs().max() == pytest.approx(100)
    series = folder / "data/rts-gmlc/timeseries_data_files"
    for kind, least_used in (("WIND", 0.8), ("PV", 0.8), ("RTPV", 1), ("Hydro", 1)):
        (path,) = (series / kind).glob("DAY_AHEAD_*.csv")
        offered = pd.read_csv(path).iloc[:, 4:]
        used = clearing.dispatch[offered.columns].to_numpy()
        assert (used <= offered.to_numpy() + 1e-6).all()
        assert used.sum() >= least_used * offered.to_numpy().sum() * (1 - 1e-9)
