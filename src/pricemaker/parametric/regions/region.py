"""One critical region: the affine maps (13) to (15), and the polytope (16)."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.model.errors import InputError

_FIRST_FACETS = 8  # that a large batch is tested against before all the others
_SAMPLE = 64  # parameters on which those are chosen


class Optimum(NamedTuple):
    """The primal solution, and the duals of all inequalities and all equalities."""

    p: Floats
    lam: Floats
    mu: Floats


@dataclass(frozen=True, eq=False, repr=False)
class CriticalRegion:
    """Wherever G theta <= h, the optimum of a `ParametricProgram` is affine in theta:

        p = M1 theta + r1,    lam[active] = M2 theta + r2,    mu = M3 theta + r3

    and every other lam is zero. Row i of G belongs to inequality i: it keeps that one's dual
    from turning negative if it is active, and keeps it met otherwise. Any further rows keep
    dependent equalities met. Made by `ParametricProgram.region`.
    """

    active: Ints  # rows of A that are held with equality; independent, also of B
    M1: Floats
    r1: Floats
    M2: Floats
    r2: Floats
    M3: Floats
    r3: Floats
    G: Floats
    h: Floats
    is_degenerate: bool  # whether the parameter that it was made for lies on a facet
    _tolerance: Floats = field(repr=False)  # by row of G
    _inequalities: int = field(repr=False)

    def __repr__(self) -> str:
        return f"CriticalRegion({len(self.active)} of {self._inequalities} inequalities active)"

    def contains(self, theta: ArrayLike, toward: ArrayLike | None = None) -> Bools:
        """For one parameter, or a row each. With `toward`, a hair that way must be inside too."""
        thetas = parameters_from(theta, "theta", self.G.shape[1])
        rows = np.atleast_2d(thetas)
        kept = self._shortlist(rows)
        gaps = self.h - rows[kept] @ self.G.T
        fails = gaps < -self._tolerance
        if toward is not None:
            leans = parameters_from(toward, "toward", self.G.shape[1])
            if leans.ndim > 1 and leans.shape != thetas.shape:
                raise InputError("toward needs one row in all, or one for each row of theta.")
            tight = np.flatnonzero((gaps <= self._tolerance).any(axis=0))
            on_facet = gaps[:, tight] <= self._tolerance[tight]
            leans = np.broadcast_to(leans, rows.shape)[kept]
            fails[:, tight] |= on_facet & leaves(self.G[tight], leans)
        inside = np.zeros(len(rows), bool)
        inside[kept] = ~fails.any(axis=1)
        return inside.reshape(thetas.shape[:-1])

    def solution(self, theta: ArrayLike) -> Optimum:
        """(p, lam, mu) by eq. (13), for one parameter or a row each. All must be in the region."""
        thetas = parameters_from(theta, "theta", self.G.shape[1])
        if outside := int((~self.contains(thetas)).sum()):
            raise InputError(
                f"{outside} of the parameters lie outside the region, where its maps do not hold. "
                "Pick those inside with contains()."
            )
        lam = np.zeros((*thetas.shape[:-1], self._inequalities))
        lam[..., self.active] = thetas @ self.M2.T + self.r2
        return Optimum(thetas @ self.M1.T + self.r1, lam, thetas @ self.M3.T + self.r3)

    def _shortlist(self, rows: Floats) -> Ints:
        """The rows that pass a few facets: those that, in turn, turn away most of a sample."""
        if len(rows) <= 4 * _SAMPLE or len(self.h) <= _FIRST_FACETS:
            return np.arange(len(rows))
        loose = self.h + self._tolerance
        fails, facets = rows[:: len(rows) // _SAMPLE] @ self.G.T > loose, []
        weights = np.ones(len(fails))
        for _ in range(_FIRST_FACETS):
            facets.append(facet := int(np.argmax(weights @ fails)))
            weights[fails[:, facet]] *= 0.01
            fails[:, facet] = False
        return np.flatnonzero((self.G[facets] @ rows.T <= loose[facets, None]).all(axis=0))


def leaves(facets: Floats, toward: Floats) -> Bools:
    """Whether a direction, or each row of them, points out through each of these facets."""
    rounding = 1e-11 * np.abs(toward) @ np.abs(facets.T)
    return np.asarray(toward @ facets.T > rounding)


def parameters_from(value: ArrayLike, name: str, count: int, most_axes: int = 2) -> Floats:
    try:
        array = np.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers.") from None
    if not 1 <= array.ndim <= most_axes or array.shape[-1] != count:
        shapes = f"({count},)" + (f" or (rows, {count})" if most_axes > 1 else "")
        raise InputError(f"{name} has shape {array.shape}. It must be {shapes}.")
    if not np.isfinite(array @ np.ones(count)).all():
        raise InputError(f"{name} holds a value that is not finite.")
    return array
