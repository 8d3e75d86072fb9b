"""The records that the sparse walk works on.

The program is

    minimise  sum_j (curvature_j x_j^2 / 2 + cost_j x_j)
    such that lower s <= (x, A x) <= upper s,

where each variable, a column or a row, takes its s from a few parameters. A variable has two
unknowns: its value and its dual. One of them is held, the value at a bound or the dual at zero.
The other is basic, and follows from

    A x - r = 0    and    curvature x - A'y - d = -cost,

with r and y the rows' values and duals, and d the columns' duals. Without curvature the two halves
share one basis, as in the simplex method, so only the first is factorised.
"""

import numpy as np
from numpy.typing import NDArray

from pricemaker.jit.compile import Indices, Record
from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.parametric.sparse.lu.factors import Factors
from pricemaker.parametric.sparse.lu.lists import Lists, Packed

Statuses = NDArray[np.int8]
LOWER, FREE, UPPER = 1, 0, -1  # a variable's status times its dual is never negative

SOLVED, INFEASIBLE, FAILED = range(3)
ASTRAY = 3  # the walker is outside its region, and must reach its point anew

# A line ends at t = 0. On it a quantity is CONSTANT + t SLOPE + e PERTURBATION, for a vanishing e.
CONSTANT, SLOPE, PERTURBATION = 0, 1, 2

NO_BOUND = 1e30
TOLERANCE = 1e-7  # a slack within this of zero is zero
CLOSED = 1e-9  # a slack below this has closed
TIE_TOLERANCE = 1e-8  # likewise, for the perturbation of a slack


class Program(Record):
    """Variable j's value is unknown j, and its dual is unknown `variables + j`."""

    columns: int
    variables: int  # the columns, the rows, then empty rows that `add_row` fills; whole chunks
    first_spare: int
    is_curved: bool
    equations: Lists  # by unknown; without curvature, only [A -I]
    rows: Lists  # [A -I], by row
    sifted: Lists  # the same rows, in which the columns set aside come after the end
    first_ends: Indices  # of the columns in `equations`, before any row is added
    curvature: Floats
    scaled_by: Indices  # by variable: its parameter
    leeway: Floats  # by variable: how far `reach` relaxes it; uneven, so that no two tie


class Response(Record):
    """A change in the unknowns. It is zero but in some chunks, each of LANES unknowns in a row."""

    change: Floats
    starts: Indices  # of those chunks
    count: int
    is_touched: Bools  # by chunk, while they are being found
    touched_words: Ints  # the same memory


class Walker(Record):
    program: Program
    cost: Floats  # by variable
    lower: Floats
    upper: Floats
    parameters: Floats  # their constants, and their slopes
    tie_cost: Floats  # of optimal values, the walk takes those that make this least
    perturbation: Floats  # of the lower bounds, and of the upper
    added_rows: int
    status: Statuses
    is_basic: Bools  # by unknown
    is_pinned: Bools  # by variable: its bounds meet, so that its dual may have either sign
    is_aside: Bools  # by variable: see `sifting`
    was_aside: Bools  # by column, when its rows were last sifted
    aside_count: int
    priced: Floats  # orders x variables: the rows' duals, as those columns last took them in
    has_new_duals: bool  # the columns aside; for the caller to clear
    is_stale: Bools  # by row: it has changed since it was last sifted
    value: Floats  # orders x unknowns
    floor: Floats  # likewise, their bounds
    ceiling: Floats
    perturbed: int  # the unknowns from here on have no perturbation
    factors: Factors
    most_burden: int  # past any of these three, the basis is factorised afresh
    most_growth: float
    most_pivot_error: float
    event_time: Floats  # by chunk: when its first unknown passes a bound, if one does
    now: float
    is_on_line: bool  # if not, there is no perturbation, and the slopes are those of `reach`
    longest_move: float  # since the unknowns were found afresh: a measure of their rounding errors
    is_careful: bool  # so it finds them afresh much more often
    halt: Ints  # another thread sets it, to make the walk fail at once
    tally: Ints  # roughly the pivots of all walkers that share it, for another thread to show
    pivots: int
    stalled: int  # pivots since `now` last moved
    heading: float  # the sign with which `first` was last followed
    first: Response  # to the two unknowns that enter the basis
    second: Response
    found: Packed  # scratch
    sums: Floats  # scratch, by variable
