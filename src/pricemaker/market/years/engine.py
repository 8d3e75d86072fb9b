"""The engine for a study with a life. Each study year has its own grid, and so its own engine.

A degraded plant is a smaller one, and a retired one has no size. So each year is asked about the
build times what remains of it.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from pricemaker.market.answers import CostAndSlopes, Schedule, Settlement
from pricemaker.market.dispatch import Dispatch
from pricemaker.market.engine import Engine
from pricemaker.market.trace import Trace
from pricemaker.market.years.dispatch import YearsDispatch
from pricemaker.market.years.year import years_of
from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.periods import Periods
from pricemaker.model.study import Study

Answer = TypeVar("Answer")

_MOST_YEARS_WITH_WORKSPACES = 5  # one takes 20 MB or more for each thread, however small the grid


class YearsEngine(Engine):
    """`engines` are those of `years_of(study)`, and `remaining` is by year and candidate."""

    def __init__(
        self, study: Study, engines: Sequence[Engine], remaining: Sequence[Floats]
    ) -> None:
        own = [engine.periods for engine in engines]
        periods = Periods(np.hstack([p.lengths for p in own]), np.hstack([p.shares for p in own]))
        super().__init__(study, periods, engines[0].threads)
        self.engines, self._remaining = engines, remaining
        self._year: Ints = np.repeat(np.arange(len(own)), [len(p) for p in own])  # by period

    @classmethod
    def open(cls, study: Study, open_year: Callable[[Study], Engine]) -> "YearsEngine":
        studies, remaining = zip(*years_of(study), strict=True)
        return cls(study, [open_year(one) for one in studies], remaining)

    def for_study(self, study: Study, threads: int | None = None) -> Engine:
        engines: Iterator[Engine] = iter(self.engines)
        return self.open(study, lambda one: next(engines).for_study(one, threads))

    def compile(self) -> None:
        self.engines[0].compile()  # the years share their kernels

    def close(self) -> None:
        for engine in self.engines:
            engine.close()

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for engine in self.engines for note in engine.notes))

    def clear_in_sequence(self, builds: Floats) -> None:
        for engine, left in zip(self.engines, self._remaining, strict=True):
            engine.clear_in_sequence(left * builds)

    def periods_kept(self, build: Floats) -> int:
        years = zip(self.engines, self._remaining, strict=True)
        return sum(engine.periods_kept(left * build) for engine, left in years)

    def settle(self, build: Floats, periods: Ints) -> Settlement:
        return Settlement.join(*self._ask(lambda e, left, at: e.settle(left * build, at), periods))

    def trace(
        self, build: Floats, directions: Floats, lengths: Floats, periods: Ints
    ) -> list[Trace]:
        parts, positions = self._ask(
            lambda e, left, at: e.trace(left * build, left * directions, lengths, at), periods
        )
        return [Trace.join(line, positions) for line in zip(*parts, strict=True)]

    def cost(
        self, builds: Floats, fleet_scale: float, markdown: float, periods: Ints
    ) -> CostAndSlopes:
        def ask(engine: Engine, left: Floats, own: Ints) -> CostAndSlopes:
            found = engine.cost(left * builds, fleet_scale, markdown, own)
            return CostAndSlopes(found.cost, found.margin, left * found.savings)

        return CostAndSlopes.join(*self._ask(ask, periods))

    def schedule(self, build: Floats, periods: Ints) -> Schedule:
        raise TypeError("Each study year's duals belong to its own grid. Ask for a dispatch.")

    def dispatch(self, build: Floats, periods: Ints) -> Dispatch:
        """`periods` must be in order."""
        parts, _ = self._ask(lambda e, left, at: (e.dispatch(left * build, at), left), periods)
        return YearsDispatch(self, build, periods, *zip(*parts, strict=True))

    def _ask(
        self, question: Callable[[Engine, Floats, Ints], Answer], periods: Ints
    ) -> tuple[list[Answer], list[Ints]]:
        """The answer of each year that has some of the periods, and their positions."""
        answers, positions = [], []
        for year in np.unique(self._year[periods]).tolist():
            engine, at = self.engines[year], np.flatnonzero(self._year[periods] == year)
            own = periods[at] - np.searchsorted(self._year, year)
            answers.append(question(engine, self._remaining[year], own))
            positions.append(at)
            self.slacks[periods[at]] = engine.slacks[own]
            self.fell_back[periods[at]] = engine.fell_back[own]
            if len(self.engines) > _MOST_YEARS_WITH_WORKSPACES:
                engine.free_workspaces()
        return answers, positions
