"""The running sum of many hours' breakpoints, in one compiled pass."""

from pricemaker.jit.compile import entry_point
from pricemaker.market.hourly.ledger import SCARCE, TERMS
from pricemaker.market.hourly.loop import DISTANCE
from pricemaker.model.arrays import Floats, Ints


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
