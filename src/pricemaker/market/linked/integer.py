"""Integer commitment, as a check: periods in sequence, and prices with the commitment fixed."""

from dataclasses import replace
from typing import NoReturn

import numpy as np

from pricemaker.market.answers import Schedule, Settlement
from pricemaker.market.engine import Engine
from pricemaker.market.formulation.period import PeriodMarket, formulate, stated_past
from pricemaker.market.formulation.plants import Past
from pricemaker.market.formulation.settlement import accounts
from pricemaker.market.formulation.slacks import LEAST_SLACK, SHEDDING, SURPLUS
from pricemaker.market.formulation.storage import Levels
from pricemaker.market.general.engine import read_schedule
from pricemaker.market.general.solver import PeriodSolver
from pricemaker.market.general.unclearable import explain_unclearable
from pricemaker.market.periods import Periods
from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.progress import report_progress
from pricemaker.model.study import Study
from pricemaker.solvers import InfeasibleError, highs


class IntegerEngine(Engine):
    """Any question clears all periods, since each starts where the last one ended."""

    def __init__(self, study: Study, periods: Periods, threads: int | None = None) -> None:
        super().__init__(study, periods, threads)
        self._cleared: dict[bytes, list[Schedule]] = {}
        self._gap = 0.0

    @property
    def notes(self) -> tuple[str, ...]:
        claim = (
            f"Units are wholly on or off. Each period's cost is proved within {self._gap:.3%} "
            "of its least, and prices hold with that commitment fixed."
        )
        return (*super().notes, claim)

    def compile(self) -> None:
        """There is nothing to compile."""

    def settle(self, build: Floats, periods: Ints) -> Settlement:
        return self.schedule(build, periods).settlement

    def schedule(self, build: Floats, periods: Ints) -> Schedule:
        if build.tobytes() not in self._cleared:
            self._cleared[build.tobytes()] = self._clear_in_sequence(build)
        parts = [self._cleared[build.tobytes()][period] for period in periods.tolist()]
        return Schedule.join(parts, list(np.arange(len(periods))[:, None]))

    def trace(self, *_: object, **__: object) -> NoReturn:
        self.study.require_an_exact_curve()
        raise AssertionError("This engine is for integer commitment.")

    cost = trace

    def _clear_in_sequence(self, build: Floats) -> list[Schedule]:
        hours, schedules = self.study.hours, []
        futures = np.array(hours.futures or [""] * len(hours))
        ends = np.cumsum(hours.durations)
        for period, first in enumerate(self.periods.first_hours.tolist()):
            report_progress("Committing units", period, len(self.periods))
            if first == 0 or futures[first] != futures[first - 1]:
                past = replace(stated_past(self.study), wraps=False)
            length = int(self.periods.lengths[period])
            horizon = ends[first + length - 1] + self.study.rules.look_ahead_hours + 1e-9
            window = first + np.flatnonzero(
                (ends[first:] <= horizon) & (futures[first:] == futures[first])
            )
            market, schedule = self._clear(build, period, window, past)
            schedules.append(self._kept(build, schedule, window[:length]))
            past = _after(market, schedules[-1], past, hours.durations[window[:length]])
        report_progress("Committing units", 1, 1)
        return schedules

    def _clear(
        self, build: Floats, period: int, hours: Ints, past: Past
    ) -> tuple[PeriodMarket, Schedule]:
        ends = {store: levels[[period]] for store, levels in self.periods.levels.items()}
        levels = Levels(ends, int(self.periods.lengths[period]) - 1)
        for slack in (SHEDDING, SURPLUS):
            market = formulate(self.opf, hours[None], slack, levels, past)
            solver = PeriodSolver(self.opf, market.program)
            solver.load(0)
            try:
                on, values = self._commit(market, solver, build)
            except InfeasibleError:
                continue
            market.program.lower[0, on] = market.program.upper[0, on] = values[on].round()
            solver.load(0)
            self.slacks[period] = max(self.slacks[period], slack)
            return market, read_schedule(market, solver, build)
        raise explain_unclearable(solver, build)

    def _commit(
        self, market: PeriodMarket, solver: PeriodSolver, build: Floats
    ) -> tuple[Ints, Floats]:
        """The columns of u, and the best values found for all columns."""
        solver.solve(build)  # the relaxation finds most limits cheaply
        whole = np.zeros(solver.columns, bool)
        for plant in market.committed.values():
            assert plant.on is not None
            whole[plant.on.blocks[0][0]] = True
        while True:
            problem = replace(solver.problem(build), whole=whole)
            if solver.curvature.any():
                raise self.study.error(
                    "Integer commitment needs linear or stepped offers, and some here are "
                    'quadratic. Use commitment = "relaxed".'
                )
            found = highs.solve_mixed(problem, self.study.rules.commitment_gap)
            if not solver.monitor(found.values, only_broken=True):
                self._gap = max(self._gap, found.gap)
                return np.flatnonzero(whole), found.values

    def _kept(self, build: Floats, schedule: Schedule, hours: Ints) -> Schedule:
        """Without the hours of look-ahead."""
        assert schedule.operation is not None
        opf, rows = self.opf, slice(len(hours))
        values, duals = schedule.values[rows], schedule.row_duals[rows]
        operation = schedule.operation[rows]
        prices = opf.prices(schedule.keys, duals)
        margin = accounts(opf, hours, build, values, prices, operation).margin
        first_new = opf.plant_count - len(self.study.candidates)
        weights = self.study.hours.weights[hours]
        rates = operation.cost, margin[:, first_new:].sum(axis=1), margin[:, :first_new].sum(axis=1)
        cost, new, owned = np.average(rates, 1, weights if weights.any() else None)[:, None]
        shed, dumped = (
            np.sum(values[:, kind].sum(axis=1) > LEAST_SLACK, keepdims=True)
            for kind in (opf.shed, opf.surplus)
        )
        settlement = Settlement(cost, new, owned, shed, dumped)
        return Schedule(
            settlement, schedule.position[rows], values, schedule.keys, duals, operation
        )


def _after(market: PeriodMarket, kept: Schedule, past: Past, durations: Floats) -> Past:
    assert kept.operation is not None
    hours_on = {}
    for unit, is_on in zip(market.committed, kept.operation.on.T > 0.5, strict=True):
        switches = np.flatnonzero(is_on != is_on[-1])
        sign, since = (1 if is_on[-1] else -1), durations[switches.max(initial=-1) + 1 :].sum()
        if not len(switches):
            since += max(sign * past.hours_on.get(unit, sign * np.inf), 0)
        hours_on[unit] = sign * min(since, 1e6)
    steps, network = market.opf.steps, market.opf.study.network
    output = np.bincount(steps.unit, kept.values[-1, : len(steps.unit)], len(network.units.names))
    levels = zip(market.stores, kept.operation.level[-1].tolist(), strict=True)
    return Past(
        hours_on, dict(enumerate(output.tolist())), {store.column: mwh for store, mwh in levels}
    )
