"""A mixed-integer program, written a block of variables or rows at a time."""

from typing import TypeAlias

import numpy as np
from scipy import sparse

from pricemaker.model.arrays import Floats, Ints
from pricemaker.solvers import Problem

Bound: TypeAlias = Floats | float
# A matrix times these variables. A number or a vector stands for a diagonal matrix.
Term: TypeAlias = tuple[Bound, Ints]


class Model:
    """Maximise a linear objective."""

    def __init__(self) -> None:
        self.size = self._height = 0
        self.offset = 0.0  # of the objective
        self.parabolas: list[tuple[Ints, Floats, Ints]] = []  # as in `Problem`
        self.exclusions: list[tuple[Ints, Ints]] = []
        self._variables: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._rewards: list[Term] = []

    def variables(self, lower: Floats, upper: Bound, whole: bool = False) -> Ints:
        block = np.empty((3, len(lower)))
        block[0], block[1], block[2] = lower, upper, whole
        self._variables.append(block)
        self.size += len(lower)
        return np.arange(self.size - len(lower), self.size)

    def require(self, *terms: Term, at_least: Bound = -np.inf, at_most: Bound = np.inf) -> None:
        """Bound the sum of the terms."""
        count = 0
        for factors, variables in terms:
            if isinstance(factors, np.ndarray) and factors.ndim == 2:
                count, (row, place) = len(factors), np.nonzero(factors)
                self._entries.append((factors[row, place], self._height + row, variables[place]))
            else:
                count = len(variables)
                rows = np.arange(self._height, self._height + count)
                self._entries.append((np.full(count, factors, float), rows, variables))
        block = np.empty((2, count))
        block[0], block[1] = at_least, at_most
        self._rows.append(block)
        self._height += count

    def equate(self, *terms: Term, to: Bound = 0.0) -> None:
        self.require(*terms, at_least=to, at_most=to)

    def reward(self, weight: float, *terms: Term) -> None:
        """Add weight * factors . variables to the objective."""
        self._rewards += [(weight * factors, variables) for factors, variables in terms]

    def objective(self) -> Floats:
        rewards = np.zeros(self.size)
        for factors, variables in self._rewards:
            rewards[variables] += factors
        return rewards

    def problem(self) -> Problem:
        """For a solver, which minimises: the objective has its sign changed."""
        factors, row, variable = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((factors, (row, variable)), (self._height, self.size))
        matrix.eliminate_zeros()
        columns = np.concatenate(self._variables, axis=1)
        lower, upper = np.concatenate([columns[:2], *self._rows], axis=1)
        return Problem(
            *(matrix, -self.objective(), lower, upper),
            whole=columns[2] > 0,
            offset=-self.offset,
            parabolas=self.parabolas,
            exclusions=self.exclusions,
        )


def total(*terms: Term) -> list[Term]:
    """The single row that adds up factors * variables over all of these terms."""
    return [(np.full((1, len(variables)), factors), variables) for factors, variables in terms]
