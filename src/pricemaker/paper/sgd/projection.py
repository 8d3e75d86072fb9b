"""The nearest allowed build: the projection of Algorithm 2's step 17, and rounding to steps."""

import numpy as np
from scipy.optimize import nnls

from pricemaker.invest.feasible_set import FeasibleSet
from pricemaker.model.arrays import Floats
from pricemaker.solvers import InfeasibleError, Problem, solve


class Projection:
    """Onto the bounds and Delta x <= delta, as if every size were continuous."""

    def __init__(self, allowed: FeasibleSet) -> None:
        self.allowed = allowed
        identity, norms = np.eye(len(allowed.lower)), np.linalg.norm(allowed.matrix, axis=1)
        norms[norms == 0] = 1
        self._normals = np.vstack([identity, -identity, allowed.matrix / norms[:, None]])
        self._offsets = np.concatenate([allowed.upper, -allowed.lower, allowed.at_most / norms])

    def __call__(self, sizes: Floats) -> Floats:
        nearest = self._clipped(sizes)
        if not self._meets_limits(nearest):
            nearest = self._clipped(sizes + self._least_move(sizes))
        if not self._meets_limits(nearest):
            nearest = self._clipped(self._by_general_solver(sizes))
        return nearest

    def _clipped(self, sizes: Floats) -> Floats:
        return np.minimum(np.maximum(sizes, self.allowed.lower), self.allowed.upper)

    def _meets_limits(self, sizes: Floats) -> bool:
        allowed = self.allowed
        return bool((allowed.matrix @ sizes <= allowed.at_most + 0.1 * allowed.slack).all())

    def _least_move(self, sizes: Floats) -> Floats:
        """The shortest z with N z <= -excess, by Lawson and Hanson's least distance program.

        If u >= 0 minimises |r| for r = [-N'; excess'] u - e_last, then z = -r[:-1] / r[-1].
        """
        excess = self._normals @ sizes - self._offsets
        matrix = np.vstack([-self._normals.T, excess / excess.max()])
        target = np.append(np.zeros(len(sizes)), 1.0)
        residual = matrix @ nnls(matrix, target, maxiter=30 * len(excess))[0] - target
        move: Floats = -residual[:-1] * excess.max() / min(residual[-1], -1e-12)
        return move

    def _by_general_solver(self, sizes: Floats) -> Floats:
        allowed = self.allowed
        lower = np.append(allowed.lower, np.full(len(allowed.at_most), -np.inf))
        upper = np.append(allowed.upper, allowed.at_most)
        problem = Problem(allowed.matrix, -sizes, lower, upper, curvature=np.ones(len(sizes)))
        try:
            return solve(problem).values
        except InfeasibleError:
            raise allowed.no_build() from None


def nearest_allowed(allowed: FeasibleSet, sizes: Floats) -> Floats:
    """Round to whole steps and to few decimals, within the limits."""
    nearest = allowed.round_down(sizes + allowed.step / 2)
    if not allowed.contains(nearest):
        nearest = allowed.nearest(sizes)
    for short in (np.round(nearest, 6), np.floor(nearest * 1e6) / 1e6):
        build = np.where(allowed.is_stepped, nearest, np.clip(short, allowed.lower, allowed.upper))
        if (allowed.matrix @ build <= allowed.at_most).all():
            return build
    return nearest
