"""Kernels that add the payments of `formulation.contracts` to an hour's margins."""

import numpy as np

from pricemaker.jit.compile import Record, inlined, kernel
from pricemaker.market.formulation.contracts import NO_HUB
from pricemaker.market.formulation.opf import Opf
from pricemaker.market.hourly.ledger import NEW_MARGIN, OWNED_MARGIN
from pricemaker.market.trace import NEW, OWNED, SCARCE, SHEDS
from pricemaker.model.arrays import Floats, Ints
from pricemaker.parametric.active_set.program import Point, Walker

_NONE = -1


class Payments(Record):
    """A term for each step of an offer whose output is sold, and for each fixed volume."""

    agreement: Ints
    step: Ints  # _NONE for a fixed volume
    site: Ints  # negative for a plant already owned
    hub: Ints  # its column, or NO_HUB
    floor: Floats
    volumes: Floats  # hours x agreements
    strikes: Floats


def lay_out_payments(opf: Opf) -> Payments:
    """A credit is in its plant's offer already, and so in its margin."""
    contracts, terms = opf.contracts, []
    for each in np.flatnonzero(~contracts.is_credit).tolist():
        steps = opf.investors[opf.plant == contracts.plant[each]]
        terms += [(each, step) for step in (steps if contracts.is_on_output[each] else [_NONE])]
    held, step = np.array(terms, np.int64).reshape(-1, 2).T.copy()
    hub = np.where(contracts.hub == NO_HUB, NO_HUB, opf.hubs.start + contracts.hub)
    tables = contracts.terms(np.arange(len(opf.study.hours)))
    site = contracts.plant - contracts.first_new
    return Payments(held, step, site[held], hub[held], contracts.floor[held], *tables)


@inlined
def _hub_price(payments: Payments, term: int, point: Point) -> float:
    hub = payments.hub[term]
    return 0.0 if hub == NO_HUB else -float(point.dual[hub])


@inlined
def _basis(payments: Payments, term: int, point: Point, sizes: Floats) -> float:
    step, site = payments.step[term], payments.site[term]
    if step != _NONE:
        return float(point.value[step])
    return 1.0 if site < 0 else float(sizes[site])


@kernel
def add_to_totals(
    payments: Payments, walker: Walker, hour: int, sizes: Floats, totals: Floats
) -> None:
    for term, each in enumerate(payments.agreement):
        price = _hub_price(payments, term, walker.point)
        if price >= payments.floor[term]:
            volume = payments.volumes[hour, each] * _basis(payments, term, walker.point, sizes)
            margin = OWNED_MARGIN if payments.site[term] < 0 else NEW_MARGIN
            totals[margin] += volume * (payments.strikes[hour, each] - price)


@kernel
def add_to_terms(
    payments: Payments,
    walker: Walker,
    hour: int,
    sizes: Floats,
    ends: Floats,
    length: float,
    fraction: float,
    weight: float,
    terms: Floats,
) -> None:
    """The piece of `ledger.write_terms`, on the line from `sizes` to `ends`.

    A hub's price keeps its sign along a piece, as its column changes status at zero.
    """
    left, distance = length * walker.remaining, length * (1 - walker.remaining)
    for term, each in enumerate(payments.agreement):
        price = _hub_price(payments, term, walker.point)
        rise = _hub_price(payments, term, walker.goal) - price
        if price + 0.5 * fraction * rise < payments.floor[term]:
            continue
        basis = _basis(payments, term, walker.point, sizes)
        growth = _basis(payments, term, walker.goal, ends) - basis
        if payments.step[term] == _NONE:
            basis_slope = growth / length
        else:
            basis_slope = growth / left
            basis -= basis_slope * distance
        volume = weight * payments.volumes[hour, each]
        spread_slope = -volume * rise / left
        spread = volume * (payments.strikes[hour, each] - price) - spread_slope * distance
        first = OWNED if payments.site[term] < 0 else NEW
        terms[first] += spread * basis
        terms[first + 1] += spread * basis_slope + spread_slope * basis
        terms[first + 2] += spread_slope * basis_slope
    for power in range(3 if terms[SHEDS] else 0):
        terms[SCARCE + power] = terms[NEW + power] + terms[OWNED + power]
