"""Net present value and rate of return, with the study's year repeated for each plant's life."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import expm1
from typing import NamedTuple

import pandas as pd

from pricemaker.model.investor import Financing

_WIDEST_LOG_RATE = 20.0


class Project(NamedTuple):
    """Capital is spent at the start, and cash comes at the end of each year."""

    financing: Financing
    mw: float
    margin: float  # $/year, with its share of the change on plants already owned

    @property
    def capital(self) -> float:
        return self.financing.capital_cost * self.mw

    @property
    def cash(self) -> float:
        return self.margin - self.financing.fixed_upkeep * self.mw

    @property
    def net_present_value(self) -> float:
        return self.cash * self.financing.annuity_years - self.capital


def returns(
    projects: Mapping[str, Sequence[Project]], built: int
) -> tuple[float | None, float | None, pd.DataFrame]:
    """The npv and irr of a build, if all its `built` sizes are projects; and those of each plant.

    A battery whose energy is sized apart is one plant of two projects.
    """
    rows = [
        (sum(p.net_present_value for p in own), rate_of_return(own)) for own in projects.values()
    ]
    by_plant = pd.DataFrame(rows, list(projects), ["npv", "irr"], dtype=float)
    every = [project for own in projects.values() for project in own]
    if not 0 < len(every) == built:
        return None, None, by_plant
    return sum(npv for npv, _ in rows), rate_of_return(every), by_plant


def rate_of_return(projects: Sequence[Project]) -> float | None:
    """The discount rate at which the present value is zero, if there is just one such rate."""
    from scipy.optimize import brentq

    capital = sum(project.capital for project in projects)
    lives = sorted({project.financing.lifetime_years for project in projects})
    phases = [sum(p.cash for p in projects if p.financing.lifetime_years >= end) for end in lives]
    is_income = [flow > 0 for flow in (-capital, *phases) if flow]
    if not capital or sum(now != then for now, then in pairwise(is_income)) != 1:
        return None  # Descartes' rule of signs

    def present_value(log_rate: float) -> float:
        incomes = (p.cash * _annuity(log_rate, p.financing.lifetime_years) for p in projects)
        return sum(incomes) - capital

    lowest = -min(_WIDEST_LOG_RATE, 600 / lives[-1])  # short of overflow
    if not present_value(lowest) > 0 > present_value(_WIDEST_LOG_RATE):
        return None
    return expm1(brentq(present_value, lowest, _WIDEST_LOG_RATE, xtol=1e-13, maxiter=500))


def _annuity(log_rate: float, years: float) -> float:
    """(1 - (1 + r)^-n) / r, where log_rate = log(1 + r)."""
    return -expm1(-years * log_rate) / expm1(log_rate) if log_rate else years
