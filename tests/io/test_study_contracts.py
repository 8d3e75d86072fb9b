"""The keys for contracts and support, and what they do to a market worked by hand.

Bus 1 has a unit at 10 $/MWh. Bus 3 has one at 30, a load of 90 MW, and a line of 50 MW. So its
price is 30 until 40 MW of wind is built there, and 10 beyond.
"""

import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from tiny_files import case

import pricemaker
from pricemaker import InputError, evaluate, make_study, solve

WIND = {"name": "wind", "bus": 3, "annual_cost": 8760 * 15, "max_mw": 100}
FINANCED = WIND | {"capital_cost": 1e6, "lifetime_years": 25, "discount_rate": 0.07}
del FINANCED["annual_cost"]
CELL = {"name": "cell", "bus": 3, "storage_hours": 1, "annual_cost": 9000}
PPA = {"name": "ppa", "plant": "wind", "strike": 35}
PTC = {"name": "ptc", "plant": "wind", "per_mwh": 26}
FIRM = {"name": "firm", "plant": "wind", "per_mw_year": 8760 * 20, "share": 0.5}


@pytest.fixture
def made(tmp_path):
    (tmp_path / "case.m").write_text(case())
    return lambda **keys: make_study({"network": tmp_path / "case.m", "candidates": [WIND], **keys})


def hourly(study, mw):
    return evaluate(study, {"wind": mw}).new_margin / 8760


@pytest.mark.parametrize(
    ("keys", "margin"),
    [
        ({}, 20 * 30),
        ({"contracts": [PPA]}, 20 * 35),
        ({"contracts": [PPA | {"share": 0.7, "hub": [1, 3]}]}, 20 * 30 + 14 * (35 - 20)),
        ({"contracts": [PPA | {"hub": 2, "volume_per_mw": 0.25}]}, 20 * 30 + 5 * (35 - 10)),
        ({"contracts": [PPA | {"share": 0.5}, PPA | {"name": "cfd", "share": 0.5}]}, 20 * 35),
        ({"credits": [PTC]}, 20 * 56),
        ({"capacity_payments": [FIRM]}, 20 * 30 + 10 * 20),
    ],
)
def test_each_payment(made, keys, margin):
    assert hourly(made(**keys), 20) == pytest.approx(margin)


def test_a_strike_and_a_volume_may_follow_series(made):
    series = pd.DataFrame({"Strike": [40, 60], "peak": [0, 1]}, [1, 2])
    contract = PPA | {"strike": "strike", "volume_per_mw": "peak"}
    study = made(hours={"series": series}, contracts=[contract])
    assert hourly(study, 20) == pytest.approx(20 * 30 + 20 * (60 - 30) / 2)
    assert not study.notes


def test_they_move_the_best_size(made):
    assert solve(made()).build["wind"] == pytest.approx(40, abs=1e-3)
    assert solve(made(contracts=[PPA])).build["wind"] == pytest.approx(100)
    assert solve(made(contracts=[PPA | {"strike": 12}])).build["wind"] == 0
    on_a_grid = solve(made(contracts=[PPA], candidates=[WIND | {"step_mw": 20}]), method="grid")
    assert (on_a_grid.build["wind"], on_a_grid.gain) == pytest.approx((100, 8760 * 100 * 20))


def test_a_credit_lowers_the_offer_and_a_contract_may_stop_at_a_negative_price(made):
    """Beyond 140 MW the line from bus 3 is full, and the wind sets the price there."""
    paid, stopped = (
        made(credits=[PTC], contracts=[PPA | {"pays_at_negative_prices": pays}])
        for pays in (True, False)
    )
    assert pricemaker.clear(paid, {"wind": 200}).prices.iloc[0].tolist() == [10, 10, -26]
    assert hourly(paid, 200) == pytest.approx(140 * (35 + 26))
    assert hourly(stopped, 200) == pytest.approx(0, abs=1e-6)
    assert hourly(stopped, 100) == pytest.approx(100 * (35 + 26))


def test_a_hedge_on_an_owned_unit_spares_it_the_fall_in_price(made):
    hedge = {"name": "hedge", "plant": "gen3", "strike": 32, "volume_mw": 40}
    result = evaluate(made(investor={"owns": ["gen3"]}, contracts=[hedge]), {"wind": 60})
    assert result.baseline_profit == pytest.approx(8760 * 40 * 2)
    assert result.owned_change == pytest.approx(8760 * 40 * 20)


def test_equal_offers_share_curtailment_whatever_their_contracts(made):
    sites = [WIND | {"name": name} for name in ("a", "b", "merchant")]
    for first, second in ("ab", "ba"):
        contracts = [PPA | {"name": f"of {name}", "plant": name} for name in (first, second)]
        study = made(candidates=sites, contracts=contracts)
        mw = pricemaker.clear(study, {"a": 60, "b": 60, "merchant": 100}).dispatch.iloc[0]
        assert mw[[first, second, "merchant"]].tolist() == pytest.approx(
            [140 * size / 220 for size in (60, 60, 100)]
        )


def test_a_term_counts_by_its_share_of_the_present_value(made):
    share = sum(1.07**-year for year in range(1, 11)) / sum(1.07**-year for year in range(1, 26))
    study = made(candidates=[FINANCED], contracts=[PPA | {"term_years": 10}])
    assert hourly(study, 20) == pytest.approx(20 * (30 + 5 * share))
    assert f"{share:.1%}" in study.notes[0]
    stated = PTC | {"term_years": 10, "lifetime_years": 25, "discount_rate": 0.07}
    assert hourly(made(credits=[stated]), 20) == pytest.approx(20 * (30 + 26 * share))
    shorter = study.with_changes({"candidates.wind.lifetime_years": 8})
    assert hourly(shorter, 20) == pytest.approx(20 * 35)


def test_the_explanation_gives_basis_capture_rate_and_curtailment(made):
    hours = {"availability": pd.DataFrame({"breeze": [0.1, 1.0]}, [1, 2])}
    study = made(
        hours=hours,
        candidates=[WIND | {"profile": "breeze", "max_mw": 200}],
        contracts=[PPA | {"hub": 1, "share": 0.5}],
        credits=[PTC],
        capacity_payments=[FIRM],
    )
    why = pricemaker.explain(study, {"wind": 200})  # 20 MW at 30 $/MWh, and 140 MW at -26
    captured, wind = (20 * 30 - 140 * 26) / 160, why.new_plants.loc["wind"]
    expected = {"volume_mwh": 8760 * 40, "strike": 35, "hub_price": 10, "plant_price": captured}
    expected |= {"basis": captured - 10, "payment": 8760 * 40 * 25, "payment_before": 0}
    assert why.contracts.loc["ppa", [*expected]].to_dict() == pytest.approx(expected)
    assert why.contracts["payment"][1:].tolist() == pytest.approx([8760 * 80 * 26, 8760 * 2000])
    assert wind["capture_rate"] == pytest.approx(captured / 2)
    assert wind["curtailed_share"] == pytest.approx(60 / 220)
    assert wind["variable_cost"] == pytest.approx(0, abs=1e-6)
    assert wind["contract_revenue"] == pytest.approx(why.contracts["payment"].sum())
    assert wind["margin"] - wind["investment_cost"] == pytest.approx(why.gain)
    promised = 200 * (0.55 * (30 + 26 + 0.5 * 25) + 10 - 15)
    assert why.price_taker.promised_for_this_build == pytest.approx(8760 * promised)


def test_contracts_follow_a_screened_candidate(made):
    keys = {
        "candidates": [WIND, WIND | {"name": "other"}],
        "contracts": [PPA | {"share": 0.3}, PPA | {"name": "hubbed", "share": 0.4, "hub": 3}],
        "credits": [PTC | {"per_mwh": 3}, PTC | {"name": "its", "plant": "other"}],
        "capacity_payments": [FIRM | {"share": 0.1}],
    }
    study = made(**keys)
    for site in pricemaker.screen(study, "wind").sites:
        moved = {"candidates.wind.bus": site.bus, "candidates.other": None, "credits.its": None}
        alone = solve(study.with_changes(moved))
        assert alone.gain > 0
        assert (site.mw, site.gain) == pytest.approx((alone.build["wind"], alone.gain))


@pytest.mark.parametrize(
    "options", [{"method": "sgd"}, {"method": "mpec"}, {"method": "grid", "algorithm": "published"}]
)
def test_the_papers_methods_refuse_by_name(made, options):
    with pytest.raises(InputError, match=r"the credit ptc\. Use --method auto"):
        solve(made(credits=[PTC]), **options)


def test_several_sites_have_a_bound_with_support_but_none_with_a_contract(made):
    sites = [WIND, WIND | {"name": "other", "bus": 2}]
    supported = solve(made(candidates=sites, credits=[PTC], capacity_payments=[FIRM]), gap=0.01)
    assert supported.gain == pytest.approx(8760 * 100 * (10 + 26 + 10 - 15), rel=1e-4)
    assert 0 <= supported.upper_bound - supported.profit <= 0.01 * supported.gain
    hubbed = solve(made(candidates=sites, contracts=[PPA | {"hub": 1}]), gap=0.01)
    assert hubbed.upper_bound is None
    assert "with a contract (ppa)" in hubbed.bound_note


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"contracts": [PPA | {"plant": "wnid"}]}, "'wnid'.*'wind'"),
        ({"contracts": [PPA | {"plant": "gen1"}]}, r"'gen1' is not the investor's"),
        ({"contracts": [PPA | {"hub": [1, 9]}]}, r"\[\[contracts\]\] number 1.*'9'"),
        ({"contracts": [PPA | {"hub": [1, "1"]}]}, "bus 1 twice"),
        ({"contracts": [PPA | {"hub": []}]}, "hub"),
        ({"contracts": [PPA | {"share": 70}]}, "a fraction"),
        ({"contracts": [PPA | {"share": 1, "volume_per_mw": 0.3}]}, "Both share and volume_per_mw"),
        ({"contracts": [PPA | {"volume_mw": 30}]}, "give volume_per_mw"),
        ({"contracts": [PPA | {"volume_per_mw": 30}]}, "a fraction of the plant's size"),
        ({"contracts": [PPA | {"strike": "35"}]}, "no series '35'"),
        ({"contracts": [PPA | {"term_years": 10}]}, "Add lifetime_years and discount_rate"),
        ({"contracts": [PPA | {"lifetime_years": 10}]}, "no term_years"),
        ({"contracts": [PPA | {"stirke": 1}]}, "'strike'"),
        ({"contracts": [PPA], "credits": [PTC | {"name": "PPA"}]}, "used twice"),
        ({"candidates": [CELL], "credits": [PTC | {"plant": "cell"}]}, "'cell' is a store"),
        (
            {"candidates": [FINANCED], "credits": [PTC | {"term_years": 5, "discount_rate": 0.1}]},
            "wind has its own",
        ),
    ],
)
def test_faults_are_named(made, keys, message):
    with pytest.raises(InputError, match=message):
        made(**keys)


def test_likely_slips_are_noted(made):
    twice = [PPA, PPA | {"name": "more", "share": 0.5}]
    notes = made(contracts=twice, capacity_payments=[FIRM | {"per_mw_year": 60}]).notes
    assert "looks like $ per kW" in notes[0]
    assert "sell 150% of its output" in notes[1]


def test_the_guides_keys_load(made):
    guide = (Path(__file__).parents[2] / "docs/guides/contracts.md").read_text("utf-8")
    keys = tomllib.loads("".join(re.findall(r"(?s)```toml\n(.*?)```", guide)))
    keys["contracts"][0]["hub"] = [1, 2]
    ppa, credit, firm = made(candidates=[WIND | {"name": "wind29"}], **keys).agreements
    assert (ppa.share, firm.share) == (0.7, 0.15)
    assert f"{credit.in_force:.1%}" in guide
    assert f"pays {credit.in_force * credit.per_mwh:.2f} $/MWh" in guide
