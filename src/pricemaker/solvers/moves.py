"""Moves x from a feasible point, within lower <= (x, matrix x) <= upper. So x = 0 is allowed.

Among the optima of a large program, few columns can move at all. Finding them first leaves a
solver little to do.
"""

import numpy as np
from scipy import sparse

from pricemaker.model.arrays import Bools, Floats
from pricemaker.model.errors import SolverError
from pricemaker.solvers import clarabel
from pricemaker.solvers.problem import Problem

_DAMPING = 1e-10  # of equations that depend on each other
_PROJECTIONS = 3  # each leaves a share of about _DAMPING of what the last one left
_STILL = 1e-9  # of a move of about 1
_SLOW = 0.99  # a pass that keeps this share of the entries is the last
_INERTIA = 1e-10  # the curvature that keeps a column still if nothing is gained by its move
_MOST_EXCESS = 1e-6  # of a row, past its bound
_ALIKE = 1e-10  # of the sum of squares


def movable(matrix: sparse.csr_array, lower: Floats, upper: Floats) -> Bools:
    """By column: False only if no move changes it."""
    columns = matrix.shape[1]
    can_move = _unblocked(sparse.coo_array(matrix), lower < 0, upper > 0)
    equations = matrix[lower[columns:] == upper[columns:]][:, can_move]
    can_move[can_move] = _in_null_space(equations)
    return can_move


def _unblocked(matrix: sparse.coo_array, can_fall: Bools, can_rise: Bools) -> Bools:
    """A column cannot push a row that has no room, unless another column can push it back."""
    (height, width), is_entry = matrix.shape, matrix.data != 0
    row, column, is_positive = matrix.row[is_entry], matrix.col[is_entry], matrix.data[is_entry] > 0
    falls, rises = can_fall[:width], can_rise[:width]
    while len(row):
        lifts = np.where(is_positive, rises[column], falls[column])
        lowers = np.where(is_positive, falls[column], rises[column])
        no_lift = (np.bincount(row, lowers, height) + can_rise[width:])[row] == lowers
        no_lowering = (np.bincount(row, lifts, height) + can_fall[width:])[row] == lifts
        rises[column[np.where(is_positive, no_lift, no_lowering)]] = False
        falls[column[np.where(is_positive, no_lowering, no_lift)]] = False
        kept = (rises | falls)[column]
        row, column, is_positive = row[kept], column[kept], is_positive[kept]
        if kept.mean() >= _SLOW:
            break
    return np.asarray(rises | falls)


def _in_null_space(equations: sparse.csr_array) -> Bools:
    """The columns that a random move still changes, once it is projected onto the equations."""
    from scipy.sparse.linalg import splu

    lengths = np.sqrt(equations.power(2).sum(axis=1))
    A = sparse.diags_array(1 / lengths[lengths > 0]) @ equations[lengths > 0]
    move = np.random.default_rng(0).standard_normal(A.shape[1])
    if A.shape[0]:
        factors = splu(sparse.csc_array(A @ A.T + _DAMPING * sparse.eye_array(A.shape[0])))
        for _ in range(_PROJECTIONS):
            move -= factors.solve(A @ move) @ A
    return np.asarray(np.abs(move) > _STILL)


def least_squares_move(
    matrix: sparse.csr_array, lower: Floats, upper: Floats, terms: sparse.csr_array, start: Floats
) -> Floats:
    """The move that makes the sum of (start + terms x)^2 least.

    No one unit suits the solver for plants of every size. The first makes the usual curvature 1.
    """
    columns = matrix.shape[1]
    is_used = np.append(np.ones(columns, bool), np.diff(matrix.indptr) > 0)
    rows, sizes, last = matrix[is_used[columns:]], terms.data**-2.0, np.nan
    for unit, inertia in ((np.median(sizes), _INERTIA), (sizes.max(), 0.0), (1.0, 0.0)):
        bounds = lower[is_used] / unit, upper[is_used] / unit
        hessian = sparse.csr_array(unit * terms.T @ terms + inertia * sparse.eye_array(columns))
        problem = Problem(rows, start @ terms, *bounds, hessian)
        for found in clarabel.attempts(problem):
            move: Floats = np.clip(unit * found.values, lower[:columns], upper[:columns])
            moved = matrix @ move
            excess = np.maximum(lower[columns:] - moved, moved - upper[columns:]).max()
            if not excess <= _MOST_EXCESS:
                continue
            # Columns that can move very far spoil the duals' proof. Two solves may agree even so.
            total = np.square(start + terms @ move).sum()
            agrees = abs(total - last) < _ALIKE * last
            if agrees or problem.is_optimal(found.values, found.row_duals):
                return move
            last = total
    raise SolverError("No solver could share the output among equal offers.")
