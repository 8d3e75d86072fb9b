"""Products of a dense matrix and a vector."""

from pricemaker.jit.compile import inlined, kernel
from pricemaker.jit.vectors import ALL_LANES, LANES, load, lowest_lane, splat, store, total, where
from pricemaker.model.arrays import Floats
from pricemaker.parametric.active_set.program import Scratch


@inlined
def list_nonzeros(scratch: Scratch, vector: Floats, start: int, stop: int) -> int:
    """Put the nonzeros of vector[start:stop] in `indices` and `weights`, and count them."""
    indices, weights, count = scratch.indices, scratch.weights, 0
    for first in range(start, stop, 64):
        nonzero = 0  # a bit for each of 64 entries
        for at in range(first, min(first + 64, stop), LANES):
            nonzero |= (load(vector, at) != 0.0) << (at - first)
        while nonzero:
            index = first + lowest_lane(nonzero)
            nonzero &= nonzero - 1
            indices[count], weights[count] = index - start, vector[index]
            count += 1
    return count


@kernel
def combine(
    scratch: Scratch, count: int, matrix: Floats, out: Floats, start: int, stop: int, adds: bool
) -> None:
    """out[start:stop] = sum over k < count of weights[k] * matrix[indices[k]]; or += if `adds`."""
    indices, weights, stride = scratch.indices, scratch.weights, matrix.shape[1]
    at, kept = start, ALL_LANES * adds
    while at + 3 * LANES < stop:  # four sums at once hide the latency of each
        first, second = where(kept, load(out, at), 0.0), where(kept, load(out, at + LANES), 0.0)
        third = where(kept, load(out, at + 2 * LANES), 0.0)
        fourth = where(kept, load(out, at + 3 * LANES), 0.0)
        for k in range(count):
            source, weight = indices[k] * stride + at - start, weights[k]
            first = first + weight * load(matrix, source)
            second = second + weight * load(matrix, source + LANES)
            third = third + weight * load(matrix, source + 2 * LANES)
            fourth = fourth + weight * load(matrix, source + 3 * LANES)
        store(out, at, first)
        store(out, at + LANES, second)
        store(out, at + 2 * LANES, third)
        store(out, at + 3 * LANES, fourth)
        at += 4 * LANES
    while at < stop:
        first = where(kept, load(out, at), 0.0)
        for k in range(count):
            first = first + weights[k] * load(matrix, indices[k] * stride + at - start)
        store(out, at, first)
        at += LANES


@inlined
def multiply(matrix: Floats, rows: int, vector: Floats, columns: int) -> None:
    """Put matrix[:rows] . vector[:columns] after the columns, four rows at a time."""
    stride = matrix.shape[1]
    for row in range(0, rows, 4):
        first = second = third = fourth = splat(0.0)
        for at in range(0, columns, LANES):
            values, source = load(vector, at), row * stride + at
            first = first + values * load(matrix, source)
            second = second + values * load(matrix, source + stride)
            third = third + values * load(matrix, source + 2 * stride)
            fourth = fourth + values * load(matrix, source + 3 * stride)
        vector[columns + row], vector[columns + row + 1] = total(first), total(second)
        vector[columns + row + 2], vector[columns + row + 3] = total(third), total(fourth)
