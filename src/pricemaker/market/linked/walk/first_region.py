"""A region to start a large program from, as the walk from a cold start would be long.

It is the optimal basis of the program without the grid's limits, and with linear offers.
"""

import numpy as np
from scipy import sparse

from pricemaker.market.formulation.period import PeriodMarket
from pricemaker.market.formulation.program import scaled
from pricemaker.market.linked.walk.blocks import Region
from pricemaker.market.linked.walk.dormant import AWAKE
from pricemaker.market.linked.walk.layout import Layout
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import SolverError
from pricemaker.solvers import Problem
from pricemaker.solvers.highs import LinearProgram

_LARGE, _LARGE_IF_CURVED = 25_000, 5_000  # variables
_USUAL_LOADING = 0.7  # of a unit's capacity, at which a quadratic offer is made linear


def is_large(market: PeriodMarket, layout: Layout) -> bool:
    return bool(layout.variables >= (_LARGE_IF_CURVED if market.opf.curvature.any() else _LARGE))


def first_region(
    market: PeriodMarket, layout: Layout, row: int, point: Floats, drawn: Floats
) -> Region | None:
    program, steps = market.program, market.opf.steps
    usual = np.zeros((layout.length, market.opf.counts[program.slack]))
    usual[:, : steps.count] = _USUAL_LOADING * steps.max_mw
    cost = program.cost[row].copy()
    cost[: usual.size] += program.curvature[row, : usual.size] * usual.ravel()
    scales = point[program.scaled_by]
    lower, upper = (
        np.append(scaled(b[row], scales), drawn) for b in (program.lower, program.upper)
    )
    matrix = sparse.csr_array(sparse.vstack([program.matrix_of(row), layout.balances]))
    solver = LinearProgram(Problem(matrix, cost, lower, upper), presolve="on")
    try:
        solver.solve()
        return Region(
            solver.sides(), np.full(layout.committed, AWAKE, np.int8), np.empty((0, 3), np.int64)
        )
    except SolverError:
        return None
