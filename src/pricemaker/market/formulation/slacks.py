"""Slacks: shed load, and dumped surplus. They join a program only when it needs them."""

import numpy as np

from pricemaker.market.formulation.balances import Demand
from pricemaker.market.formulation.terms import Terms
from pricemaker.market.formulation.units import OfferSteps
from pricemaker.model.arrays import Floats, Ints

NO_SLACKS, SHEDDING, SURPLUS = 0, 1, 2  # each has those before it

LEAST_SLACK = 1e-6  # MW of shed load or surplus that count as some


def buses(steps: OfferSteps, demand: Demand) -> tuple[Ints, Ints]:
    """Those that can shed, and those that can have a surplus."""
    must_run = steps.bus[((steps.min_mw > 0) | (steps.minimum.column >= 0)) & steps.cannot_stop]
    exports = np.flatnonzero(demand.least_load + demand.fixed_load < 0)
    return np.flatnonzero(demand.most_load > 0), np.union1d(must_run, exports)


def shedding(demand: Demand, hours: Ints, buses: Ints) -> Terms:
    """0 <= shed <= load."""
    most = np.maximum(demand.loads(hours)[:, buses], 0)
    return Terms.up_to(most, demand.study.rules.value_of_lost_load)


def surplus(demand: Demand, hours: Ints, buses: Ints, must_run: Floats) -> Terms:
    """0 <= surplus <= must-run output + negative load."""
    most = must_run + np.maximum(-demand.loads(hours) - demand.fixed_load, 0)
    return Terms.up_to(most[:, buses], demand.study.rules.surplus_cost)
