"""The MPEC's answers, against the exact curve, the bus-angle model and sums done by hand."""

import json
from dataclasses import replace
from itertools import product
from random import Random

import angle_model
import numpy as np
import pytest
from mpec_studies import needs_scip, one_bus
from random_markets import FEATURES, RISKY, random_build, random_study

import pricemaker
from benchmarks.mpec import some_hours
from pricemaker.model.investor import BuildLimit

FORMS = [
    pytest.param({"without": {"quadratic"}}, {}, id="highs"),
    pytest.param({"always": {"quadratic"}}, {}, id="scip", marks=needs_scip),
    pytest.param({}, {"complementarity": "sos1"}, id="sos1", marks=needs_scip),
]


def clearable(seeds, **options):
    studies = [study for s in seeds if angle_model.clears(study := random_study(s, **options))]
    assert studies
    return studies


def with_sites(study, **fields):
    return replace(study, candidates=tuple(replace(c, **fields) for c in study.candidates))


def assert_reaches(result, best):
    """Within 0.1% of the gain, and with no bound that the best profit disproves."""
    assert result.finished
    assert result.profit >= best - 1e-3 * abs(best - result.baseline_profit) - 1
    assert result.upper_bound is None or result.upper_bound >= best - 1 - 1e-7 * abs(best)


def assert_clear_of_cliffs(study, result):
    """A little more or less at any site changes the profit only a little."""
    for (name, mw), change in product(result.build.items(), (-2e-5, 2e-5)):
        if mw > 0:
            nearby = pricemaker.evaluate(study, {**result.build, name: mw + change}).profit
            assert nearby == pytest.approx(result.profit, abs=2e-5 * 8760 * 1e5)


@pytest.mark.parametrize(("features", "options"), FORMS)
def test_one_site_agrees_with_the_exact_curve(features, options):
    for study in clearable(range(20), candidates=1, **features):
        result = pricemaker.solve(study, "mpec", **options)
        assert_reaches(result, pricemaker.solve(study).profit)
        assert_clear_of_cliffs(study, result)
        angle_model.assert_profit(result.profit, study, result.build)
        if "complementarity" in options:
            assert result.upper_bound is not None


@pytest.mark.parametrize("seed", [164, 181, 195, 199, 212])
@needs_scip
def test_markets_whose_narrow_ranges_mislead_a_presolve(seed):
    features = {"without" if seed == 195 else "always": {"quadratic"}}
    study = random_study(seed, candidates=1, **features)
    result, best = pricemaker.solve(study, "mpec"), pricemaker.solve(study).profit
    assert_reaches(result, best)
    assert result.statistics["solver_bound"] >= best - 1


@pytest.mark.parametrize("feature", sorted(FEATURES - {"quadratic"}))
def test_its_own_optimum_is_the_best_that_any_prices_give(feature):
    """With the build fixed, that is the top of the angle model's range with no tie rule."""
    first, options = 100 * len(feature), {"always": {feature}, "without": {"quadratic", *RISKY}}
    for study in clearable(range(first, first + 4), **options):
        build = random_build(study, first)
        sites = [replace(c, min_mw=build[c.name], max_mw=build[c.name]) for c in study.candidates]
        hours = angle_model.clear_hours(study, build)
        for hour in hours:
            hour._plants = [(output, bus, False) for output, bus, _ in hour._plants]
        best = angle_model._yearly(study, build, [hour.margin_range()[1] for hour in hours])
        result = pricemaker.solve(replace(study, candidates=tuple(sites)), "mpec", gap=1e-7)
        if np.isfinite(best):
            assert result.statistics["mpec_profit"] == pytest.approx(best, rel=1e-6, abs=1)
        else:
            assert result.upper_bound is None


def test_whole_steps_and_limits_give_the_best_allowed_build():
    for number, study in enumerate(clearable(range(12), candidates=2, without={"quadratic"})):
        random = Random(number)
        limits = (
            BuildLimit("total", (1.0, 1.0), random.choice((30.0, 45.0))),
            BuildLimit("balance", (1.0, -2.0), random.choice((0.0, -5.0, 10.0))),
        )
        study = with_sites(study, step_mw=10.0, min_mw=random.choice((0.0, 5.0)))
        study = replace(study, investor=replace(study.investor, limits=limits))
        allowed = [
            study.build(np.array(sizes))
            for sizes in product(range(0, 70, 10), repeat=2)
            if all(
                c.min_mw <= mw <= c.max_mw for c, mw in zip(study.candidates, sizes, strict=True)
            )
            and all(np.dot(limit.weights, sizes) <= limit.at_most for limit in limits)
        ]
        result = pricemaker.solve(study, "mpec")
        assert result.build in allowed
        assert_reaches(result, max(pricemaker.evaluate(study, b).profit for b in allowed))


@pytest.mark.parametrize("seed", [60, 63, 76, 91, 117])
def test_two_sites_beat_a_grid_and_land_on_the_safe_side(seed):
    study = random_study(seed, candidates=2, without={"quadratic"})
    result = pricemaker.solve(study, "mpec")
    grid = product((0, 9.999, 14.999, 19.999), repeat=2)
    profits = [pricemaker.evaluate(study, study.build(np.array(sizes))).profit for sizes in grid]
    assert_reaches(result, max(profits))
    assert_clear_of_cliffs(study, result)


def test_it_steps_off_the_cliff_and_reports_what_the_market_pays():
    result = pricemaker.solve(one_bus(130), "mpec")
    assert 29.999 <= result.build["site"] < 30
    assert result.profit == pytest.approx(25 * 8760 * result.build["site"])
    assert result.statistics["mpec_profit"] == pytest.approx(25 * 8760 * 30)
    assert result.upper_bound == pytest.approx(25 * 8760 * 30, rel=1e-4)
    assert (result.method, result.warnings) == ("mpec", ())


def test_a_whole_step_on_the_cliff_is_passed_over():
    result = pricemaker.solve(one_bus(130, step_mw=10.0), "mpec")
    assert result.build == {"site": 20}
    assert result.statistics["mpec_profit"] == pytest.approx(25 * 8760 * 30)
    assert "settling ties" in result.warnings[0]


@pytest.mark.parametrize(
    ("file", "hours"),
    [
        ("three-bus/limit-5.toml", 10),
        ("ieee118-year/one-site.toml", 4),
        pytest.param("goc500-quadratic/study.toml", 1, marks=needs_scip),
    ],
)
def test_a_few_hours_of_the_reference_studies(shared, file, hours):
    study = some_hours(pricemaker.load_study(shared / "studies" / file), hours)
    result, exact = pricemaker.solve(study, "mpec"), pricemaker.solve(study)
    assert exact.gain > 0
    assert_reaches(result, exact.profit)
    assert result.upper_bound - result.profit <= 1e-3 * exact.gain + 1


def test_the_best_listed_build_of_the_turbines(shared):
    folder = shared / "studies" / "ieee118-day"
    listed = json.loads((folder / "turbines.expected.json").read_text())["profits"]
    best = max(listed, key=lambda entry: entry["profit"])
    result = pricemaker.solve(pricemaker.load_study(folder / "turbines.toml"), "mpec")
    assert result.build == best["build"]
    assert result.profit == pytest.approx(best["profit"], rel=1e-6)
    assert result.upper_bound - result.profit <= 1e-4 * result.gain
