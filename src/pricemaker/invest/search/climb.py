"""From one build to a local optimum, by exact maximisation along lines."""

import numpy as np
from numpy.random import Generator

from pricemaker.invest.curve import CLEARANCE, OVERRUN, SAME_PLACE, Pieces
from pricemaker.invest.profit import ProfitModel
from pricemaker.invest.search.directions import (
    Direction,
    Surroundings,
    direction_along,
    exchanges,
    whole_batteries,
)
from pricemaker.invest.search.state import Objective, SearchState, is_better
from pricemaker.invest.shared_line import NEARBY, ROUGH_TOP, TOP, WHOLE_CURVE, Aim
from pricemaker.model.arrays import Floats

_MOST_ROUNDS = 60
_FEW_HOURS = 500
_ROUGH = 1e-3  # a tolerance
_MOST_SETTLING_SWEEPS = 30
_SAFE = 4e-5  # MW that an answer keeps from any cliff, along every site


class Climb:
    """One move changes no size by more than `reach`, a share of its range."""

    def __init__(
        self,
        profit_model: ProfitModel,
        objective: Objective,
        state: SearchState,
        sizes: Floats,
        reach: float = 1.0,
    ) -> None:
        self.profit_model, self.objective, self.state = profit_model, objective, state
        self.allowed = allowed = profit_model.allowed
        self.sizes, self.value = sizes, objective.value(sizes)
        free = np.eye(len(sizes))[allowed.lower < allowed.upper]
        self.axes = [direction_along(axis, allowed) for axis in free]
        self.reach, self._aim = reach, TOP
        self._barren: set[bytes] = set()  # where lines are dear, these are retried if promising

    def run(self, tolerance: float, random: Generator) -> None:
        """Until a round adds less than this share of the gain."""
        baseline = self.objective.value(np.zeros_like(self.sizes))
        self._aim = NEARBY if self.reach < 1 else ROUGH_TOP if tolerance >= _ROUGH else TOP
        idle_rounds, is_dear = 0, self.profit_model.work > _FEW_HOURS
        for _ in range(_MOST_ROUNDS):
            start, value = self.sizes, self.value
            for index in random.permutation(len(self.axes)):
                self.move_along(self.axes[index])
            for direction in whole_batteries(self.allowed, self.sizes):
                self.move_along(direction)
            least = tolerance * abs(self.value - baseline) + 1e-6
            self.state.lines += len((around := Surroundings(self.profit_model, self.sizes)).lines)
            directions, is_all = exchanges(around, 10 * least, random)
            for rank, direction in enumerate(directions):
                name, before = direction.vector.round(6).tobytes(), self.value
                if is_dear and name in self._barren and rank >= len(directions) // 3:
                    continue
                self.move_along(direction)
                if self.value == before:
                    self._barren.add(name)
            trend = np.where(self.allowed.is_stepped, 0, self.sizes - start)
            if np.count_nonzero(trend) > 1:
                self.move_along(direction_along(trend, self.allowed))
            idle_rounds = 0 if self.value - value > least else idle_rounds + 1
            if idle_rounds >= (1 if is_all else 2):
                return

    def move_along(self, direction: Direction) -> None:
        """To the best allowed build on the line, if that is better."""
        vector, stride = direction
        low, high = self.allowed.span(self.sizes, vector)
        if self.reach < 1 and not stride:
            ranges = (self.allowed.upper - self.allowed.lower)[vector != 0]
            farthest = self.reach * (ranges / np.abs(vector[vector != 0])).min()
            low, high = max(low, -farthest), min(high, farthest)
        if stride:
            low, high = np.ceil(low / stride - 1e-9) * stride, (high / stride + 1e-9) // 1 * stride
        if high - low < CLEARANCE:
            return
        self.state.check_in()
        pieces, here = self._line(vector, low, high, WHOLE_CURVE if stride else self._aim)
        if stride:
            self._move_in_steps(pieces, here, direction, low, high)
        else:
            distance = pieces.best_distance(here + low, here + high, here)
            sizes = self._at(vector, distance - here)
            present, value = pieces.profit_at(np.array([here, distance])).tolist()
            if pieces.is_exact:
                self._move_if_better(sizes, value)
            elif is_better(value, present) and abs(distance - here) > CLEARANCE:
                self._move_if_better(sizes, self.objective.value(sizes))

    def _line(
        self, vector: Floats, low: float, high: float, aim: Aim | None
    ) -> tuple[Pieces, float]:
        """A little past both ends, where no size is negative. Also where `sizes` is on it.

        With no `aim`, it is wanted only for its cliffs.
        """
        moving = vector != 0
        to_zero = -self.sizes[moving] / vector[moving]
        first = max(low - OVERRUN, to_zero[vector[moving] > 0].max(initial=-np.inf))
        last = min(high + OVERRUN, to_zero[vector[moving] < 0].min(initial=np.inf))
        origin = np.maximum(self.sizes + first * vector, 0)
        self.state.lines += 1
        line = self.profit_model.ordered_line(origin, vector, last - first)
        self.state.lines_are_exact &= line.is_exact
        if aim:
            line = self.profit_model.shared(line, origin, vector, aim)
        return self.objective.pieces(line), -first

    def _move_in_steps(
        self, pieces: Pieces, here: float, direction: Direction, low: float, high: float
    ) -> None:
        """A whole step may land on a cliff, where the line does not say which side holds."""
        vector, stride = direction
        distances = here + low + stride * pieces.multiples_to_try(stride, here + low, here + high)
        before = np.maximum(distances - 3 * SAME_PLACE, 0)
        hopes = np.maximum(pieces.profit_at(distances), pieces.profit_at(before))
        for best in np.argsort(-hopes, kind="stable")[:4]:
            if hopes[best] > self.value and abs(distances[best] - here) > stride / 2:
                sizes = self._at(vector, distances[best] - here)
                self._move_if_better(sizes, self.objective.value(sizes))

    def _at(self, vector: Floats, distance: float) -> Floats:
        sizes = np.round(self.sizes + distance * vector, 11)
        sizes = np.where(self.allowed.is_stepped, self.allowed.round_down(sizes + 1e-7), sizes)
        return np.clip(sizes, self.allowed.lower, self.allowed.upper)

    def _move_if_better(self, sizes: Floats, value: float) -> None:
        if not is_better(value, self.value):
            return
        state, self.sizes, self.value = self.state, sizes, value
        if state.clears_each_move and self.objective is state.objective:
            self.value = self.objective.value(sizes)
            state.offer(sizes, self.value)
        else:
            state.unchecked = sizes

    def settle(self) -> bool:
        """Round the build, and step away from cliffs until none is near along any site.

        A period's prices hold on a convex set, so no cliff is then near in any direction.
        """
        self._round()
        for _ in range(_MOST_SETTLING_SWEEPS):
            if np.array_equal(self.sizes, self.state.clear_of_cliffs):
                break
            moves = [self._step_clear(vector) for vector, stride in self.axes if not stride]
            if not any(moves):
                self.state.clear_of_cliffs = self.sizes
        self.value = self.objective.value(self.sizes)
        return np.array_equal(self.sizes, self.state.clear_of_cliffs)

    def _round(self) -> None:
        for scale in (1e4, 1e6):
            for whole in (np.round(self.sizes * scale), np.floor(self.sizes * scale + 1e-6)):
                sizes = np.clip(whole / scale, self.allowed.lower, self.allowed.upper)
                sizes = np.where(self.allowed.is_stepped, self.sizes, sizes)
                loss = 1e-4 * abs(self.value - self.state.baseline)
                if (
                    self.allowed.contains(sizes)
                    and self.objective.value(sizes) >= self.value - loss
                ):
                    self.sizes = sizes
                    return

    def _step_clear(self, vector: Floats) -> bool:
        """Whether a cliff was near."""
        low, high = np.clip(self.allowed.span(self.sizes, vector), -OVERRUN, OVERRUN)
        pieces, here = self._line(vector, low, high, None)
        if not (np.abs(pieces.starts[pieces.jumps != 0] - here) < _SAFE).any():
            return False
        self.sizes = self._at(vector, pieces.best_distance(here + low, here + high) - here)
        return True
