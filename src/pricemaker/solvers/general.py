"""The general solvers: HiGHS for linear programs, Clarabel for quadratic ones."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pricemaker.model.arrays import Floats
from pricemaker.model.errors import SolverError


class InfeasibleError(SolverError):
    """The program has no feasible point."""


@dataclass(frozen=True)
class BoxProgram:
    """One instance of the walk's program, with no padding; missing bounds are infinite."""

    matrix: Floats
    curvature: Floats
    cost: Floats
    lower: Floats  # columns, then rows
    upper: Floats

    def column_duals(self, values: Floats, row_duals: Floats) -> Floats:
        return self.curvature * values + self.cost - row_duals @ self.matrix

    def is_optimal(self, values: Floats, row_duals: Floats) -> bool:
        """Feasibility, and a duality gap of at most 1e-7 of the objective's terms."""
        every_value = np.concatenate([values, self.matrix @ values])
        duals = np.concatenate([self.column_duals(values, row_duals), row_duals])
        slack = np.where(duals > 0, every_value - self.lower, self.upper - every_value)
        size = 1 + np.abs(values).sum()
        gap = np.abs(duals) @ np.clip(slack, 0, size)
        violation = np.maximum(self.lower - every_value, every_value - self.upper).max()
        return bool(violation <= 1e-5 and gap <= 1e-7 * (size + np.abs(self.cost) @ np.abs(values)))


def solve_generally(program: BoxProgram) -> tuple[Floats, Floats]:
    """The columns' values and the rows' duals, checked: a solver's word is not enough."""
    values, row_duals = _solve_linear(program)  # the quicker and better judge of infeasibility
    if program.curvature.any():
        values, row_duals = _solve_quadratic(program)
    if len(row_duals) != len(program.matrix) or not program.is_optimal(values, row_duals):
        raise SolverError("the general solver's answer failed the optimality conditions")
    return values, row_duals


def _solve_linear(program: BoxProgram) -> tuple[Floats, Floats]:
    import highspy

    rows, columns = program.matrix.shape
    matrix = sparse.csr_array(program.matrix)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    highs.addVars(columns, program.lower[:columns], program.upper[:columns])
    highs.changeColsCost(columns, np.arange(columns, dtype=np.int32), program.cost)
    bounds = program.lower[columns:], program.upper[columns:]
    highs.addRows(rows, *bounds, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        raise InfeasibleError("no point meets every limit")
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise SolverError(f"HiGHS stopped with {highs.modelStatusToString(highs.getModelStatus())}")
    solution = highs.getSolution()
    return np.array(solution.col_value), np.array(solution.row_dual)


def _solve_quadratic(program: BoxProgram) -> tuple[Floats, Floats]:
    import clarabel

    columns = len(program.cost)
    stacked = sparse.vstack([sparse.eye_array(columns), sparse.csr_array(program.matrix)], "csr")
    fixed = program.lower == program.upper
    capped, floored = ~fixed & np.isfinite(program.upper), ~fixed & np.isfinite(program.lower)
    picked = np.concatenate([np.flatnonzero(part) for part in (fixed, capped, floored)])
    signs = np.repeat([1.0, 1.0, -1.0], [fixed.sum(), capped.sum(), floored.sum()])
    problem = (
        sparse.csc_matrix(sparse.diags_array(program.curvature)),
        program.cost,
        sparse.csc_matrix(sparse.diags_array(signs) @ stacked[picked]),
        np.where(signs > 0, program.upper[picked], -program.lower[picked]),
        [clarabel.ZeroConeT(fixed.sum()), clarabel.NonnegativeConeT(len(picked) - fixed.sum())],
    )
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    for damping, stride in ((1e-8, 0.99), (1e-11, 0.9), (1e-7, 0.7)):  # it stalls on narrow bounds
        settings.static_regularization_constant, settings.max_step_fraction = damping, stride
        solution = clarabel.DefaultSolver(*problem, settings).solve()
        values = np.array(solution.x)
        duals = np.bincount(picked, -signs * np.array(solution.z), len(fixed)).astype(float)
        if program.is_optimal(values, duals[columns:]):
            break
    return values, duals[columns:]
