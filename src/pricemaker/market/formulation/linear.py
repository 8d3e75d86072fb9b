"""Linear expressions with a value for each hour of a period, so that components read as maths."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pricemaker.model.arrays import Bools, Floats, Ints

# One number; or one for each hour of a period; or periods x hours, if it differs between periods.
Number: TypeAlias = float | Floats


@dataclass(frozen=True, eq=False)
class Linear:
    """A sum of weight * column. Each block is terms x hours; weights may have periods in front."""

    blocks: tuple[tuple[Ints, Floats], ...] = ()

    __array_ufunc__ = None  # array * Linear is ours to work out

    @classmethod
    def of(cls, columns: Ints) -> "Linear":
        """The sum of these columns."""
        return cls(((np.atleast_2d(columns), np.ones(np.atleast_2d(columns).shape)),))

    def __add__(self, other: "Linear") -> "Linear":
        return Linear(self.blocks + other.blocks)

    def __sub__(self, other: "Linear") -> "Linear":
        return self + -1.0 * other

    def __rmul__(self, factor: Number) -> "Linear":
        factor = np.asarray(factor)[:, None] if np.ndim(factor) == 2 else factor
        return Linear(tuple((columns, weights * factor) for columns, weights in self.blocks))

    @property
    def length(self) -> int:
        return int(self.blocks[0][0].shape[1])

    @property
    def columns(self) -> Ints:
        """Term by term, and hour by hour."""
        return np.concatenate([np.empty(0, np.int64), *(at.ravel() for at, _ in self.blocks)])

    def at(self, values: Floats, periods: Ints) -> Floats:
        """Periods x hours, from these periods' values by column."""
        terms = [values[:, at] * (by if by.ndim == 2 else by[periods]) for at, by in self.blocks]
        return np.asarray(np.concatenate(terms, axis=1).sum(axis=1))

    def earlier(self, wraps: bool) -> "Linear":
        """x(t - 1). Unless the period wraps round, it is zero in the first hour."""
        return self._lagged(np.ones(1, np.int64), wraps)

    def over_last(self, count: int, wraps: bool) -> "Linear":
        """x(t) + x(t - 1) + ..., for so many hours, or the whole period."""
        return self._lagged(np.arange(min(count, self.length)), wraps)

    def over_runs(self, count: int) -> "Linear":
        """One sum for each run of so many hours."""
        hours = np.arange(0, self.length, count) + np.arange(count)[:, None]
        return self._gathered(hours % self.length, hours < self.length)

    def in_hour(self, hour: int) -> "Linear":
        """As an expression of length 1."""
        return self._gathered(np.full((1, 1), hour), np.ones((1, 1), bool))

    def then_zero(self, length: int) -> "Linear":
        """An expression of length 1, as the first hour of a longer one."""
        return self._gathered(np.zeros((1, length), np.int64), np.arange(length)[None] == 0)

    def _lagged(self, lags: Ints, wraps: bool) -> "Linear":
        hours = np.arange(self.length) - lags[:, None]
        return self._gathered(hours % self.length, (hours >= 0) | wraps)

    def _gathered(self, hours: Ints, counts: Bools) -> "Linear":
        """Entry t is the sum over j of x(hours[j, t]), where that counts."""
        shape = -1, hours.shape[1]
        return Linear(
            tuple(
                (
                    at[:, hours].reshape(shape),
                    (by[..., hours] * counts).reshape(*by.shape[:-2], *shape),
                )
                for at, by in self.blocks
            )
        )
