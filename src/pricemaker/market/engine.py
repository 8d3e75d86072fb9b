"""The seam: the four things that can be asked of a market, and its answers.

A build is an array of sizes, one a candidate. `periods` are numbers in `Engine.periods`, and a
*position* is a place among the periods asked for. Each answer can `join` those to parts of a
question, so that threads and clusters can share the work of any engine.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pricemaker.market.formulation.opf import Opf
from pricemaker.market.formulation.slacks import NO_SLACKS, SURPLUS
from pricemaker.market.periods import Periods
from pricemaker.market.threads import thread_count
from pricemaker.market.trace import Trace
from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.model.study import Study


@dataclass(frozen=True, eq=False)
class Settlement:
    """By position. Money is in $/h, as the weighted mean over the period's hours."""

    cost: Floats  # the market's, without constant terms
    new_margin: Floats  # revenue less true variable cost
    owned_margin: Floats
    shed_hours: Ints
    surplus_hours: Ints

    @property
    def margin(self) -> Floats:
        return np.asarray(self.new_margin + self.owned_margin)

    @classmethod
    def join(cls, parts: Sequence[Self], positions: Sequence[Ints]) -> Self:
        order = np.argsort(np.concatenate(positions))
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(field)[order] for field in fields))


@dataclass(frozen=True, eq=False)
class CostAndSlopes:
    """By build, in $/year from the periods asked for, at any prices that clear the market."""

    cost: Floats  # convex in the build
    margin: Floats  # the investor's
    savings: Floats  # builds x sites: minus the slope of a tangent plane to the cost

    @classmethod
    def join(cls, parts: Sequence[Self], positions: Sequence[Ints]) -> Self:
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.sum(field, axis=0) for field in fields))


@dataclass(frozen=True, eq=False)
class Schedule:
    """The market's solution, a row an hour. `Dispatch` turns it into prices, flows and accounts."""

    settlement: Settlement
    position: Ints  # of each hour's period
    values: Floats  # by column of `Opf`, as far as any of these hours has them
    keys: tuple[int, ...]  # of the balances and limits that have a dual
    row_duals: Floats  # by key: positive at a lower bound, negative at an upper

    @classmethod
    def join(cls, parts: Sequence[Self], positions: Sequence[Ints]) -> Self:
        position = np.concatenate([at[p.position] for p, at in zip(parts, positions, strict=True)])
        keys = tuple(dict.fromkeys(key for part in parts for key in part.keys))
        values = np.zeros((len(position), max(part.values.shape[1] for part in parts)))
        duals, place = np.zeros((len(position), len(keys))), {k: i for i, k in enumerate(keys)}
        order = np.argsort(position, kind="stable")
        rows = np.split(np.argsort(order), np.cumsum([len(part.values) for part in parts[:-1]]))
        for part, own in zip(parts, rows, strict=True):
            values[own, : part.values.shape[1]] = part.values
            duals[own[:, None], [place[key] for key in part.keys]] = part.row_duals
        settlement = Settlement.join([part.settlement for part in parts], positions)
        return cls(settlement, position[order], values, keys, duals)


class Engine(ABC):
    """A study's market. Answers follow the tie rules of `formulation.ties`, but for `cost`."""

    def __init__(self, study: Study, periods: Periods, threads: int | None = None) -> None:
        self.study, self.periods, self.threads = study, periods, thread_count(threads)
        self.opf = Opf(study)
        # What it has learned: the limits that some hour reaches, and the slacks of each period.
        self.monitored = self.opf.limits.balances
        self.slacks: Ints = np.full(len(periods), NO_SLACKS)
        self.fell_back: Bools = np.zeros(len(periods), bool)  # to a general solver

    @abstractmethod
    def settle(self, build: Floats, periods: Ints) -> Settlement: ...

    @abstractmethod
    def trace(
        self, build: Floats, directions: Floats, lengths: Floats, periods: Ints
    ) -> list[Trace]:
        """The exact margins at build + t direction, up to its length, for each direction."""

    @abstractmethod
    def cost(
        self, builds: Floats, fleet_scale: float, markdown: float, periods: Ints
    ) -> CostAndSlopes:
        """With the owned plants scaled, and the investor's offers that share nearer true cost."""

    @abstractmethod
    def schedule(self, build: Floats, periods: Ints) -> Schedule: ...

    def for_study(self, study: Study, threads: int | None = None) -> "Engine":
        """The market of a study with the same buses, branches and hours, started warm."""
        like = self._open(study, threads or self.threads)
        like.monitored = self.monitored
        return like

    def _open(self, study: Study, threads: int) -> "Engine":
        return type(self)(study, self.periods, threads)

    @abstractmethod
    def compile(self) -> None:
        """Have the kernels ready. Call it before silencing progress, so that users hear of it."""

    def close(self) -> None:  # noqa: B027
        """Release what is held outside this process."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def may_dump(self, periods: Ints) -> Ints:
        """Those of these periods, once cleared, that can have a surplus at some build."""
        return np.asarray(periods[self.slacks[periods] == SURPLUS])

    def fallback_hours(self, periods: Ints) -> int:
        return int(self.periods.lengths[periods] @ self.fell_back[periods])


def short_tour(builds: Floats) -> list[int]:
    """Each build followed by the nearest one left, which saves pivots."""
    distances = np.abs(builds[:, None] - builds).sum(axis=2)
    tour = [int(distances.sum(axis=1).argmax())]
    while len(tour) < len(builds):
        distances[:, tour[-1]] = np.inf
        tour.append(int(distances[tour[-1]].argmin()))
    return tour
