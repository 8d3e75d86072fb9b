"""What a search maximises, the best build that it has, and the time that it has left."""

from contextvars import Context
from math import inf
from typing import Protocol

import numpy as np

from pricemaker.invest.curve import Pieces
from pricemaker.invest.line import ProfitLine
from pricemaker.invest.profit import ProfitModel
from pricemaker.model.arrays import Floats
from pricemaker.model.progress import report_progress
from pricemaker.model.stopping import stopwatch


class Objective(Protocol):
    def value(self, sizes: Floats) -> float:
        """$/year at one build."""

    def pieces(self, line: ProfitLine) -> Pieces:
        """And along a line."""


class MeanProfit:
    def __init__(self, profit_model: ProfitModel) -> None:
        self._profit_model = profit_model
        self._known: dict[bytes, float] = {}

    def value(self, sizes: Floats) -> float:
        if (key := sizes.tobytes()) not in self._known:
            self._known[key] = self._profit_model.profit(sizes)
        return self._known[key]

    def pieces(self, line: ProfitLine) -> Pieces:
        return line.pieces()


def is_better(value: float, than: float) -> bool:
    """By more than rounding, so that of equally good builds the first one found stays."""
    return value > than + 1e-11 * abs(than) + 1e-7


class OutOfTimeError(Exception):
    """Ends one stage of a search, between two lines. It never reaches users."""


class SearchState:
    def __init__(self, objective: Objective, start: Floats, outer: Context) -> None:
        """Progress goes to the listener of the `outer` context, so inner work can be silenced."""
        self.objective, self._outer = objective, outer
        self.baseline = objective.value(np.zeros_like(start))
        self.sizes, self.value = start, objective.value(start) if start.any() else self.baseline
        self.unchecked: Floats | None = None  # where a climb stands that has not yet ended
        self.clears_each_move = False  # where there would be no time to, once it is stopped
        self.clear_of_cliffs: Floats = np.empty(0)  # the last build that was found to be
        self.bound = inf
        self.deadline = inf  # on the `stopwatch`
        self.lines = self.clearings = 0
        self.lines_are_exact = True
        self._task, self._share = "", 0.0

    @property
    def gain(self) -> float:
        return self.value - self.baseline

    def offer(self, sizes: Floats, value: float) -> None:
        if is_better(value, self.value):
            self.sizes, self.value = sizes, value
        self.unchecked = None

    def begin(self, task: str, share: float) -> None:
        """This share of the task is done."""
        if task != self._task and self._task:
            self._outer.run(report_progress, self._task, 1, 1)
        self._task, self._share = task, min(share, 0.99)

    def check_in(self) -> None:
        detail = f"best gain {self.gain:,.0f} $/year"
        if self.bound < inf and self.gain > 0:
            detail += f", gap {(self.bound - self.value) / self.gain:.2%}"
        self._outer.run(report_progress, self._task, self._share, 1, detail)
        if stopwatch.now() > self.deadline:
            raise OutOfTimeError
