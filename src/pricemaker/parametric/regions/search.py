"""From a solver's approximate optimum to a critical region that is certain to hold it.

Any set of active constraints with a regular KKT matrix gives maps that are right throughout its
polytope, since the KKT conditions suffice for a convex program. So the solver's answer only
suggests a first set, and criss-cross pivots mend it until the polytope holds the parameter. That
also covers dependent constraints and a singular H, which the paper leaves out.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import lu_factor, lu_solve, null_space

from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.model.errors import SolverError
from pricemaker.parametric.regions.region import CriticalRegion, Optimum, leaves

if TYPE_CHECKING:
    from pricemaker.parametric.regions.program import ParametricProgram

_INDEPENDENT = 1e-7  # the part of a unit row that lies outside the span of the others
_LEAST_PIVOT = 1e-9
_ROUNDING = 1e-12  # of the terms that a number was made from


class RegionSearch:
    """Works with the cost and each constraint scaled to unit size, and theta extended by a 1."""

    def __init__(self, program: "ParametricProgram") -> None:
        self.cost_scale = float(np.abs(program.H).max()) or 1.0
        self.H = program.H / self.cost_scale
        self.cost = np.column_stack([program.C, program.d]) / self.cost_scale
        self.inequalities = count = len(program.b)
        rows = np.vstack([program.A, program.B])  # inequalities, then equalities
        sides = np.column_stack([np.vstack([program.E, program.F]), [*program.b, *program.y]])
        self.norms = np.linalg.norm(rows, axis=1)
        self.norms[self.norms == 0] = 1
        self.rows, self.sides = rows / self.norms[:, None], sides / self.norms[:, None]
        equalities = np.arange(count, len(rows))
        self.equalities = np.array(_independent(self.rows, equalities), np.int64)
        self.dependent = np.setdiff1d(equalities, self.equalities)
        self.flat_rows = self.rows @ null_space(self.H, 1e-11)  # along directions of no curvature

    def region(self, theta: Floats, toward: Floats, guess: Optimum) -> CriticalRegion:
        is_active = self._first_active(theta, guess)
        for _ in range(50 + 10 * self.inequalities):
            system = _System(self, is_active)
            region = system.region(theta)
            gaps, tolerance = region.h - region.G @ theta, region._tolerance
            wrong = (gaps < -tolerance) | ((gaps <= tolerance) & leaves(region.G, toward))
            if not wrong.any():
                return region
            first = int(np.argmax(wrong))
            if first >= self.inequalities or not (changed := system.pivots_for(first)):
                raise SolverError(
                    "No point meets every constraint at this parameter, or a hair from it in the "
                    "direction `toward`."
                )
            is_active[changed] = ~is_active[changed]
        raise SolverError("The constraints are too nearly dependent to give a region here.")

    def _first_active(self, theta: Floats, guess: Optimum) -> Bools:
        """Independent constraints with a dual, and then the tightest ones that pin p down."""
        count = self.inequalities
        slack = (self.sides @ np.append(theta, 1) - self.rows @ guess.p)[:count]
        duals = guess.lam * self.norms[:count]
        priced = [row for row in np.argsort(-duals) if duals[row] > max(slack[row], 1e-9)]
        held = _independent(self.rows, [*self.equalities, *priced])
        pinning = _independent(self.flat_rows, [*held, *np.argsort(slack)])
        if len(pinning) < self.flat_rows.shape[1]:
            raise SolverError(
                "The optimum is not unique: p can move along a line without changing the cost or "
                "any constraint. Bound it, or remove a variable."
            )
        return np.isin(np.arange(count), [*held, *pinning])


class _System:
    """The KKT matrix of eq. (14) for one active set. With H = 0 it gives eq. (15)."""

    def __init__(self, search: RegionSearch, is_active: Bools) -> None:
        self.search, self.is_active = search, is_active
        self.active: Ints = np.flatnonzero(is_active)
        self.held: Ints = np.append(self.active, search.equalities)
        K, self.count = search.rows[self.held], len(search.H)  # eq. (12)
        self.matrix = np.block([[search.H, K.T], [K, np.zeros((len(K), len(K)))]])
        self.factors = lu_factor(self.matrix, check_finite=False)

    def region(self, theta: Floats) -> CriticalRegion:
        search, active, count = self.search, self.active, self.search.inequalities
        # Eq. (13) and (14): [M r] = [H K'; K 0]^-1 [-C -d; E b; F y]
        maps = self._solve(np.vstack([-search.cost, search.sides[self.held]]))
        primal, duals = maps[: self.count], np.zeros_like(search.sides)
        duals[self.held] = maps[self.count :] * (search.cost_scale / search.norms[self.held, None])

        # Eq. (16): the slack of each inactive constraint, and each active one's dual, is >= 0.
        gaps = search.sides - search.rows @ primal
        terms = np.abs(search.sides) + np.abs(primal).max(axis=0)
        gaps[np.abs(gaps) < _ROUNDING * terms] = 0
        gaps *= search.norms[:, None]
        gaps[active] = duals[active]
        gaps = np.vstack([gaps[:count], gaps[search.dependent], -gaps[search.dependent]])
        point = np.append(theta, 1)
        tolerance = 1e-9 * np.abs(gaps[:, :-1]).max(axis=1) + 1e-11 * np.abs(gaps) @ np.abs(point)
        return CriticalRegion(
            active=active,
            M1=primal[:, :-1],
            r1=primal[:, -1],
            M2=duals[active, :-1],
            r2=duals[active, -1],
            M3=duals[count:, :-1],
            r3=duals[count:, -1],
            G=0.0 - gaps[:, :-1],
            h=gaps[:, -1],
            is_degenerate=bool((gaps[:count] @ point <= tolerance[:count]).any()),
            _tolerance=tolerance,
            _inequalities=count,
        )

    def pivots_for(self, wrong: int) -> list[int]:
        """The constraints to switch by the least-index criss-cross rule; none if infeasible.

        Each constraint has a gap (its dual if active, else its slack) and a complement held at
        zero. The gaps' response to the complements is positive semidefinite, so the rule ends.
        """
        response = self._response_to(wrong)
        if response[wrong] > _LEAST_PIVOT:
            return [wrong]
        # With a zero on the diagonal, the row is minus the column.
        helpers = np.flatnonzero(response < -_LEAST_PIVOT)
        if not len(helpers):
            return []
        other = int(helpers[0])
        if other > wrong and self._response_to(other)[other] > _LEAST_PIVOT:
            return [other]
        return [wrong, other]

    def _response_to(self, constraint: int) -> Floats:
        """How each gap moves as this constraint is given slack if active, or a dual if not."""
        rows, push = self.search.rows[: len(self.is_active)], np.zeros(len(self.matrix))
        if self.is_active[constraint]:
            push[self.count + np.searchsorted(self.active, constraint)] = -1
        else:
            push[: self.count] = -rows[constraint]
        change = self._solve(push[:, None])[:, 0]
        response = -rows @ change[: self.count]
        response[self.active] = change[self.count :][: len(self.active)]
        return np.asarray(response / max(np.abs(change).max(), 1))

    def _solve(self, sides: Floats) -> Floats:
        """With one round of refinement, and rounding errors set to zero."""
        found: Floats = lu_solve(self.factors, sides, check_finite=False)
        correction = lu_solve(self.factors, sides - self.matrix @ found, check_finite=False)
        found += correction
        sizes = np.abs(found).max(axis=0)
        if not (np.abs(correction).max(axis=0) <= 1e-7 * sizes).all():
            raise SolverError("The active constraints are too nearly dependent to give a region.")
        found[np.abs(found) < 1e-14 * sizes] = 0
        return found


def _independent(rows: Floats, order: Iterable[int]) -> list[int]:
    """Those of the rows, taken in this order, that each leave the span of the ones before."""
    basis, kept = np.zeros((rows.shape[1], rows.shape[1])), list[int]()
    for row in order:
        if len(kept) == len(basis):
            break
        rest = rows[row] - (basis @ rows[row]) @ basis
        rest -= (basis @ rest) @ basis
        if (length := np.sqrt(rest @ rest)) > _INDEPENDENT:
            basis[len(kept)] = rest / length
            kept.append(int(row))
    return kept
