"""Rows of `gencost` and `dclinecost` as offers."""

import numpy as np

from pricemaker.io.grids.matpower.columns import COST, COST_MODELS, CaseTable
from pricemaker.io.grids.parts.costs import Cost, cost_of, piecewise, polynomial
from pricemaker.model.errors import InputError


def read_costs(table: CaseTable, names: tuple[str, ...]) -> list[Cost]:
    """One cost for each row; `names` are the elements that the rows belong to."""
    costs = []
    models, counts = table["MODEL"].tolist(), table["NCOST"].tolist()
    for row, terms in enumerate(table.values[:, COST["COST"] - 1 :].tolist()):
        with cost_of(names[row], f"mpc.{table.field} row {table.row_numbers[row]}"):
            costs.append(_cost(models[row], counts[row], terms))
    return costs


def _cost(model: float, count: float, terms: list[float]) -> Cost:
    if model not in COST_MODELS.values():
        raise InputError(f"has MODEL {model:g}. Use 1 for points or 2 for a polynomial.")
    by_points = model == COST_MODELS["PW_LINEAR"]
    needed = 2 * count if by_points else count
    if not (count.is_integer() and 0 <= needed <= len(terms)):
        raise InputError(f"has NCOST {count:g} and {len(terms)} numbers after it. Correct NCOST.")
    terms = terms[: int(needed)]  # the rest is padding
    if not np.isfinite(terms).all():
        raise InputError("has a term that is not a finite number. Give one.")
    return piecewise(terms[0::2], terms[1::2]) if by_points else polynomial(terms[::-1])
