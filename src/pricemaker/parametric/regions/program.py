"""The paper's Section IV: a general parametric LP or QP, and its critical regions."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError
from pricemaker.parametric.regions.region import CriticalRegion, Optimum, parameters_from
from pricemaker.parametric.regions.search import RegionSearch
from pricemaker.solvers import Problem, solve

__all__ = ["CriticalRegion", "ParametricProgram"]

# The sizes along each array's axes.
_AXES = {
    "H": ("variables", "variables"),
    "C": ("variables", "parameters"),
    "d": ("variables",),
    "A": ("inequalities", "variables"),
    "E": ("inequalities", "parameters"),
    "b": ("inequalities",),
    "B": ("equalities", "variables"),
    "F": ("equalities", "parameters"),
    "y": ("equalities",),
}


class ParametricProgram:
    """The paper's eq. (9), for a parameter theta:

        minimise  p' H p / 2 + (C theta + d)' p
        such that A p <= E theta + b    (duals lam >= 0)
                  B p  = F theta + y    (duals mu)

    so that H p + C theta + d + A' lam + B' mu = 0 at the optimum. H is symmetric and positive
    semidefinite. An array that is left out is zero.
    """

    H: Floats
    C: Floats
    d: Floats
    A: Floats
    E: Floats
    b: Floats
    B: Floats
    F: Floats
    y: Floats

    def __init__(
        self,
        *,
        H: ArrayLike | None = None,
        C: ArrayLike | None = None,
        d: ArrayLike | None = None,
        A: ArrayLike | None = None,
        E: ArrayLike | None = None,
        b: ArrayLike | None = None,
        B: ArrayLike | None = None,
        F: ArrayLike | None = None,
        y: ArrayLike | None = None,
    ) -> None:
        vars(self).update(_consistent_arrays([H, C, d, A, E, b, B, F, y]))
        scale = np.abs(self.H).max()
        if np.abs(self.H - self.H.T).max() > 1e-12 * scale:
            raise InputError("H is not symmetric. Give (H + H') / 2, which has the same cost.")
        if scale and np.linalg.eigvalsh(self.H)[0] < -1e-12 * scale:
            raise InputError("H has a negative eigenvalue. The program must be convex.")

    def __repr__(self) -> str:
        return (
            f"ParametricProgram({len(self.d)} variables, {self.C.shape[1]} parameters, "
            f"{len(self.b)} inequalities, {len(self.y)} equalities)"
        )

    def solve(self, theta: ArrayLike) -> Optimum:
        """(p, lam, mu) for one parameter, from scratch, by a general solver."""
        at = parameters_from(theta, "theta", self.C.shape[1], most_axes=1)
        free, equal_to = np.full(len(self.d), np.inf), self.F @ at + self.y
        lower = np.concatenate([-free, np.full(len(self.b), -np.inf), equal_to])
        upper = np.concatenate([free, self.E @ at + self.b, equal_to])
        matrix, cost = np.vstack([self.A, self.B]), self.C @ at + self.d
        found = solve(Problem(matrix, cost, lower, upper, curvature=self.H))
        return Optimum(found.values, *np.split(-found.row_duals, [len(self.b)]))

    def region(self, theta: ArrayLike, toward: ArrayLike | None = None) -> CriticalRegion:
        """A critical region that holds `theta`. On an edge, the one that `toward` points into."""
        count = self.C.shape[1]
        at = parameters_from(theta, "theta", count, most_axes=1)
        lean = 0 * at if toward is None else parameters_from(toward, "toward", count, most_axes=1)
        return self._search.region(at, lean, self.solve(at))

    @cached_property
    def _search(self) -> RegionSearch:
        return RegionSearch(self)


def _consistent_arrays(given: Sequence[ArrayLike | None]) -> dict[str, Floats]:
    arrays: dict[str, Floats] = {}
    sizes: dict[str, tuple[int, str]] = {}  # and the array that set each
    for (name, axes), value in zip(_AXES.items(), given, strict=True):
        if value is None:
            continue
        try:
            arrays[name] = array = np.array(value, float)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a dense array of real numbers.") from None
        if array.ndim != len(axes):
            raise InputError(f"{name} has shape {array.shape}. It must be {' x '.join(axes)}.")
        if not np.isfinite(array).all():
            raise InputError(f"{name} holds a value that is not finite. Leave out unused bounds.")
        for axis, size in zip(axes, array.shape, strict=True):
            known, source = sizes.setdefault(axis, (size, name))
            if known != size:
                raise InputError(f"{name} has {size} {axis}, but {source} has {known}.")
    for axis, sources in (("variables", "H, C, d, A or B"), ("parameters", "C, E or F")):
        if not sizes.get(axis, (0, ""))[0]:
            raise InputError(f"The program has no {axis}. Give {sources}.")
    for name, axes in _AXES.items():
        zeros = np.zeros([sizes.get(axis, (0, ""))[0] for axis in axes])
        arrays.setdefault(name, zeros).flags.writeable = False
    return arrays
