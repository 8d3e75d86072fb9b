"""The paper's Algorithm 2 from one start: the step rule, the moving average and the tolerance."""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pricemaker.model.arrays import Floats
from pricemaker.paper.sgd.gradient import RegionGradient
from pricemaker.paper.sgd.projection import Projection

# Iterations in a row within the tolerance. One alone may be a region with no gradient, by chance.
_PATIENCE = 50


class StepRule(NamedTuple):
    """Step k is eta g / sqrt(k), cut to at most `longest` / sqrt(k) MW."""

    eta: float
    longest: float = inf


class Descent:
    def __init__(self, start: Floats, rule: StepRule, tolerance: float) -> None:
        self.rule, self.tolerance = rule, tolerance
        self.iterates, self.averages = [start], [start]  # x^k and its moving average, from k = 1
        self.batch_hours = 0  # summed over the iterations
        self._sums = [np.zeros(len(start) + 1), np.append(start, 1.0)]  # of (x^i, 1) / sqrt(i)
        self._calm = 0

    @property
    def steps(self) -> int:
        return len(self.averages) - 1

    @property
    def has_settled(self) -> bool:
        return self._calm >= _PATIENCE

    def step(self, gradient: RegionGradient, project: Projection, random: Generator) -> None:
        # Step 17: x^(k+1) = [x^k - eta / sqrt(k) g / c]_X
        slope, count = gradient(self.iterates[-1], random)
        move = self.rule.eta * slope
        if (length := np.linalg.norm(move)) > self.rule.longest:
            move *= self.rule.longest / length
        sizes = project(self.iterates[-1] - move / np.sqrt(len(self.iterates)))
        self.iterates.append(sizes)
        self.batch_hours += count

        # Step 18: the mean of x^i for i from ceil(k / 2) to k, with weights 1 / sqrt(i)
        k = len(self.iterates)
        self._sums.append(self._sums[-1] + np.append(sizes, 1.0) / np.sqrt(k))
        window = self._sums[k] - self._sums[(k + 1) // 2 - 1]
        average = window[:-1] / window[-1]

        # Step 19: epsilon = |change in the average| / |average|
        change = np.linalg.norm(average - self.averages[-1])
        self._calm = self._calm + 1 if change <= self.tolerance * np.linalg.norm(average) else 0
        self.averages.append(average)
