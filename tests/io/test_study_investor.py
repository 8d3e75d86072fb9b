import pytest
from tiny_files import write_study

from pricemaker import InputError, load_study
from pricemaker.model.investor import BuildLimit, Risk

COST = "annual_cost = 50000"
OWNS = 'owns = ["gen3"]'
SUN = '[[candidates]]\nname = "sun"\nbus = 2\nannual_cost = 20000\n\n[[candidates]]'
LIMIT = OWNS + '\n[[investor.limits]]\nname = "mix"\n'


def load(folder, *edits):
    return load_study(write_study(folder, *(("study.toml", old, new) for old, new in edits)))


def parts(rate):
    return f"capital_cost = 3e6\nlifetime_years = 25\ndiscount_rate = {rate}\nfixed_upkeep = 4e4"


def test_the_papers_turbines_cost_1826_5_dollars_an_hour_per_100_mw(tmp_path):
    (wind,) = load(tmp_path, (COST, parts(0))).candidates
    assert round(100 * wind.annual_cost / 8760, 1) == 1826.5


def test_yearly_payments_at_the_discount_rate_repay_the_capital(tmp_path):
    (wind,) = load(tmp_path, (COST, parts(0.07))).candidates
    present_value = sum((wind.annual_cost - 4e4) / 1.07**year for year in range(1, 26))
    assert present_value == pytest.approx(3e6, rel=1e-12)
    assert wind.financing.discount_rate == 0.07


def test_caps_and_limits_become_rows_of_delta(tmp_path):
    caps = "max_total_mw = 80\nmax_annual_cost = 3e6\n"
    mix = "weights = { wind = 1, sun = -2 }\nat_least = 5\nat_most = 30"
    study = load(tmp_path, (OWNS, caps + LIMIT + mix), ("[[candidates]]", SUN))
    assert study.investor.limits == (
        BuildLimit("max_total_mw", (1, 1), 80),
        BuildLimit("max_annual_cost", (20000, 50000), 3e6),
        BuildLimit("mix", (-2, 1), 30),
        BuildLimit("mix (at_least)", (2, -1), -5),
    )


def test_true_costs_risk_and_the_default_offer(tmp_path):
    keys = '\ntrue_costs = { gen3 = 21.5 }\n[investor.risk]\nweight = 0.5\nover = "month"'
    study = load(tmp_path, (OWNS, OWNS + keys), ("offer = 0\n", ""))
    assert study.investor.true_costs == {1: 21.5}
    assert study.investor.risk == Risk(0.5, 0.1, "month")
    assert study.candidates[0].offer == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (COST, "", "'annual_cost' is missing"),
        (COST, COST + "\nfixed_upkeep = 1", "Both annual_cost and fixed_upkeep"),
        (COST, "capital_cost = 1\nlifetime_years = 9", "'discount_rate' is missing"),
        (COST, parts(7), "write 7% as 0.07"),
        (OWNS, OWNS + "\ntrue_costs = { gen1 = 5 }", "true_costs: 'gen1' is not the investor's"),
        (OWNS, LIMIT + "weights = { wnd = 1 }\nat_most = 1", "number 1: .* mean 'wind'"),
        (OWNS, LIMIT + "weights = { wind = 1 }", "no bound"),
        (OWNS, LIMIT + "weights = {}\nat_most = 1", "No candidate has a weight"),
        (OWNS, LIMIT + "weights = { wind = 1 }\nat_most = 1\nat_least = 2", "above at_most"),
        (OWNS, OWNS + '\n[investor.risk]\nweight = 1\nover = "weak"', "risk.: .* 'day', 'week'"),
    ],
)
def test_a_faulty_investor(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, (old, new))


def test_one_owned_unit_needs_no_list(tmp_path):
    alone, listed = load(tmp_path, (OWNS, 'owns = "gen3"')), load(tmp_path)
    assert repr(alone.investor) == repr(listed.investor)
