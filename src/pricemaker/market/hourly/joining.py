"""The traces of all hours, joined from answers as they arrive.

The copying overlaps with the threads that still walk, and each block's memory serves the next.
"""

import numpy as np

from pricemaker.market.hourly.requests import Answer
from pricemaker.market.trace import BREAKPOINT, TERMS, Trace
from pricemaker.model.arrays import Floats, Ints

_MOST_GROWTH = 16  # a few hours say little of the rest


class JoinedLines:
    def __init__(self, hours: int, lines: int) -> None:
        self._positions: Ints = np.empty(hours, np.int64)
        self._first_terms: Floats = np.empty((hours, lines, TERMS))
        self._breakpoints: Floats = np.empty((0, BREAKPOINT))
        self._hours = self._count = 0  # so far, of hours and of breakpoints

    def add(self, answer: Answer) -> None:
        if len(answer.positions) == len(self._positions):
            self._positions, self._first_terms = answer.positions, answer.first_terms
            self._breakpoints, self._count = answer.breakpoints, len(answer.breakpoints)
            return
        hours, count = self._hours + len(answer.positions), self._count + len(answer.breakpoints)
        self._positions[self._hours : hours] = answer.positions
        self._first_terms[self._hours : hours] = answer.first_terms
        if count > len(self._breakpoints):
            expected = count * min(len(self._positions) / hours, _MOST_GROWTH)
            larger = np.empty((int(1.3 * expected), BREAKPOINT))
            larger[: self._count] = self._breakpoints[: self._count]
            self._breakpoints = larger
        self._breakpoints[self._count : count] = answer.breakpoints
        self._hours, self._count = hours, count

    def traces(self, lengths: Floats) -> list[Trace]:
        breakpoints = self._breakpoints[: self._count]
        return Trace.of_lines(self._positions, self._first_terms, breakpoints, lengths)
