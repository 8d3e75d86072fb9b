"""Saying why a period cannot be cleared."""

import numpy as np
from scipy import sparse

from pricemaker.market.general.solver import PeriodSolver
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError
from pricemaker.solvers import InfeasibleError, Problem, solve

_OWN_RULES = (
    "its stores or units cannot keep to their own limits. Check each store's first, last and least "
    "level against its power and losses, and each unit's ramps against its limits."
)
_NOTHING = 1e-6  # MW


def _own_rules(solver: PeriodSolver) -> InputError:
    study = solver.opf.study
    first, message = study.hours.describe(int(solver.hours[0])), _OWN_RULES
    if any(site.cycling and site.cycling.standing_loss for site in study.candidates):
        message += (
            " A new store must do so even if nothing else is built. "
            "With charge_from_grid = false, it then cannot make up a standing_loss."
        )
    return study.error(f"The period from hour {first} cannot be cleared: {message}")


def explain_unclearable(solver: PeriodSolver, build: Floats) -> InputError:
    """Let every limit of the grid give way at a cost, and name the one that has to give most."""
    study, limits, (hours, keys) = solver.opf.study, solver.opf.limits, solver.places.T
    problem, count, columns = solver.problem(build), len(keys), solver.columns
    is_balance, rows = np.isin(keys, limits.balances), problem.matrix.shape[0]
    give = sparse.eye_array(rows, count, k=count - rows)
    least, most = problem.lower[columns:], problem.upper[columns:]
    elastic = Problem(
        matrix=sparse.csr_array(sparse.hstack([sparse.csr_array(problem.matrix), give, -give])),
        cost=np.concatenate([np.zeros(columns), np.tile(np.where(is_balance, 1e3, 1), 2)]),
        lower=np.concatenate(
            [problem.lower[:columns], np.zeros(2 * count), np.minimum(least, most)]
        ),
        upper=np.concatenate([problem.upper[:columns], np.full(2 * count, np.inf), most]),
    )
    try:
        short, over = solve(elastic).values[columns:].reshape(2, count)
    except InfeasibleError:
        return _own_rules(solver)
    missed = short + over + np.maximum(least - most, 0)[-count:]
    worst = int(np.argmax(missed))
    if missed[worst] < _NOTHING:
        return _own_rules(solver)
    name = limits.name(int(keys[worst]))
    label = study.hours.describe(int(solver.hours[hours[worst]]))
    if not is_balance[worst]:
        cause = f"the limit of {name} is missed by {missed[worst]:.6g} MW"
        remedy = "Widen that limit, or check phase shifts and minimum outputs near it."
    else:
        cause = (
            f"{name} is {missed[worst]:.6g} MW {'short' if short[worst] > over[worst] else 'over'}"
        )
        remedy = "Connect the island, or check its units, fixed loads and links."
    if study.links_hours:
        remedy += " Ramps, minimum times and stores' levels may also force it."
    return study.error(f"Hour {label} cannot be cleared, even by shedding load: {cause}. {remedy}")
