"""The check that no price reaches the value of lost load, in a program that cannot shed."""

from pricemaker.jit.compile import Record, kernel
from pricemaker.jit.vectors import LANES, largest, load, magnitude, splat, total
from pricemaker.model.arrays import Floats
from pricemaker.parametric.active_set.products import list_nonzeros
from pricemaker.parametric.active_set.program import Walker


class Ceiling(Record):
    """What is needed to see that no bus would rather shed."""

    price: float  # infinite if the program can shed
    factors: Floats  # rows x buses that can shed
    most_factor: Floats  # by row


@kernel
def is_too_dear(ceiling: Ceiling, walker: Walker) -> bool:
    columns, size, dual = walker.program.columns, walker.program.size, walker.point.dual
    bound = splat(0.0)
    for at in range(columns, size, LANES):
        bound = bound + magnitude(load(dual, at)) * load(ceiling.most_factor, at - columns)
    if total(bound) < ceiling.price:
        return False
    scratch = walker.scratch
    count = list_nonzeros(scratch, dual, columns, size)
    for at in range(0, ceiling.factors.shape[1], LANES):
        prices = splat(0.0)
        for k in range(count):
            prices = prices + scratch.weights[k] * load(ceiling.factors[scratch.indices[k]], at)
        if largest(prices) >= ceiling.price:
            return True
    return False
