"""General solvers on a one-site study, given every advantage that we know of.

Each keeps one model warm, in PTDF form, without the units that cannot run. It sweeps the sizes
up in one hour and down in the next, and is told only what changed. A line joins the model when a
bulk check finds it overloaded. Peers cannot shed load, and leave such hours out.
"""

from dataclasses import dataclass

import daqp
import highspy
import numpy as np

from pricemaker.market.formulation.opf import Opf
from pricemaker.market.formulation.slacks import NO_SLACKS
from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.study import Study

_CHUNK = 96  # hours between bulk checks


class Daqp:
    def __init__(self, curvature: Floats, matrix: Floats, equalities: int) -> None:
        self.columns, self.model = len(curvature), daqp.Model()
        sense = np.zeros(self.columns + len(matrix), np.intc)
        sense[self.columns : self.columns + equalities] = 5
        self.fixed = np.diag(curvature), matrix, sense
        self.is_set_up = False

    def sweep(self, cost: Floats, lower: Floats, upper: Floats, site: int, tops: Floats) -> list:
        """For each upper bound of the site: the values and the rows' duals, or None."""
        model, found = self.model, []
        if not self.is_set_up:
            hessian, matrix, sense = self.fixed
            model.setup(hessian, cost, matrix, upper, lower, sense)
            self.is_set_up = True
        news = {"f": cost, "blower": lower}
        for top in tops:
            upper[site] = top
            model.update(bupper=upper, **news)
            values, _, status, info = model.solve()
            found.append((values, info["lam"]) if status > 0 else None)
            news = {}
        self.is_set_up = None not in found
        return [pair and (pair[0], -pair[1][self.columns :]) for pair in found]


class Highs:
    def __init__(self, curvature: Floats, matrix: Floats, equalities: int) -> None:
        self.model = model = highspy.Highs()
        for option, value in {"output_flag": False, "presolve": "off", "parallel": "off"}.items():
            model.setOptionValue(option, value)
        self.rows, self.columns = (np.arange(count, dtype=np.int32) for count in matrix.shape)
        zeros = np.zeros(len(curvature))
        model.addVars(len(zeros), zeros, zeros)
        for row in matrix:
            model.addRow(0, 0, len(row), self.columns, row)
        if curvature.any():
            starts = np.arange(len(zeros) + 1, dtype=np.int32)
            model.setOptionValue("qp_iteration_limit", 10_000)
            model.passHessian(len(zeros), len(zeros), 1, starts, self.columns, curvature)

    def sweep(self, cost: Floats, lower: Floats, upper: Floats, site: int, tops: Floats) -> list:
        model, count, found = self.model, len(cost), []
        model.changeColsCost(count, self.columns, cost)
        model.changeColsBounds(count, self.columns, lower[:count], upper[:count])
        model.changeRowsBounds(len(self.rows), self.rows, lower[count:], upper[count:])
        for top in tops:
            model.changeColBounds(site, 0.0, top)
            model.run()
            solution = model.getSolution()
            solved = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
            found.append((solution.col_value, solution.row_dual) if solved else None)
        return found


@dataclass(frozen=True)
class PeerAnswer:
    """Hours x sizes, in $/h; NaN where the solver gave up."""

    cost: Floats
    margin: Floats  # the investor's


class Peer:
    """It works out the distribution factors when made, and keeps its lines from run to run."""

    def __init__(self, study: Study, solver: type[Daqp | Highs]) -> None:
        self.solver, self.opf = solver, Opf(study)
        self.limits = self.opf.limits
        self.injection = self.opf.injection[: self.opf.counts[NO_SLACKS]].toarray()
        self.curvature = self.opf.curvature[: len(self.injection)]
        self.line_factors = self.limits.grid.unshifted_flows(self.injection)  # columns x branches
        self.lines: list[int] = []

    def run(self, hours: Ints, sizes: Floats) -> PeerAnswer:
        self._make_model()
        answer = PeerAnswer(*np.full((2, len(hours), len(sizes)), np.nan))
        for start in range(0, len(hours), _CHUNK):
            pending = np.arange(start, min(start + _CHUNK, len(hours)))
            while len(pending):
                pending = self._clear(hours[pending], sizes, answer, pending)
        return answer

    def _make_model(self) -> None:
        grid = self.limits.grid
        self.islands = np.eye(grid.island_count)[grid.island]
        factors = np.hstack([self.injection @ self.islands, self.line_factors[:, self.lines]])
        self.matrix = np.ascontiguousarray(factors.T)
        self.model = self.solver(self.curvature, self.matrix, grid.island_count)

    def _clear(self, hours: Ints, sizes: Floats, answer: PeerAnswer, places: Ints) -> Ints:
        """Fills in these places of the answer, and returns those that overload a line."""
        opf, limits, site = self.opf, self.limits, self.opf.steps.new.start
        hourly, demand = opf.at(hours, np.ones(1), NO_SLACKS), opf.demand.at(hours)
        drawn, count = limits.grid.flows(-demand), limits.branch_count
        least, most = limits.lower[:count] - drawn, limits.upper[:count] - drawn
        balance = demand @ self.islands
        lower = np.hstack([hourly.lower, balance, least[:, self.lines]]).clip(-1e20)
        upper = np.hstack([hourly.upper, balance, most[:, self.lines]]).clip(None, 1e20)
        tops = (hourly.upper[:, site, None] * sizes).tolist()
        missing = np.full(len(self.curvature), np.nan), np.zeros(len(self.matrix))
        found = []
        for row in range(len(hours)):
            way = -1 if row % 2 else 1
            bounds = lower[row], upper[row]
            found += self.model.sweep(hourly.cost[row], *bounds, site, tops[row][::way])[::way]
        shape = len(hours), len(sizes), -1
        values, duals = (
            np.array([(pair or missing)[part] for pair in found]).reshape(shape) for part in (0, 1)
        )

        cost = values * (hourly.cost[:, None] + self.curvature * values / 2)
        mine = np.append(opf.steps.owned, site)
        prices = duals @ self.matrix[:, mine] + hourly.markup[:, None, mine]
        answer.cost[places] = cost.sum(axis=2)
        answer.margin[places] = (prices * values[..., mine] - cost[..., mine]).sum(axis=2)

        flows = (values.reshape(-1, values.shape[2]) @ self.line_factors).reshape(shape)
        excess = np.maximum(flows.max(axis=1) - most, least - flows.min(axis=1))
        excess[:, self.lines] = 0
        overloaded = (excess > 1e-6).any(axis=1)
        if overloaded.any():
            self.lines += np.unique(excess[overloaded].argmax(axis=1)).tolist()
            self._make_model()
        return places[overloaded]
