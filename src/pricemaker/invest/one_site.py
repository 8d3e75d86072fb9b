"""The global optimum of one site, from its exact curve."""

import numpy as np

from pricemaker.invest.curve import OVERRUN, Curve, Pieces
from pricemaker.invest.profit import ProfitModel
from pricemaker.invest.solution import Solution, solution_at

_PROVED = "This is the global optimum: the exact profit curve covers every allowed size."
INTERPOLATED = (
    "This is the top of a curve that covers every allowed size. Its prices are exact, and so are "
    "the figures above. Equal offers share curtailment, and that share is interpolated between "
    "sizes that were cleared, so no bound is proved."
)


def best_size(pieces: Pieces, lower: float, upper: float, step: float) -> tuple[float, float]:
    """The best allowed size, and a bound on the profit of any. `step` is 0 for none."""
    if not step:
        return pieces.best_distance(lower, upper), pieces.supremum(lower, upper)
    size = round(pieces.best_multiple(step, lower, upper), 9)
    return size, float(pieces.profit_at(np.array([size]))[0])


def solve_one_site(profit_model: ProfitModel, pieces: Pieces | None = None) -> Solution:
    """Give the curve's `pieces` where they are known already."""
    allowed = profit_model.allowed
    lower, upper, step = float(allowed.lower[0]), float(allowed.upper[0]), float(allowed.step[0])
    pieces = pieces or profit_model.line(np.zeros(1), np.ones(1), upper + OVERRUN).pieces()
    size, bound = best_size(pieces, lower, upper, step)
    sizes = np.array([size])
    return solution_at(
        profit_model,
        sizes,
        profit_model.margins_on(pieces, sizes),
        method="auto",
        upper_bound=bound if pieces.is_exact else None,
        bound_note=_PROVED if pieces.is_exact else INTERPOLATED,
        curve=Curve(pieces, upper),
    )
