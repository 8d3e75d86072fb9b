"""One instance of eq. (9), solved from scratch: by HiGHS if linear, else by Clarabel."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pricemaker.model.arrays import Floats
from pricemaker.model.errors import SolverError
from pricemaker.parametric.regions.region import Optimum
from pricemaker.solvers.general import InfeasibleError

_ACCURACY = 1e-6  # of the KKT conditions, relative to their terms


class Instance(NamedTuple):
    """Minimise p' H p / 2 + cost' p such that A p <= at_most and B p = equal_to."""

    H: Floats
    A: Floats
    B: Floats
    cost: Floats
    at_most: Floats
    equal_to: Floats


def solve_instance(instance: Instance) -> Optimum:
    """The answer is checked against eq. (11): a solver's word is not enough."""
    if not instance.H.any():
        if _is_optimal(instance, found := _solve_linear(instance)):
            return found
    else:
        for damping in (1e-8, 1e-11, 1e-6):
            if _is_optimal(instance, found := _solve_quadratic(instance, damping)):
                return found
        _solve_linear(instance._replace(cost=0 * instance.cost))  # the better judge of feasibility
    raise SolverError("No optimum was found at this parameter. The cost may have no lower bound.")


def _is_optimal(instance: Instance, found: Optimum) -> bool:
    (H, A, B, cost, at_most, equal_to), (p, lam, mu) = instance, found
    slack, gradient = at_most - A @ p, H @ p + cost
    primal = max(-slack.min(initial=0), np.abs(B @ p - equal_to).max(initial=0))
    dual = max(-lam.min(initial=0), np.abs(gradient + lam @ A + mu @ B).max())
    primal_size, dual_size = 1 + np.abs(p).max(), 1 + np.abs(gradient).max()
    return bool(
        primal <= _ACCURACY * primal_size
        and dual <= _ACCURACY * dual_size
        and np.abs(lam) @ np.abs(slack) <= _ACCURACY * primal_size * dual_size
    )


def _solve_linear(instance: Instance) -> Optimum:
    import highspy

    count, inequalities = len(instance.cost), len(instance.at_most)
    matrix = sparse.csr_array(np.vstack([instance.A, instance.B]))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.addVars(count, np.full(count, -np.inf), np.full(count, np.inf))
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), instance.cost)
    lower = np.append(np.full(inequalities, -np.inf), instance.equal_to)
    upper = np.append(instance.at_most, instance.equal_to)
    highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        raise InfeasibleError("No point meets every constraint at this parameter.")
    solution = highs.getSolution()
    duals = -np.array(solution.row_dual)
    return Optimum(np.array(solution.col_value), duals[:inequalities], duals[inequalities:])


def _solve_quadratic(instance: Instance, damping: float) -> Optimum:
    import clarabel

    settings, equalities = clarabel.DefaultSettings(), len(instance.equal_to)
    settings.verbose, settings.static_regularization_constant = False, damping
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(np.triu(instance.H)),
        instance.cost,
        sparse.csc_matrix(np.vstack([instance.B, instance.A])),
        np.append(instance.equal_to, instance.at_most),
        [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(instance.at_most))],
        settings,
    ).solve()
    duals = np.array(solution.z)
    return Optimum(np.array(solution.x), duals[equalities:], duals[:equalities])
