"""A convex program for general solvers, with questions about all of its optima.

minimise cost . x + x' diag(curvature) x / 2   where   A x = b,  lower <= x <= upper
"""

from itertools import product

import clarabel
import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

INF = np.inf
AT_BOUND = 1e-8


class Infeasible(Exception):
    pass


class Polyhedron:
    """least <= A x <= most and lower <= x <= upper, kept warm in HiGHS."""

    def __init__(self, matrix, least, most, lower, upper):
        self.highs, self.size = highspy.Highs(), matrix.shape[1]
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "on" if self.size > 300 else "off")
        self.highs.setOptionValue("primal_feasibility_tolerance", 1e-8)
        self.highs.addVars(self.size, lower, upper)
        rows = sparse.csr_array(matrix)
        self.highs.addRows(len(least), least, most, rows.nnz, rows.indptr, rows.indices, rows.data)

    def minimum(self, cost):
        self.highs.changeColsCost(self.size, np.arange(self.size, dtype=np.int32), cost)
        for _ in range(2):
            self.highs.run()
            status = self.highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return self.highs.getObjectiveValue()
            if status == highspy.HighsModelStatus.kUnbounded:
                return -INF
            self.highs.clearSolver()
        if status == highspy.HighsModelStatus.kInfeasible:
            raise Infeasible
        raise RuntimeError(f"HiGHS ended with {status}")

    def span(self, cost):
        return np.array([self.minimum(cost), -self.minimum(-cost)])

    def require(self, weights, least, most):
        at = np.flatnonzero(weights).astype(np.int32)
        self.highs.addRow(least, most, len(at), at, weights[at])

    def distance(self, places, values):
        """How near the polyhedron comes to these values, in the largest difference. Spends it."""
        self.highs.addVar(0, INF)
        self.size += 1
        for place, value in zip(places, values, strict=True):
            at = np.array([place, self.size - 1], np.int32)
            self.highs.addRow(value, INF, 2, at, np.array([1.0, 1.0]))
            self.highs.addRow(-INF, value, 2, at, np.array([1.0, -1.0]))
        return self.minimum(np.append(np.zeros(self.size - 1), 1.0))


class Program:
    """Add variables and equations, then `solve` sets `x`, `duals` and `objective`."""

    def __init__(self):
        self._variables, self._entries, self._sides = [], [], []

    def variable(self, lower=-INF, upper=INF, cost=0.0, curvature=0.0):
        self._variables.append((lower, upper, cost, curvature))
        return len(self._variables) - 1

    def equation(self, terms, side):
        """sum(weight * x[variable] for variable, weight in terms) = side"""
        self._entries += [(len(self._sides), variable, weight) for variable, weight in terms]
        self._sides.append(side)
        return len(self._sides) - 1

    def solve(self):
        self.lower, self.upper, self.cost, self.curvature = np.array(self._variables).T.copy()
        self.b = np.array(self._sides, float)
        rows, columns, weights = np.array(self._entries).reshape(-1, 3).T
        shape = len(self.b), len(self.cost)
        self.A = sparse.csr_array((weights, (rows.astype(int), columns.astype(int))), shape)
        feasible = Polyhedron(self.A, self.b, self.b, self.lower, self.upper)
        if self.curvature.any():
            feasible.minimum(np.zeros(len(self.cost)))
            self._solve_quadratic(feasible)
        else:
            if feasible.minimum(self.cost) == -INF:
                raise RuntimeError("The program is unbounded")
            solution = feasible.highs.getSolution()
            self.x, self.duals = np.array(solution.col_value), np.array(solution.row_dual)
        self.objective = (self.cost + self.curvature * self.x / 2) @ self.x

    def _solve_quadratic(self, feasible):
        unit, fixed = sparse.eye_array(len(self.cost), format="csr"), self.lower == self.upper
        low, high = (np.flatnonzero(np.isfinite(end) & ~fixed) for end in (self.lower, self.upper))
        matrix = sparse.vstack([self.A, unit[np.flatnonzero(fixed)], -unit[low], unit[high]])
        side = np.concatenate([self.b, self.lower[fixed], -self.lower[low], self.upper[high]])
        equations = len(self.b) + int(fixed.sum())
        cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(low) + len(high))]
        hessian = sparse.diags_array(self.curvature, format="csc")
        for tolerance, damping in product((1e-11, 1e-8), (1e-8, 1e-10, 1e-6)):
            settings = clarabel.DefaultSettings()
            settings.verbose, settings.static_regularization_constant = False, damping
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
            problem = hessian, self.cost, matrix.tocsc(), side, cones, settings
            found = clarabel.DefaultSolver(*problem).solve()
            x = np.array(found.x)
            if "Solved" not in str(found.status):
                continue
            # Clarabel's duals run away where they are not bounded; the tangent LP's do not.
            feasible.minimum(self.cost + self.curvature * x)
            for duals in feasible.highs.getSolution().row_dual, -np.array(found.z)[: len(self.b)]:
                if self._polish(x, np.array(duals)):
                    return
        raise RuntimeError(f"Clarabel gave no exact answer; it ended with {found.status}")

    def _polish(self, x, duals):
        """Make an interior point exact: hold the active bounds, and solve the KKT equations."""
        matrix = self.A.tocsc()
        for _ in range(50):
            pushed = x - (self.cost + self.curvature * x - duals @ matrix)
            free = np.flatnonzero((pushed > self.lower) & (pushed < self.upper))
            x, inner = np.clip(pushed, self.lower, self.upper), x[free]
            x[free] = inner
            slope, part = self.cost + self.curvature * x - duals @ matrix, matrix[:, free]
            curvature = sparse.diags_array(self.curvature[free])
            kkt = sparse.block_array([[curvature, -part.T], [part, None]], format="csc")
            damped = splu(kkt + 1e-7 * sparse.eye_array(kkt.shape[0], format="csc"))  # for ties
            step = damped.solve(np.append(-slope[free], self.b - matrix @ x))
            x[free] += step[: len(free)]
            duals = duals + step[len(free) :]
            pushed = x - (self.cost + self.curvature * x - duals @ matrix)
            errors = np.append(x - np.clip(pushed, self.lower, self.upper), matrix @ x - self.b)
            if np.abs(errors).max() < 1e-12 * max(100, np.abs(duals).max(), np.abs(x).max()):
                self.x, self.duals = x, duals
                return True
        return False

    def optimal_points(self):
        """Every optimal x: curved variables, and those with a reduced cost, stay where they are."""
        reduced = self.cost + self.curvature * self.x - self.duals @ self.A
        held = (np.abs(reduced) > 1e-7) | (self.curvature > 0)
        bounds = np.where(held, self.x, self.lower), np.where(held, self.x, self.upper)
        return Polyhedron(self.A, self.b, self.b, *bounds)

    def optimal_duals(self):
        """Every optimal (duals, rents), where a rent is the worth of raising an upper bound."""
        slope = self.cost + self.curvature * self.x
        at_lower, at_upper = self.x - self.lower < AT_BOUND, self.upper - self.x < AT_BOUND
        matrix = sparse.hstack([self.A.T, -sparse.eye_array(len(slope))])
        free = np.full(len(self.b), INF)
        lower = np.append(-free, np.zeros(len(slope)))
        upper = np.append(free, np.where(at_upper, INF, 0))
        return Polyhedron(matrix, np.where(at_lower, -INF, slope), slope, lower, upper)
