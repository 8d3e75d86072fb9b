"""The check of the walk's point against the optimality conditions, from the program itself."""

from pricemaker.jit.bits import unsigned
from pricemaker.jit.compile import kernel
from pricemaker.parametric.sparse.equations import bounds_of, value_at
from pricemaker.parametric.sparse.program import CONSTANT, SLOPE, Walker

_ERROR = 1e-6  # allowed in each condition,
_RELATIVE_ERROR = 1e-10  # with this share of its terms


@kernel
def is_optimal(walker: Walker) -> bool:
    """Whether the equations, the bounds, the duals' signs and complementarity all hold at `now`.

    The duals of columns set aside must be up to date, and may have either sign.
    """
    program, rows, sums = walker.program, walker.program.rows, walker.sums
    variables, values, holds = program.variables, walker.found.value, True
    now, largest_dual = walker.now, 0.0
    for variable in range(variables):
        value, dual = value_at(walker, variable, now), value_at(walker, variables + variable, now)
        lower, upper = bounds_of(walker, variable, CONSTANT)
        lower_slope, upper_slope = bounds_of(walker, variable, SLOPE)
        below = value - lower - now * lower_slope
        above = upper + now * upper_slope - value
        error = _ERROR + _RELATIVE_ERROR * abs(value)
        holds &= (below >= -error) & (above >= -error)
        fits = ((dual <= _ERROR) | (below <= error)) & ((dual >= -_ERROR) | (above <= error))
        holds &= fits | walker.is_aside[variable]
        values[variable], sums[variable] = value, walker.cost[variable] - dual
        largest_dual = max(largest_dual, abs(dual))
    for row in range(variables - program.columns):
        dual, residual, size = value_at(walker, variables + program.columns + row, now), 0.0, 0.0
        for k in range(rows.start[row], rows.end[row]):
            variable, entry = rows.index[unsigned(k)], rows.value[unsigned(k)]
            residual += entry * values[variable]
            size += abs(entry * values[variable])
            sums[variable] -= entry * dual
        holds &= abs(residual) <= _ERROR + _RELATIVE_ERROR * size
    for variable in range(variables):
        bend = program.curvature[variable] * values[variable] if variable < program.columns else 0.0
        holds &= abs(sums[variable] + bend) <= _ERROR + _RELATIVE_ERROR * largest_dual
    return holds
