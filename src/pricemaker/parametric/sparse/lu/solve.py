"""Hypersparse solves, and the Forrest-Tomlin update.

A right-hand side is built with `add`. A bitmap of its entries then leads each triangular solve
from one nonzero to the next, so that a solve never visits the zeros.
"""

from pricemaker.jit.bits import highest_bit, lowest_bit, unsigned
from pricemaker.jit.compile import inlined, kernel
from pricemaker.model.arrays import Floats
from pricemaker.parametric.sparse.lu.factors import Factors
from pricemaker.parametric.sparse.lu.lists import Lists, Packed, append, open_line

ROUNDING = 1e-12  # entries of a solution below this are zero


@inlined
def add(factors: Factors, position: int, value: float) -> None:
    factors.work[position] += value
    factors.marks[unsigned(position >> 6)] |= 1 << (position & 63)


@inlined
def add_column(factors: Factors, matrix: Lists, column: int, times: float) -> None:
    for k in range(matrix.start[column], matrix.end[column]):
        row, value = matrix.index[unsigned(k)], matrix.value[unsigned(k)]
        add(factors, factors.row_position[row], times * value)


@inlined
def _sweep(factors: Factors, lines: Lists, scale: Floats, solved: Packed, upward: bool) -> None:
    """One triangular solve. It leaves `work` zero."""
    work, marks, start, end = factors.work, factors.marks, lines.start, lines.end
    index, entry, found, found_value = lines.index, lines.value, solved.index, solved.value
    count, words = 0, (factors.positions + 63) >> 6
    for step in range(words):
        word = unsigned(step if upward else words - 1 - step)
        while marks[word]:
            bit = lowest_bit(marks[word]) if upward else highest_bit(marks[word])
            marks[word] ^= 1 << bit
            position = unsigned(64 * word + bit)
            value = work[position] * scale[position]
            work[position] = 0.0
            if abs(value) > ROUNDING:
                found[unsigned(count)], found_value[unsigned(count)] = position, value
                count += 1
                k, stop = start[position], end[position]
                while k < stop:  # unlike a `for`, it is not unrolled: most lines are short
                    other = index[k]
                    work[other] -= value * entry[k]
                    marks[unsigned(other >> 6)] |= 1 << (other & 63)
                    k = unsigned(k + 1)
    solved.count = count


@kernel
def _sweep_up(factors: Factors, lines: Lists, scale: Floats, solved: Packed) -> None:
    _sweep(factors, lines, scale, solved, True)


@kernel
def _sweep_down(factors: Factors, lines: Lists, scale: Floats, solved: Packed) -> None:
    _sweep(factors, lines, scale, solved, False)


@inlined
def find_spike(factors: Factors) -> None:
    """The first half of `solve`, which is all that `replace` needs."""
    _sweep_up(factors, factors.lower_columns, factors.ones, factors.spike)


@inlined
def find_pivot_row(factors: Factors) -> None:
    """The first half of `solve_transposed`, likewise."""
    _sweep_up(factors, factors.upper_rows, factors.inverse_pivot, factors.pivot_row)


@kernel
def solve(factors: Factors, solved: Packed) -> None:
    """B x = b, with b added at the rows' positions. x is indexed by the matrix's columns."""
    find_spike(factors)
    for k in range(factors.spike.count):
        add(factors, factors.spike.index[k], factors.spike.value[k])
    _sweep_down(factors, factors.upper_columns, factors.inverse_pivot, solved)
    for k in range(solved.count):
        solved.index[k] = factors.member[solved.index[k]]


@kernel
def solve_transposed(factors: Factors, solved: Packed) -> None:
    """B'y = c, with c added at the columns' positions. y is indexed by the matrix's rows.

    A row may be listed twice, and then its entries add up: most need no part of L, and skip it.
    """
    find_pivot_row(factors)
    half, lower, rows, size = factors.pivot_row, factors.lower_rows, factors.row, factors.size
    for k in range(half.count):
        if lower.end[half.index[k]] > lower.start[half.index[k]]:
            add(factors, half.index[k], half.value[k])
    _sweep_down(factors, lower, factors.ones, solved)
    count, index, value = 0, solved.index, solved.value
    for k in range(solved.count):
        if index[k] < size:  # later positions are sums of rows, made by updates
            index[unsigned(count)], value[unsigned(count)] = rows[index[k]], value[k]
            count += 1
    for k in range(half.count):
        position = half.index[k]
        if lower.end[position] == lower.start[position]:
            index[unsigned(count)], value[unsigned(count)] = rows[position], half.value[k]
            count += 1
    solved.count = count


@kernel
def replace(factors: Factors, leaving: int, entering: int) -> float:
    """Exchange two columns, given the entering one's spike and the leaving one's pivot row.

    With w = e' inverse(U) at the old position, w'U is zero in every column that stays. So that
    sum of rows goes last, and the spike becomes the last column. Returns the pivot, w . spike.
    """
    old, new = factors.position[leaving], unsigned(factors.positions)
    spike, row, work = factors.spike, factors.pivot_row, factors.work
    scale, pivot = 1 / factors.inverse_pivot[old], 0.0
    factors.inverse_pivot[old] = 0.0
    open_line(factors.lower_rows, new, row.count)
    open_line(factors.lower_columns, new, 0)
    open_line(factors.upper_columns, new, spike.count)
    open_line(factors.upper_rows, new, 0)
    for k in range(row.count):
        work[row.index[k]] = row.value[k]
        factors.growth = max(factors.growth, abs(scale * row.value[k]))
        append(factors.lower_rows, new, row.index[k], -scale * row.value[k])
        append(factors.lower_columns, row.index[k], new, -scale * row.value[k])
    for k in range(spike.count):
        pivot += work[spike.index[k]] * spike.value[k]
        if factors.inverse_pivot[spike.index[k]] != 0:
            factors.growth = max(factors.growth, abs(spike.value[k]))
            append(factors.upper_columns, new, spike.index[k], spike.value[k])
            append(factors.upper_rows, spike.index[k], new, spike.value[k])
    for k in range(row.count):
        work[row.index[k]] = 0.0
    factors.inverse_pivot[new] = 1 / (scale * pivot)
    factors.member[new], factors.position[entering] = entering, new
    factors.positions += 1
    factors.added += row.count + spike.count
    factors.burden += factors.added
    return pivot


@inlined
def fill_entry(factors: Factors, row: int, column: int, value: float) -> None:
    """Put an entry in a row that, when factorised, had only that of a later, unit column."""
    append(factors.upper_rows, factors.row_position[row], factors.position[column], value)
    append(factors.upper_columns, factors.position[column], factors.row_position[row], value)


@inlined
def has_overflowed(factors: Factors) -> bool:
    lower = factors.lower_columns.overflowed or factors.lower_rows.overflowed
    return lower or factors.upper_columns.overflowed or factors.upper_rows.overflowed
