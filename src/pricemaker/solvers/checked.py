"""One LP or QP from scratch. The answer is checked, since a solver's word is not enough."""

from dataclasses import replace

from pricemaker.model.errors import SolverError
from pricemaker.solvers import clarabel
from pricemaker.solvers.highs import LinearProgram
from pricemaker.solvers.problem import Problem, Solution

_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


def solve(problem: Problem) -> Solution:
    """By HiGHS if the problem is linear, else by Clarabel."""
    if problem.curvature is None or not problem.curvature.any():
        found = LinearProgram(problem, **_TOLERANCES).solve()
        if problem.is_optimal(found.values, found.row_duals):
            return found
    else:
        for found in clarabel.attempts(problem):
            if problem.is_optimal(found.values, found.row_duals):
                return found
        # The simplex method is the better judge of infeasibility.
        LinearProgram(replace(problem, cost=0 * problem.cost), **_TOLERANCES).solve()
    raise SolverError("No answer met the optimality conditions. The cost may have no lower bound.")
