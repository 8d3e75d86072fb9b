"""Clarabel, an interior-point solver, for quadratic programs."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pricemaker.solvers.problem import Problem, Solution

# Regularisation and longest step. With its defaults, the first pair, it stalls on narrow bounds.
_SETTINGS = ((1e-8, 0.99), (1e-11, 0.9), (1e-7, 0.7), (1e-6, 0.99))


def attempts(problem: Problem) -> Iterator[Solution]:
    """Its last iterate under each of several settings, for the caller to check."""
    import clarabel

    lower, upper, H, columns = problem.lower, problem.upper, problem.curvature, len(problem.cost)
    assert H is not None
    # Its form is A x + s = b, with s = 0 in the first rows and s >= 0 in the rest.
    stacked = sparse.vstack([sparse.eye_array(columns), sparse.csr_array(problem.matrix)], "csr")
    fixed = lower == upper
    capped, floored = ~fixed & np.isfinite(upper), ~fixed & np.isfinite(lower)
    picked = np.concatenate([np.flatnonzero(part) for part in (fixed, capped, floored)])
    signs = np.repeat([1.0, 1.0, -1.0], [fixed.sum(), capped.sum(), floored.sum()])
    conic = (
        sparse.csc_matrix(sparse.diags_array(H) if H.ndim == 1 else np.triu(H)),
        problem.cost,
        sparse.csc_matrix(stacked[picked].multiply(signs[:, None])),
        np.where(signs > 0, upper[picked], -lower[picked]),
        [clarabel.ZeroConeT(fixed.sum()), clarabel.NonnegativeConeT(len(picked) - fixed.sum())],
    )
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    for settings.static_regularization_constant, settings.max_step_fraction in _SETTINGS:
        found = clarabel.DefaultSolver(*conic, settings).solve()
        duals = np.bincount(picked, -signs * np.array(found.z), len(fixed)).astype(float)
        yield problem.solution_at(np.array(found.x), duals[columns:])
