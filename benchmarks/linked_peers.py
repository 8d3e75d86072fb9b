"""General solvers on a period's program, set up as well as we know how.

A peer is told which lines bind, and gets rows for those alone. Its clock covers only the solver's
own calls: not the making of the program, nor the reading of the answer.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pricemaker.market.formulation.period import PeriodMarket
from pricemaker.market.formulation.program import parameters, scaled
from pricemaker.model.arrays import Floats, Ints
from pricemaker.solvers import Problem, Solution


class Days:
    """Some periods of a one-site study, with a row for each hour of each given limit."""

    def __init__(self, market: PeriodMarket, keys: list[int]) -> None:
        self.opf, self.program, self._keys = market.opf, market.program, keys
        self._ptdf = np.array([self.opf.limits.row(key).factors for key in keys])
        by_hour = sparse.kron(sparse.eye_array(self.program.hours.shape[1]), self._ptdf, "csr")
        self._network = by_hour @ self.program.injection.T

    def problems(self, day: int, sizes: Floats) -> list[Problem]:
        program, hours = self.program, self.program.hours[day]
        matrix = sparse.vstack([program.matrix_of(day), self._network], "csr")
        drawn = self.opf.demand.at(hours) @ self._ptdf.T
        least, most = (bound + drawn for bound in self.opf.limits.bounds(self._keys, hours))
        problems = []
        for size in sizes:
            scales = parameters(np.array([size]))[program.scaled_by]
            lower = np.append(scaled(program.lower[day], scales), least)
            upper = np.append(scaled(program.upper[day], scales), most)
            problems.append(
                Problem(matrix, program.cost[day], lower, upper, program.curvature[day])
            )
        return problems

    def cost_and_margin(self, day: int, found: Solution) -> tuple[float, float]:
        """In $/h, as in a `Settlement`."""
        values = np.append(found.values, found.row_values)[None]
        duals = np.append(found.column_duals, found.row_duals)[None]
        margin = self.program.margins(slice(day, day + 1), values, duals).sum()
        return found.objective / self.program.hours.shape[1], margin / self.program.hours.shape[1]


class Peer:
    name: str
    is_warm = False

    def __init__(self, hour: Ints) -> None:
        self.seconds, self.by_hour = 0.0, np.argsort(hour, kind="stable")

    def clocked(self, call: Callable, *arguments: object) -> object:
        start = time.perf_counter()
        result = call(*arguments)
        self.seconds += time.perf_counter() - start
        return result

    def solve(self, problem: Problem) -> Solution:
        raise NotImplementedError


class Highs(Peer):
    """One model, kept warm. It gets only the costs and bounds that have changed."""

    name, is_warm, _last = "HiGHS, warm", True, None

    def solve(self, problem: Problem) -> Solution:
        from pricemaker.solvers.highs import LinearProgram

        last, self._last, columns = self._last, problem, len(problem.cost)
        if last is None:
            self._program = LinearProgram(problem)
        else:
            if problem.cost is not last.cost and (problem.cost != last.cost).any():
                self._program.set_costs(problem.cost)
            moved = np.flatnonzero((problem.lower != last.lower) | (problem.upper != last.upper))
            at, rows = moved[moved < columns], moved[moved >= columns]
            self._program.set_column_bounds(problem.lower[at], problem.upper[at], at)
            if len(rows):
                bounds = problem.lower[rows], problem.upper[rows]
                self._program.set_row_bounds(*bounds, rows - columns)
        highs = self._program._highs
        self.clocked(highs.run)
        found = highs.getSolution()
        return problem.solution_at(np.array(found.col_value), np.array(found.row_dual))


class Clarabel(Peer):
    name = "Clarabel"

    def solve(self, problem: Problem) -> Solution:
        import clarabel

        lower, upper, columns = problem.lower, problem.upper, len(problem.cost)
        stacked = sparse.vstack([sparse.eye_array(columns), problem.matrix], "csr")
        fixed = lower == upper
        parts = fixed, ~fixed & np.isfinite(upper), ~fixed & np.isfinite(lower)
        picked = np.concatenate([np.flatnonzero(part) for part in parts])
        signs = np.repeat([1.0, 1.0, -1.0], [part.sum() for part in parts])
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        solver = clarabel.DefaultSolver(
            sparse.csc_matrix(sparse.diags_array(problem.curvature)),
            problem.cost,
            sparse.csc_matrix(stacked[picked].multiply(signs[:, None])),
            np.where(signs > 0, upper[picked], -lower[picked]),
            [clarabel.ZeroConeT(fixed.sum()), clarabel.NonnegativeConeT((~fixed[picked]).sum())],
            settings,
        )
        found = self.clocked(solver.solve)
        duals = np.bincount(picked, -signs * np.array(found.z), len(fixed))
        return problem.solution_at(np.array(found.x), duals[columns:])


class Piqp(Peer):
    name, method = "PIQP, sparse", "sparse_ldlt"

    def solve(self, problem: Problem) -> Solution:
        import piqp

        order, columns = self.by_hour, len(problem.cost)
        matrix, lower, upper = (
            problem.matrix[:, order],
            problem.lower[columns:],
            problem.upper[columns:],
        )
        fixed, solver = lower == upper, piqp.SparseSolver()
        solver.settings.kkt_solver = getattr(piqp.KKTSolver, self.method)
        solver.setup(
            sparse.csc_matrix(sparse.diags_array(problem.curvature[order])),
            problem.cost[order],
            *(sparse.csc_matrix(matrix[fixed]), upper[fixed]),
            *(sparse.csc_matrix(matrix[~fixed]), lower[~fixed], upper[~fixed]),
            *(problem.lower[order], problem.upper[order]),
        )
        self.clocked(solver.solve)
        values, duals, found = np.empty(columns), np.empty(len(lower)), solver.result
        values[order], duals[fixed], duals[~fixed] = found.x, -found.y, found.z_l - found.z_u
        return problem.solution_at(values, duals)


class PiqpMultistage(Piqp):
    """The columns are in the order of their hours. Minimum times make its stages nearly dense."""

    name, method = "PIQP, multistage", "sparse_multistage"


class Run(NamedTuple):
    seconds: float  # for one solve
    places: list[tuple[int, int]]  # the day and the size of each solve that was timed
    answers: Floats  # its cost and margin


def run(kind: type[Peer], days: Days, spells: list[Ints], sizes: Floats, seconds: float) -> Run:
    """Over spells of consecutive days, up and down the sizes in turn.

    A warm peer's first day of each spell is free. Any other gains nothing from the order, and
    solves scattered days and sizes until the time is up.
    """
    peer, places, answers = kind(days.program.hour), [], []
    for spell in spells if peer.is_warm else []:
        for turn, day in enumerate(spell.tolist()):
            before, problems = peer.seconds, [*enumerate(days.problems(day, sizes))]
            for size, problem in problems[:: -1 if turn % 2 else 1]:
                found = peer.solve(problem)
                if turn:
                    places.append((day, size))
                    answers.append(days.cost_and_margin(day, found))
            peer.seconds = peer.seconds if turn else before
    random = np.random.default_rng(0)
    while not peer.is_warm and peer.seconds < seconds and len(places) < 40:
        day, size = int(random.choice(np.concatenate(spells))), int(random.integers(len(sizes)))
        places.append((day, size))
        found = peer.solve(days.problems(day, sizes[size : size + 1])[0])
        answers.append(days.cost_and_margin(day, found))
    return Run(peer.seconds / len(places), places, np.array(answers))
