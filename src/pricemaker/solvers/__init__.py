"""General solvers behind one `Problem` and one `Solution`.

`solve` gives a checked optimum of an LP or a QP. `highs.LinearProgram` keeps a basis warm.
`highs.solve_mixed` and `scip.solve_mixed` take whole numbers. A failure raises `InfeasibleError`
or `SolverError`. Each solver's library is imported when it is first used.
"""

from pricemaker.solvers.checked import solve
from pricemaker.solvers.problem import InfeasibleError, Problem, Solution

__all__ = ["InfeasibleError", "Problem", "Solution", "solve"]
