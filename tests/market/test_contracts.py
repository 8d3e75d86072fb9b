"""Contracts and support against independent models, on small markets full of ties."""

from dataclasses import replace
from itertools import product
from unittest.mock import Mock

import angle_model
import linked_model
import numpy as np
import pytest
from general_program import Infeasible
from hypothesis import Phase, assume, example, given, settings
from hypothesis import strategies as st
from random_contracts import with_contracts, yearly_payments
from random_linked import linked_study
from random_markets import RISKY, random_build, random_study

import pricemaker
from pricemaker.invest.bound.box import Box, BoxBounds
from pricemaker.invest.profit import ProfitModel
from pricemaker.market import Dispatch, open_market
from pricemaker.market.general.engine import GeneralEngine

seeds = st.integers(0, 2**32)
either = pytest.mark.parametrize("linked", [False, True], ids=["hourly", "linked"])
A_DOLLAR = {"abs": 1.0, "rel": 1e-6}


def examples(count):
    """A smaller seed is no simpler, so a failure is not shrunk."""
    return settings(max_examples=count, phases=[Phase.generate])


def contracted(seed, linked, terms=None, **options):
    """A study that can be cleared."""
    if linked:
        study = linked_study(seed, **options)
    else:
        study = random_study(seed, **options | {"without": {*RISKY, *options.get("without", ())}})
    study = with_contracts(study, seed, **terms or {})
    try:
        reference(study).mean_cost(study)
    except Infeasible:
        assume(False)
    return study


def reference(study):
    return linked_model if study.rules.commitment == "relaxed" else angle_model


def assert_settled(profit, study, build):
    """Less what the contracts pay, hour by hour, it is the reference's profit in the market."""
    clearing, model = pricemaker.clear(study, build), reference(study)
    assert clearing.mean_cost == pytest.approx(model.mean_cost(study, build), rel=1e-7, abs=1e-5)
    least, most = model.profit_range(study, build)
    slack = 1 + 1e-6 * abs(profit)
    assert least - slack <= profit - sum(yearly_payments(study, clearing).values()) <= most + slack


@either
@examples(40)
@example(seed=1040)
@given(seed=seeds)
def test_profit_equals_a_settlement_hour_by_hour(linked, seed):
    study = contracted(seed, linked)
    build = random_build(study, seed)
    result = pricemaker.evaluate(study, build)
    assert result.fallback_hours == 0
    assert_settled(result.profit, study, build)

    market = open_market(study, 1)
    hours = Dispatch(market, study.sizes(build), market.periods.every)
    margin = (hours.weights @ hours.accounts().margin).sum()
    assert margin - result.investment_cost == pytest.approx(result.profit, **A_DOLLAR)


@either
@examples(12)
@example(seed=3443)  # linked, a hub's price is tied
@given(seed=seeds)
def test_the_curve_is_exact_and_its_top_beats_a_fine_grid(linked, seed):
    study = contracted(seed, linked, candidates=1)
    result, model = pricemaker.solve(study), ProfitModel(open_market(study, 1))
    assert_settled(result.profit, study, result.build)
    sizes = np.linspace(0.0137, study.candidates[0].max_mw - 0.0137, 40)
    profits = [model.profit(np.array([mw])) for mw in sizes]
    curve = [result.baseline_profit + result.curve.gain_at(mw) for mw in sizes]
    assert curve == pytest.approx(profits, **A_DOLLAR)
    assert result.profit >= max(profits) - 1


@either
@examples(16)
@example(seed=7034)  # a markup ties beside a quadratic offer
@given(seed=seeds)
def test_profit_depends_on_neither_the_engine_nor_the_path(linked, seed):
    study, random = contracted(seed, linked), np.random.default_rng(seed)
    start, end = random.uniform(0, 25, (2, len(study.candidates)))
    fresh, travelled = (ProfitModel(open_market(study, threads)) for threads in (1, 2))
    general = ProfitModel(GeneralEngine(study, fresh.market.periods, 1))
    middle = (start + end) / 2
    expected = pytest.approx(fresh.profit(middle), **A_DOLLAR)
    assert general.profit(middle) == expected
    for first, last in ((start, end), (end, start)):
        pieces = travelled.line(first, (last - first) / 20, 20.0).pieces()
        assert pieces.profit_at(np.array([10.0]))[0] == expected
    backwards = ProfitModel(travelled.market, travelled.periods[::-1].copy())
    assert backwards.profit(middle) == expected


@examples(30)
@given(seeds)
def test_a_plant_that_sells_its_output_is_curtailed_first(seed):
    study = contracted(seed, False, {"kinds": ["output"]}, without={"markups"})
    study = replace(study, agreements=study.agreements[:1])
    build, plant = random_build(study, seed), study.agreements[0].plant
    dispatch = pricemaker.clear(study, build).dispatch
    for hour, mw in zip(angle_model.clear_hours(study, build), dispatch[plant], strict=True):
        output = np.eye(len(hour.program.x))[hour.output[dispatch.columns.get_loc(plant)]]
        assert mw == pytest.approx(hour.program.optimal_points().minimum(output), abs=1e-5)


@either
@examples(12)
@given(seed=seeds)
def test_the_bound_holds_with_credits_and_capacity_payments(linked, seed):
    study = contracted(seed, linked, {"kinds": ["credit", "capacity"]})
    build, random = random_build(study, seed), np.random.default_rng(seed)
    sizes, bounds = (
        study.sizes(build),
        BoxBounds(ProfitModel(open_market(study, 1)), Mock(clearings=0)),
    )
    width = random.choice([0, 0.01, 2]) * random.random((2, len(sizes)))
    box = Box(np.maximum(sizes - width[0], 0), sizes + width[1], random.choice([2.0**-10, 0.25]))
    try:
        bounds.at_centres([box])
        bound = bounds.bound(box)[0]
    except pricemaker.InputError:  # it cannot be cleared with less of the investor's capacity
        assume(False)
    most = reference(study).profit_range(study, build)[1]
    most += sum(yearly_payments(study, pricemaker.clear(study, build)).values())
    assert bound >= most - 1 - 1e-6 * abs(most)


@either
@examples(3)
@given(seed=seeds)
def test_the_search_of_two_sites_beats_a_grid(linked, seed):
    study = contracted(seed, linked, {"kinds": ["output", "fixed"]}, candidates=2)
    result, model = pricemaker.solve(study, threads=1), ProfitModel(open_market(study, 1))
    assert_settled(result.profit, study, result.build)
    axes = (np.linspace(0.0137, site.max_mw - 0.0173, 9) for site in study.candidates)
    assert result.profit >= max(model.profit(np.array(build)) for build in product(*axes)) - 1
