"""A study with contracts, through the commands."""

import numpy as np
import pandas as pd
import pytest
from report_studies import fortnight

import pricemaker

TERMS = """
[[contracts]]
name = "ppa"
plant = "Wind"
strike = 28
share = 0.7
hub = [1, 2]

[[contracts]]
name = "hedge"
plant = "gen3"
strike = 30
volume_mw = 10

[[credits]]
name = "ptc"
plant = "wind"
per_mwh = 5

[[capacity_payments]]
name = "firm"
plant = "wind"
per_mw_year = 20000
share = 0.2
"""


@pytest.fixture
def study(tmp_path):
    path = fortnight(tmp_path).file
    path.write_text(path.read_text() + TERMS)
    return path


def test_check_says_what_each_pays(command, study):
    ppa, hedge, ptc, firm = command("check", study, "--json").json()["contracts"]
    assert "70% of the output of wind at 28 $/MWh" in ppa
    assert "the mean price of buses 1 and 2" in ppa
    assert "a fixed 10 MW for gen3" in hedge
    assert "pays wind 5 $/MWh" in ptc
    assert "20% of the size of wind" in firm


def test_the_report_the_saved_run_and_the_hourly_file_agree(command, study, tmp_path):
    page, build = tmp_path / "page.html", ("--build", "wind=60")
    said = command(
        "evaluate", study, *build, "--explain", "--report", page, "--out", tmp_path / "run"
    )
    table = pricemaker.load_run(tmp_path / "run").tables["contracts"]
    command("clear", study, *build, "--out", tmp_path / "hours")
    hourly = pd.read_csv(tmp_path / "hours" / "contract_payments.csv", index_col=0)
    assert (8760 * hourly.mean()).to_dict() == pytest.approx(table["payment"].to_dict(), rel=1e-5)
    assert f"{table['basis']['ppa']:,.2f} $/MWh above that at the hub" in " ".join(said.out.split())
    for words in ("Contracts and support", "Capture rate", f"{table['payment']['ppa']:,.0f}"):
        assert words in page.read_text("utf-8")


def test_the_shortlist_keeps_the_contracts(command, study, tmp_path):
    target = tmp_path / "best.toml"
    sites = command("screen", study, "--shortlist", target, "--top", 2, "--json").json()["sites"]
    assert len(pricemaker.load_study(target).agreements) == 7
    for site in sites[:2]:
        found = pricemaker.evaluate(target, {f"wind_at_{site['bus']}": site["mw"]})
        assert found.gain == pytest.approx(site["gain"])


def test_the_shortlist_keeps_a_credit_that_rivals_share(command, study, tmp_path):
    target, shared = tmp_path / "best.toml", ("--set", 'credits.*.plant=["*ind", "gen1"]')
    sites = command("screen", study, *shared, "--shortlist", target, "--json").json()["sites"]
    for site in sites[:2]:
        found = pricemaker.evaluate(target, {f"wind_at_{site['bus']}": site["mw"]})
        assert found.gain == pytest.approx(site["gain"])


def test_risk_and_the_assessment_count_the_payments(study):
    worst_day = {"investor.risk": {"weight": 1, "tail": 1 / 14, "over": "day"}}
    averse = pricemaker.load_study(study).with_changes(worst_day)

    def by_day(mw):
        hours = pricemaker.clear(averse, {"wind": mw})
        offers = pd.read_csv(study.parent / "offers.csv")["gen3"].to_numpy()
        price, output = hours.prices.to_numpy(), hours.dispatch
        margin = output["wind"] * (price[:, 2] + 5 + 0.7 * (28 - price[:, :2].mean(axis=1)))
        margin += output["gen3"] * (price[:, 2] - offers) + 10 * (30 - price[:, 2])
        return 8760 * margin.to_numpy().reshape(14, 24).mean(axis=1) + (4000 - 50_000) * mw

    best = pricemaker.solve(averse).build["wind"]
    assert by_day(best).min() >= max(by_day(mw).min() for mw in np.linspace(0, 100, 26)) - 1
    assert pricemaker.assess(averse, {"wind": 60}).gain == pytest.approx(
        (by_day(60) - by_day(0)).mean()
    )


def test_a_credit_is_no_saving_to_the_system(tmp_path):
    """Wind is the cheapest offer with or without it, so the same plants run."""
    merchant = pricemaker.load_study(fortnight(tmp_path).file)
    credited = merchant.with_changes({"credits.ptc": {"plant": "wind", "per_mwh": 5}})
    plain, why = (pricemaker.explain(each, {"wind": 20}) for each in (merchant, credited))
    assert why.contracts["payment"]["ptc"] > 100_000
    assert why.accounts.change.system_cost == pytest.approx(plain.accounts.change.system_cost)


def test_a_short_term_is_said_to_shrink_the_volume_and_the_cut_in_the_offer(command, tmp_path):
    credit = "{plant='wind', per_mwh=5, term_years=10, lifetime_years=25, discount_rate=0}"
    page, study = tmp_path / "page.html", fortnight(tmp_path).file
    given = ("--build", "wind=60", "--set", f"credits.ptc={credit}", "--report", page)
    assert command("evaluate", study, *given).status == 0
    text = page.read_text(encoding="utf-8")
    assert "lowers its offer by 40.0% of that" in text
    assert "less than in a year of that term" in text
    assert "The basis is" not in text
