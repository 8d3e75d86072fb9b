"""How far linear functions can go in a model's linear relaxation."""

from dataclasses import replace

import numpy as np

from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.errors import SolverError
from pricemaker.paper.mpec.model import Model
from pricemaker.solvers.highs import LinearProgram

_PRIMAL_SIMPLEX = 4
_MARGIN = 5e-3  # far above any tolerance: solvers misjudge ranges that are nearly a point
_ENDLESS = 1e8  # an extreme beyond this is no use as a bound


class Extremes:
    """One basis is kept warm."""

    def __init__(self, model: Model) -> None:
        costless = replace(model.problem(), cost=np.zeros(model.size), offset=0.0)
        self._program = LinearProgram(costless, simplex_strategy=_PRIMAL_SIMPLEX)
        self._seen = np.full((2, model.size), -np.inf)  # the most of -x and of x in any solution

    def most(self, factors: Floats, variables: Ints) -> float:
        """With a margin for the solver's tolerances. Infinite unless the solver is sure."""
        self._program.set_costs(-factors, variables)
        try:
            found = self._program.solve()
        except SolverError:
            return np.inf
        finally:
            self._program.set_costs(0 * factors, variables)
        np.maximum(self._seen, (-found.values, found.values), out=self._seen)
        return -found.objective + _MARGIN * (1 + 1e-3 * abs(found.objective))

    def span(self, factors: Floats, variables: Ints) -> tuple[float, float]:
        low, high = (self.most(sign * factors, variables) for sign in (-1, 1))
        return -low if low < _ENDLESS else -np.inf, high if high < _ENDLESS else np.inf

    def narrow(self, variables: Ints, least: Floats, most: Floats, picked: Ints) -> None:
        """Shrink, in place, the ranges of the picked variables."""
        for sign, ends in ((-1.0, least), (1.0, most)):  # like extremes lie few pivots apart
            for index in picked.tolist():
                variable, end = variables[index : index + 1], sign * ends[index]
                if self._seen[int(sign > 0), variable[0]] >= end - 2 * _MARGIN:
                    continue  # an earlier solution has reached this end
                if (found := self.most(np.array([sign]), variable)) < min(end, _ENDLESS):
                    ends[index] = sign * found
