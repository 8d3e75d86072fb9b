"""The running sum of many hours' breakpoints, in one compiled pass."""

from pricemaker.market._hourly import DISTANCE
from pricemaker.market._ledger import SCARCE, TERMS
from pricemaker.model._arrays import Floats, Ints
from pricemaker.parametric._compile import entry_point


@entry_point
def accumulate(breakpoints: Floats, order: Ints, starts: Floats, terms: Floats) -> None:
    """`terms` is TERMS x pieces: the first piece is given, and the others are zero."""
    is_scarce = terms[TERMS - 1, 0] != 0
    for piece in range(len(order)):
        row = breakpoints[order[piece]]
        starts[piece + 1] = row[DISTANCE]
        for term in range(SCARCE):
            terms[term, piece + 1] = terms[term, piece] + row[term]
        is_scarce |= row[TERMS - 1] != 0
        for term in range(SCARCE, TERMS if is_scarce else 0):  # else their memory is never touched
            terms[term, piece + 1] = terms[term, piece] + row[term]
