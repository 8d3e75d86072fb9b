"""A study's market in the form of eq. (9), against the independent bus-angle model."""

import angle_model
import numpy as np
import pytest
from random_markets import random_build, random_study

import pricemaker


@pytest.mark.parametrize("seeds", np.arange(40).reshape(2, -1).tolist())
def test_each_hour_has_the_cost_and_prices_of_the_angle_model(seeds):
    checked = 0
    for seed in seeds:
        study = random_study(seed)
        build = random_build(study, seed)
        try:
            expected = angle_model.clear_hours(study, build)
        except angle_model.Infeasible:
            continue
        market = pricemaker.parametric_market(study)
        program, constant = market.program, study.network.units.constant.sum()
        assert len(market.inequalities) == len(program.b)
        for position, (hour, theta) in enumerate(
            zip(expected, market.theta(build=build), strict=True)
        ):
            region = program.region(theta, market.toward(position, build))
            p, lam, mu = region.solution(theta)
            cost = p @ program.H @ p / 2 + (program.C @ theta + program.d) @ p
            assert cost + constant == pytest.approx(hour.cost, rel=1e-7, abs=1e-5)
            assert hour.price_error(market.prices(lam, mu)) < 1e-5
            checked += 1
    assert checked > 20


def test_the_paper_example_by_name(shared):
    study = pricemaker.load_study(shared / "studies/three-bus/limit-5.toml")
    market = pricemaker.parametric_market(study, shedding=False)
    assert market.variables == ("gen1", "plant")
    theta = dict(zip(market.parameters, market.theta(999, {"plant": 7}), strict=True))
    assert (theta["capacity plant"], theta["offer gen1"]) == (7, 3)
    region = market.program.region(list(theta.values()))
    assert [market.inequalities[row] for row in region.active] == [
        f"{study.network.branches.names[0]} max"
    ]
    assert market.prices(*region.solution(list(theta.values()))[1:]) == pytest.approx([1, 3, 3])
    assert region.contains(market.theta(build={"plant": 7})).sum() == 500  # the loads above 5


@pytest.mark.parametrize("hours", [-1, 5, 0.5, "1"])
def test_hours_are_positions(hours):
    market = pricemaker.parametric_market(random_study(1, hours=2))
    with pytest.raises(pricemaker.InputError, match="from 0 to 1"):
        market.theta(hours)


def test_a_market_too_large_for_dense_arrays_is_refused(shared):
    study = pricemaker.load_study(shared / "data/pglib/pglib_opf_case2000_goc.m")
    with pytest.raises(pricemaker.InputError, match=r"too large.*engine"):
        pricemaker.parametric_market(study)
