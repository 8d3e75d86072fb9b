"""What a build earns in each study year, and from that in each year of its life."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricemaker.analysis.life.weather import Weather
from pricemaker.market import Engine, dispatch_in_blocks
from pricemaker.model.arrays import Floats
from pricemaker.model.investor import Candidate
from pricemaker.model.life import Life
from pricemaker.model.study import Study

COST_LINES = ("fixed_cost", "capital", "residual_value")


class Earnings(NamedTuple):
    """What a build changes, in a year. Each ends with an axis of the investor's plants."""

    output: Floats  # MWh
    market_revenue: Floats  # for energy and reserves, less what stores pay to charge
    variable_cost: Floats
    payments: Floats  # its last axis is the study's agreements


def earnings(market: Engine, sizes: Floats, weather: Weather) -> Earnings:
    """Weather years x study years x plants."""
    widths = [len(market.study.plants)] * 3 + [len(market.study.agreements)]
    sums = [np.zeros((*weather.weights.shape, width)) for width in widths]
    for sign, build in ((1, sizes), (-1, 0 * sizes)):
        for block in dispatch_in_blocks(market, build):
            own = block.accounts()
            cell = (weather.of_hour[block.hours], weather.study_year[block.hours])
            revenue = own.energy_revenue + own.reserve_revenue
            hourly = own.output, revenue, own.variable_cost, own.payments
            for total, table in zip(sums, hourly, strict=True):
                np.add.at(total, cell, sign * block.weights[:, None] * table)
    return Earnings(*(total / weather.weights[:, :, None] for total in sums))


def yearly_lines(study: Study, life: Life, sizes: Floats, earned: Earnings) -> dict[str, Floats]:
    """Each is the start and then every year x candidates. Costs are negative.

    `earned` is by study year. The candidates share the change on owned plants by their energy.
    """
    candidates, plants = study.candidates, list(study.plants)
    owned = len(plants) - len(candidates)
    energy_of = {c.energy_of: c for c in candidates}
    left = [np.ones(life.years)] * owned
    left += [life.remaining(energy_of.get(c.name, c)) for c in candidates]

    def by_year(table: Floats) -> Floats:
        return np.reshape([*map(life.spread, table.T, left)], (-1, life.years)).T

    output, revenue, cost = map(by_year, earned[:3])
    payments = np.zeros_like(revenue)
    for each, paid in zip(study.agreements, earned.payments.T, strict=True):
        payments[:, plants.index(each.plant)] += life.spread(paid, life.paid(each, candidates))
    energy = output[:, owned:] * [c.is_plant for c in candidates]
    shares = life.discounts @ energy if energy.any() else sizes
    owned_change = (revenue + payments - cost)[:, :owned].sum(axis=1)
    lines = {
        "energy_mwh": energy,
        "market_revenue": revenue[:, owned:],
        "contract_revenue": payments[:, owned:],
        "variable_cost": -cost[:, owned:],
        "owned_change": np.outer(owned_change, shares / (shares.sum() or 1)),
    }
    costs = np.reshape([_costs_of_one_mw(life, c) for c in candidates], (-1, 3, life.years + 1))
    return {
        **{name: np.pad(table, ((1, 0), (0, 0))) for name, table in lines.items()},
        **{name: costs[:, line].T * sizes for line, name in enumerate(COST_LINES)},
    }


def _costs_of_one_mw(life: Life, candidate: Candidate) -> Floats:
    """As `COST_LINES`. Their present value is that of `annual_cost` in each year of the life.

    A plant that wears out is bought again. At the end, one with years left is worth the present
    value of its capital's annuity over those years.
    """
    fixed, capital, residual = costs = np.zeros((3, life.years + 1))
    if (financing := candidate.financing) is None:
        fixed[1:] = -candidate.annual_cost
        return costs
    fixed[1:] = -financing.fixed_upkeep
    capital[:-1] = -financing.capital_cost * (life.ages(candidate) == 0)
    if years_left := -life.years % financing.lifetime_years:
        rest = replace(financing, lifetime_years=years_left)
        residual[-1] = financing.capital_cost * rest.annuity_years / financing.annuity_years
    return costs
