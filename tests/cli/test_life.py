"""What the commands give for a study with a life."""

import pandas as pd
import pytest
from tiny_files import STUDY, write_study

import pricemaker
from pricemaker.model.words import money

LIFE = """capital_cost = 5e5
degradation = 0.005
[life]
years = 15
discount_rate = 0.06
[[years]]
year = 2030
[[years]]
year = 2040
load_scale = 1.1
[[futures]]
name = "mild"
[[futures]]
name = "cold"
load_scale = 1.05
"""


@pytest.fixture
def path(tmp_path):
    text = STUDY.replace("annual_cost = 50000\n", "") + LIFE
    return write_study(tmp_path, ("study.toml", STUDY, text))


def test_check_gives_each_study_years_weight(path, command):
    later = sum(min(year / 10, 1) / 1.06**year for year in range(15))
    share = later / sum(1.06**-year for year in range(15))
    found = command("check", path, "--json").json()
    assert found["study_years"] == pytest.approx({"2030": 1 - share, "2040": share})
    assert found["futures"] == {"mild": 0.5, "cold": 0.5}


def test_the_command_gives_json_tables_and_a_chapter(path, tmp_path, command):
    out, page = tmp_path / "o", tmp_path / "r.html"
    answer = command("solve", path, "--json", "--out", out, "--report", page).json()
    expected, life = pricemaker.cash_flow(path, answer["build"]), answer["life"]
    assert life["npv"] == pytest.approx(expected.npv)
    at_mean_age = answer["gain"] * (1 - 1.06**-15) / 0.06
    assert f"{money(at_mean_age - life['npv'])} higher" in " ".join(answer["warnings"])
    assert life["npv"] > 0
    assert (life["irr"], life["p90"]) == (pytest.approx(expected.irr), pytest.approx(expected.p90))
    assert [row["year"] for row in life["years"]] == list(range(2029, 2045))
    recommended = pricemaker.cash_flow(path, answer["recommended"]["build"])
    assert answer["recommended"]["npv"] == pytest.approx(recommended.npv)
    saved = pricemaker.load_run(out).tables
    for name, table in expected.tables.items():
        pd.testing.assert_frame_equal(saved[name], table, check_index_type=False)
    words = page.read_text(encoding="utf-8")
    assert "Over its whole life" in words
    assert f"It pays back in {recommended.payback_years:.1f} years" in words
