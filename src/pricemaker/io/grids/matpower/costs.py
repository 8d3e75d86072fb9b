"""Rows of `gencost` and `dclinecost` as offers."""

import numpy as np

from pricemaker.io.grids.matpower.columns import COST, COST_MODELS, CaseTable
from pricemaker.io.grids.parts.costs import Cost, cost_of, piecewise, polynomial
from pricemaker.model.errors import InputError


def read_costs(table: CaseTable, elements: CaseTable) -> list[Cost]:
    """One cost for each row, which belongs to the same row of `elements`."""
    costs, names = [], elements.names()
    models, counts = table["MODEL"].tolist(), table["NCOST"].tolist()
    limits = np.column_stack([elements["PMIN"], elements["PMAX"]]).tolist()
    for row, terms in enumerate(table.values[:, COST["COST"] - 1 :].tolist()):
        with cost_of(names[row], f"mpc.{table.field} row {table.row_numbers[row]}"):
            costs.append(_cost(models[row], counts[row], terms, *limits[row]))
    return costs


def _cost(model: float, count: float, terms: list[float], least: float, most: float) -> Cost:
    if model not in COST_MODELS.values():
        raise InputError(f"has MODEL {model:g}. Use 1 for points or 2 for a polynomial.")
    by_points = model == COST_MODELS["PW_LINEAR"]
    needed = 2 * count if by_points else count
    if not (count.is_integer() and 0 <= needed <= len(terms)):
        raise InputError(f"has NCOST {count:g} and {len(terms)} numbers after it. Correct NCOST.")
    terms = terms[: int(needed)]  # the rest is padding
    if not np.isfinite(terms).all():
        raise InputError("has a term that is not a finite number. Give one.")
    mw, dollars = terms[0::2], terms[1::2]
    if by_points and least == most and set(mw) == {most}:  # a fixed output needs only one point
        return Cost(linear=dollars[0] / most) if most else Cost(dollars[0])
    try:
        return piecewise(mw, dollars) if by_points else polynomial(terms[::-1])
    except InputError:
        if least != 0 or most != 0:
            raise
    # What never runs may have a curve of any shape.
    at_zero = dict(zip(mw, dollars, strict=True)).get(0, 0.0) if by_points else terms[-1]
    return Cost(at_zero)
