"""The factors of a basis: B = L U, for some of a matrix's columns.

Rows and columns are numbered by position, the order of their pivots. An update retires one
position and adds one at the end, so L and U stay triangular and no entry is ever deleted.
"""

import numpy as np

from pricemaker.jit.compile import Indices, Record
from pricemaker.model.arrays import Floats, Ints
from pricemaker.parametric.sparse.lu.lists import Lists, Packed, indices, new_lists, new_packed

MOST_UPDATES = 400


class Elimination(Record):
    """The part of the basis that has no pivots yet, by the matrix's own rows."""

    columns: Lists  # by place in `pending`; entries in finished rows stay, and become U
    rows: Lists  # only their pattern is used
    column_count: Indices  # entries in unfinished rows; 0 once the column is finished
    row_count: Indices
    pending: Indices  # the basis's columns that have more than one entry
    pending_count: int
    place: Indices  # by position: the place in `pending`
    unfinished: Indices  # places in `pending`
    single_columns: Packed  # stacks of those with one entry left
    single_rows: Packed
    entry_at: Indices  # by row, while a column is updated


class Factors(Record):
    size: int
    threshold: float  # a pivot is at least this share of its column's largest entry
    positions: int  # in use: the size, and one more for each update
    added: int  # entries that the updates have stored
    burden: int  # the sum of that, after each
    growth: float  # the largest entry that an update has stored
    member: Indices  # by position: the matrix's column
    position: Indices  # by the matrix's column, if it is in the basis
    row: Indices  # by position, for the first `size`
    row_position: Indices
    lower_columns: Lists  # L and U without their diagonals, each stored both ways
    lower_rows: Lists
    upper_columns: Lists
    upper_rows: Lists
    inverse_pivot: Floats  # 0 at a retired position
    ones: Floats
    work: Floats  # by position; zero between solves
    marks: Ints  # a bit for each position of `work` that may not be zero
    spike: Packed  # inverse(L) times the last column solved for
    pivot_row: Packed  # the last row solved for, times inverse(U)
    elimination: Elimination


def new_factors(size: int, columns: int, entries: int, threshold: float) -> Factors:
    """For bases of this size, from a matrix with so many columns and entries."""
    positions, room = size + MOST_UPDATES + 2, 4 * entries + 32 * size + 200_000
    elimination = Elimination(
        columns=new_lists(size, room),
        rows=new_lists(size, room),
        column_count=indices(size),
        row_count=indices(size),
        pending=indices(size),
        pending_count=0,
        place=indices(size),
        unfinished=indices(size),
        single_columns=new_packed(room),
        single_rows=new_packed(room),
        entry_at=indices(size),
    )
    return Factors(
        size=size,
        threshold=threshold,
        positions=0,
        added=0,
        burden=0,
        growth=0.0,
        member=indices(positions),
        position=indices(columns),
        row=indices(size),
        row_position=indices(size),
        lower_columns=new_lists(positions, room),
        lower_rows=new_lists(positions, room),
        upper_columns=new_lists(positions, room),
        upper_rows=new_lists(positions, room),
        inverse_pivot=np.zeros(positions),
        ones=np.ones(positions),
        work=np.zeros(positions),
        marks=np.zeros(positions // 64 + 1, np.int64),
        spike=new_packed(positions),
        pivot_row=new_packed(positions),
        elimination=elimination,
    )
