"""Saying why an hour cannot be cleared."""

import numpy as np

from pricemaker.market.hourly.fallback import GeneralHour
from pricemaker.market.hourly.requests import Request
from pricemaker.model.errors import InputError
from pricemaker.solvers import Problem, solve


def explain_unclearable(hour: GeneralHour, request: Request) -> InputError:
    """Let every limit give way at a cost, and name the one that has to give most."""
    opf, limits, count = hour.opf, hour.limits, len(hour.keys)
    hourly = opf.at(hour.hours, request.sizes, hour.slacks)
    matrix, least, most = hour.rows()
    is_balance = np.isin(hour.keys, limits.balances)
    cost = np.concatenate([np.zeros(matrix.shape[1]), np.tile(np.where(is_balance, 1e3, 1), 2)])
    elastic = Problem(
        matrix=np.hstack([matrix, np.eye(count), -np.eye(count)]),
        cost=cost,
        lower=np.concatenate([hourly.lower[0], np.zeros(2 * count), np.minimum(least, most)]),
        upper=np.concatenate([hourly.upper[0], np.full(2 * count, np.inf), most]),
    )
    short, over = solve(elastic).values[-2 * count :].reshape(2, count)
    missed = short + over + np.maximum(least - most, 0)
    worst = int(np.argmax(missed))
    if not is_balance[worst]:
        cause = f"the limit of {limits.name(hour.keys[worst])} is missed by {missed[worst]:.6g} MW"
        remedy = "Widen that limit, or check phase shifts and minimum outputs near it."
    else:
        state = "short" if short[worst] > over[worst] else "over"
        cause = f"{limits.name(hour.keys[worst])} is {missed[worst]:.6g} MW {state}"
        remedy = "Connect the island, or check its units, fixed loads and links."
    label = opf.study.hours.describe(int(hour.hours[0]))
    return opf.study.error(
        f"Hour {label} cannot be cleared, even by shedding load: {cause}. {remedy}"
    )
