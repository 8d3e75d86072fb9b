"""Strong duality as linear cuts. They remove no solution, and tie the duals to the dispatch.

    cost . p + curvature . p^2  =  sum of d bound  -  sum over sites of w,      w = z available x

Only the candidates' rent w is not linear. McCormick's four planes enclose it.
"""

import numpy as np

from pricemaker.invest.feasible_set import FeasibleSet
from pricemaker.paper.mpec.formulation import Kkt, duals_times_bounds
from pricemaker.paper.mpec.model import Model, total

_ROOM = 1e-8  # of the hour's cost, left for rounding


def add_strong_duality(model: Model, kkt: Kkt, allowed: FeasibleSet) -> None:
    hour, inequalities = kkt.hour, kkt.inequalities
    row, site = np.nonzero(inequalities.reach)
    z, x = kkt.z[row], kkt.x[site]
    product = model.variables(np.zeros(len(row)), np.inf)  # z x
    for z_end, z_sign in ((inequalities.least_dual[row], 1.0), (inequalities.most_dual[row], -1.0)):
        known = np.isfinite(z_end)
        for x_end, x_sign in ((allowed.lower[site], 1.0), (allowed.upper[site], -1.0)):
            # sign (z - z end) (x - x end) >= 0
            sign, a, b = z_sign * x_sign, z_end[known], x_end[known]
            terms = (sign, product[known]), (-sign * a, x[known]), (-sign * b, z[known])
            model.require(*terms, at_least=-sign * a * b)

    count = len(hour.cost)
    least_output = np.abs(np.clip(0, hour.least[:count], hour.most[:count]))
    room = 1e-2 + _ROOM * float(np.abs(hour.cost) @ least_output)
    gap = total(
        *duals_times_bounds(kkt, np.empty(0, np.int64)),
        (-hour.available[site], product),
        (-hour.cost, kkt.p),
        (-2.0, kkt.q),
    )
    model.require(*gap, at_least=-room, at_most=room)
