"""A program's matrix, and one thread's memory for walking it, laid out for the kernels."""

import numpy as np
from scipy import sparse

from pricemaker.jit.vectors import LANES, aligned_zeros, padded
from pricemaker.model.arrays import Floats, Ints
from pricemaker.parametric.sparse.lu.factors import MOST_UPDATES, new_factors
from pricemaker.parametric.sparse.lu.lists import indices, lists_of, new_packed
from pricemaker.parametric.sparse.program import (
    FREE,
    LOWER,
    Program,
    Response,
    Statuses,
    Walker,
)

_GOLDEN_RATIO = (5**0.5 - 1) / 2  # the fractions of its multiples stay far apart


def new_program(
    matrix: sparse.csr_array,
    curvature: Floats,
    scaled_by: Ints,
    spare_rows: int = 0,
    spare_columns: Ints | None = None,
    spare_length: int = 0,
) -> Program:
    """An added row may have `spare_length` entries, and column j be in `spare_columns[j]` rows."""
    spare_rows = padded(sum(matrix.shape) + spare_rows) - sum(matrix.shape)
    columns, rows = matrix.shape[1], matrix.shape[0] + spare_rows
    full = sparse.vstack([matrix, sparse.csr_array((spare_rows, columns))], format="csr")
    primal = sparse.hstack([full, -sparse.eye_array(rows)], format="csr")
    equations, is_curved = primal, bool(curvature.any())
    row_room = np.repeat([0, spare_length], [matrix.shape[0], spare_rows])
    room = np.zeros(columns + rows, np.int64)
    room[:columns] = 0 if spare_columns is None else spare_columns
    if is_curved:
        curved = np.flatnonzero(curvature)
        hessian = sparse.csr_array((curvature[curved], (curved, curved)), (columns, columns + rows))
        duals = sparse.hstack([-sparse.eye_array(columns), -full.T])
        equations = sparse.block_array([[primal, None], [hessian, duals]], format="csr")
        room = np.concatenate([room, np.zeros(columns, np.int64), row_room])
    by_unknown = lists_of(equations.tocsc(), room)
    return Program(
        columns=columns,
        variables=columns + rows,
        first_spare=columns + matrix.shape[0],
        is_curved=is_curved,
        equations=by_unknown,
        rows=lists_of(primal, row_room),
        sifted=lists_of(primal, row_room),
        first_ends=by_unknown.end[:columns].copy(),
        curvature=np.array(curvature, float),
        scaled_by=np.append(scaled_by, np.zeros(spare_rows)).astype(np.uint32),
        leeway=1 + 0.2 * (np.arange(columns + rows) * _GOLDEN_RATIO % 1),
    )


def slack_basis(program: Program) -> Statuses:
    """A start that is always regular: every column at a bound."""
    return np.where(np.arange(program.variables) < program.columns, LOWER, FREE).astype(np.int8)


def _new_response(unknowns: int) -> Response:
    words = np.zeros(unknowns // LANES // 8 + 1, np.int64)
    return Response(aligned_zeros(unknowns), indices(unknowns // LANES), 0, words.view(bool), words)


def new_walker(program: Program, parameter_count: int) -> Walker:
    """The walker changes its program, which no other may share."""
    variables, equations = program.variables, program.equations
    unknowns = 2 * variables
    size = variables if program.is_curved else variables - program.columns
    return Walker(
        program=program,
        cost=np.zeros(variables),
        lower=np.zeros(variables),
        upper=np.zeros(variables),
        parameters=np.zeros((2, parameter_count)),
        tie_cost=np.zeros(variables),
        perturbation=np.zeros((2, variables)),
        added_rows=0,
        status=slack_basis(program),
        is_basic=np.zeros(unknowns, bool),
        is_pinned=np.zeros(variables, bool),
        is_aside=np.zeros(variables, bool),
        was_aside=np.zeros(program.columns, bool),
        aside_count=0,
        priced=aligned_zeros(3, variables),
        has_new_duals=False,
        is_stale=np.zeros(variables - program.columns, bool),
        value=aligned_zeros(3, unknowns),
        floor=aligned_zeros(3, unknowns),
        ceiling=aligned_zeros(3, unknowns),
        perturbed=0,
        factors=new_factors(
            size, len(equations.start), equations.used, 0.1 if program.is_curved else 0.05
        ),
        most_burden=(150 if program.is_curved else 50) * size,  # about the cost of new factors
        most_growth=1e8 if program.is_curved else 1e4,
        most_pivot_error=1e-8 if program.is_curved else 1e-9,
        event_time=np.full(padded(unknowns // LANES), np.inf),
        now=0.0,
        is_on_line=False,
        longest_move=0.0,
        is_careful=False,
        halt=np.zeros(1, np.int64),
        tally=np.zeros(1, np.int64),
        pivots=0,
        stalled=0,
        heading=0.0,
        first=_new_response(unknowns),
        second=_new_response(unknowns),
        found=new_packed(2 * unknowns + 2 * MOST_UPDATES),
        sums=np.zeros(variables),
    )
