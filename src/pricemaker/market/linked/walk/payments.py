"""Kernels that add `PeriodProgram.payments` to a period's margins."""

import numpy as np

from pricemaker.jit.compile import Indices, Record, inlined, kernel
from pricemaker.market.formulation.program import PeriodProgram
from pricemaker.market.linked.walk.ledger import NEW_MARGIN, OWNED_MARGIN
from pricemaker.market.linked.walk.staging import Tables
from pricemaker.market.trace import NEW, OWNED, SCARCE, SHEDS
from pricemaker.model.arrays import Bools, Floats
from pricemaker.parametric.sparse.equations import value_at
from pricemaker.parametric.sparse.program import SLOPE, Walker


class Payments(Record):
    """By term. The walker holds each unknown in its natural unit."""

    value: Indices  # unknowns
    dual: Indices
    to_mw: Floats  # from the value
    to_price: Floats  # from the dual
    floor: Floats
    is_new: Bools


def lay_out_payments(program: PeriodProgram, unit: Floats, first_dual: int) -> Payments:
    terms = program.payments
    return Payments(
        value=terms.value_of.astype(np.uint32),
        dual=(first_dual + terms.dual_of).astype(np.uint32),
        to_mw=unit[terms.value_of],
        to_price=-terms.exposure / unit[terms.dual_of],
        floor=terms.floor,
        is_new=terms.plant >= program.first_new,
    )


@inlined
def _expand(
    payments: Payments, term: int, walker: Walker, tables: Tables, period: int, time: float
) -> tuple[float, float, float]:
    """A term as a quadratic in the distance past this time."""
    value, dual, to_price = payments.value[term], payments.dual[term], payments.to_price[term]
    volume = tables.volume[period, term] * payments.to_mw[term]
    x, dx = volume * value_at(walker, value, time), volume * walker.value[SLOPE, value]
    y = tables.strike[period, term] - to_price * value_at(walker, dual, time)
    dy = -to_price * walker.value[SLOPE, dual]
    return x * y, x * dy + dx * y, dx * dy


@inlined
def _is_paid(payments: Payments, term: int, walker: Walker, time: float) -> bool:
    price = payments.to_price[term] * value_at(walker, payments.dual[term], time)
    return bool(price >= payments.floor[term])


@kernel
def add_to_totals(
    payments: Payments, walker: Walker, tables: Tables, period: int, totals: Floats
) -> None:
    for term in range(len(payments.value)):
        if _is_paid(payments, term, walker, walker.now):
            paid = _expand(payments, term, walker, tables, period, walker.now)[0]
            totals[NEW_MARGIN if payments.is_new[term] else OWNED_MARGIN] += paid


@kernel
def add_to_terms(
    payments: Payments,
    walker: Walker,
    tables: Tables,
    period: int,
    length: float,
    end: float,
    weight: float,
    terms: Floats,
) -> None:
    """The piece of `ledger.write_terms`.

    A hub's price keeps its sign along a piece, as its column changes status at zero.
    """
    for term in range(len(payments.value)):
        if _is_paid(payments, term, walker, (walker.now + end) / 2):
            paid = _expand(payments, term, walker, tables, period, -length)
            for power in range(3):
                terms[(NEW if payments.is_new[term] else OWNED) + power] += weight * paid[power]
    for power in range(3 if terms[SHEDS] else 0):
        terms[SCARCE + power] = terms[NEW + power] + terms[OWNED + power]
