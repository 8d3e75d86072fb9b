"""Sparse vectors and matrices, as kernels hold them."""

import numpy as np
from scipy import sparse

from pricemaker.jit.bits import signed, unsigned
from pricemaker.jit.compile import Indices, Record, inlined, kernel
from pricemaker.model.arrays import Floats, Ints


class Packed(Record):
    """A sparse vector: its first `count` entries, in no order."""

    index: Indices
    value: Floats
    count: int


class Lists(Record):
    """A matrix whose lines, its rows or its columns, can grow. Line k is start[k] to end[k]."""

    start: Indices
    end: Indices
    room: Indices  # where the line's space ends
    index: Indices
    value: Floats
    used: int
    overflowed: bool  # an entry was dropped for lack of space


def indices(count: int) -> Indices:
    return np.zeros(count, np.uint32)


def new_packed(length: int) -> Packed:
    return Packed(indices(length + 1), np.zeros(length + 1), 0)


def new_lists(lines: int, entries: int) -> Lists:
    start, end, room = indices(lines), indices(lines), indices(lines)
    return Lists(start, end, room, np.empty(entries, np.uint32), np.empty(entries), 0, False)


def lists_of(matrix: sparse.csr_array | sparse.csc_array, spare: Ints) -> Lists:
    """Each line gets space for `spare` more entries, and no line can move to find more."""
    lengths = np.diff(matrix.indptr)
    room = np.cumsum(lengths + spare)
    start = room - lengths - spare
    lists = new_lists(len(lengths), int(room[-1]) if len(room) else 0)
    lists.start[:], lists.end[:], lists.room[:] = start, start + lengths, room
    places = np.repeat(start - matrix.indptr[:-1], lengths) + np.arange(matrix.nnz)
    lists.index[places], lists.value[places] = matrix.indices, matrix.data
    return lists._replace(used=len(lists.index))


@inlined
def push(vector: Packed, index: int, value: float) -> None:
    at = unsigned(vector.count)
    vector.index[at], vector.value[at] = index, value
    vector.count += 1


@inlined
def open_line(lists: Lists, line: int, room: int) -> None:
    """Make the line empty, with space for this many entries."""
    if lists.used + room > len(lists.index):
        lists.overflowed, room = True, 0
    lists.start[line] = lists.end[line] = lists.used
    lists.used += room
    lists.room[line] = lists.used


@kernel
def _grow(lists: Lists, line: int) -> None:
    start, end = lists.start[line], lists.end[line]
    open_line(lists, line, 2 * signed(end - start) + 4)
    if not lists.overflowed:
        for k in range(start, end):
            lists.index[lists.end[line]] = lists.index[unsigned(k)]
            lists.value[lists.end[line]] = lists.value[unsigned(k)]
            lists.end[line] += 1


@inlined
def append(lists: Lists, line: int, index: int, value: float) -> None:
    if lists.end[line] == lists.room[line]:
        _grow(lists, signed(line))
        if lists.overflowed:
            return
    at = lists.end[line]
    lists.index[at], lists.value[at] = index, value
    lists.end[line] = at + 1
