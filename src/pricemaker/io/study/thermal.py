"""Which units are thermal, and typical commitment data for those that have none.

The figures are the means for each kind of unit in gen.csv of RTS-GMLC (Barrows and others, "The
IEEE Reliability Test System: A Proposed 2019 Update", IEEE Trans. Power Systems, 2020).
"""

import re
from math import inf
from typing import NamedTuple

from pricemaker.model.hours import Hours
from pricemaker.model.network import Units
from pricemaker.model.operation import Commitment


class Kind(NamedTuple):
    name: str
    fuel: str
    below_mw: float
    minimum: float  # of capacity
    no_load_cost: float  # $/h for each MW of capacity
    start_cost: float  # $ for each MW of capacity, from cold
    min_up_hours: int
    min_down_hours: int


KINDS = (
    Kind("small coal", "coal", 115, 0.39, 3.0, 147, 8, 4),
    Kind("medium coal", "coal", 250, 0.40, 1.8, 147, 8, 8),
    Kind("large coal", "coal", inf, 0.40, 2.1, 105, 24, 48),
    Kind("gas turbine", "gas", 150, 0.40, 9.8, 103, 3, 3),
    Kind("combined cycle", "gas", inf, 0.48, 3.5, 79, 8, 5),
    Kind("oil turbine", "oil", 50, 0.40, 23.4, 3, 1, 1),
    Kind("oil steam", "oil", inf, 0.42, 28.5, 59, 4, 2),
    # The source puts all of its fuel in the no-load cost; a grid has that in its offer.
    Kind("nuclear", "nuclear", inf, 0.99, 0.0, 160, 24, 48),
)

# The words of MATPOWER's genfuel, PGLib's comments and PyPSA's usual carriers.
_FUEL_WORDS = {
    "coal": {"coal", "cow", "lignite", "hardcoal", "bit", "sub", "lig", "anthracite"},
    "gas": {"gas", "ng", "ccgt", "ocgt", "lng", "naturalgas"},
    "oil": {"oil", "pel", "dfo", "rfo", "diesel", "petroleum"},
    "nuclear": {"nuclear", "nuc", "uranium"},
}
_NO_FUEL = {"", "unknown"}
_UNLIKELY_OFFER = 1_000  # $/MWh; units this dear stand for shed load


def thermal_kinds(units: Units, hours: Hours) -> dict[int, Kind]:
    """By position. A unit of no stated fuel burns gas, if it has a cost and follows no profile."""
    kinds = {}
    for unit, capacity in enumerate(units.max_mw.tolist()):
        if units.min_mw[unit] >= 0 and 0 < capacity < inf and (fuel := _fuel(units, hours, unit)):
            kinds[unit] = next(k for k in KINDS if k.fuel == fuel and capacity < k.below_mw)
    return kinds


def typical_commitment(units: Units, unit: int, kind: Kind) -> Commitment:
    """A minimum output or a constant cost that the grid gives is kept."""
    capacity = float(units.max_mw[unit])
    return Commitment(
        minimum_mw=float(units.min_mw[unit]) or kind.minimum * capacity,
        no_load_cost=None if units.constant[unit] > 0 else kind.no_load_cost * capacity,
        start_cost=kind.start_cost * capacity,
        min_up_hours=kind.min_up_hours,
        min_down_hours=kind.min_down_hours,
    )


def _fuel(units: Units, hours: Hours, unit: int) -> str | None:
    stated = units.fuels[unit].casefold() if units.fuels else ""
    if stated not in _NO_FUEL:
        return _named_fuel(stated)
    if hours.offer_scale is not None and (column := hours.offer_scale.column[unit]) >= 0:
        return _named_fuel(hours.offer_scale.names[column].casefold()) or "gas"
    if hours.availability is not None and hours.availability.column[unit] >= 0:
        return None
    offer = units.steps[unit].prices[-1] if unit in units.steps else units.linear[unit]
    if hours.offers is not None and (column := hours.offers.column[unit]) >= 0:
        offer = hours.offers.extremes[1, column] * hours.offers.factor[unit]
    return "gas" if (offer > 0 or units.quadratic[unit] > 0) and offer < _UNLIKELY_OFFER else None


def _named_fuel(name: str) -> str | None:
    words = set(re.findall("[a-z]+", name))
    return next((fuel for fuel, known in _FUEL_WORDS.items() if words & known), None)
