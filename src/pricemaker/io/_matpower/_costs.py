"""Rows of `gencost` and `dclinecost` as offers."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricemaker.io._matpower._columns import COST, COST_MODELS, Table
from pricemaker.model._errors import InputError
from pricemaker.model._network import Steps

# Rounded cost points can make a slope fall a little: by 7e-5 $/MWh in RTS-GMLC.
_ROUNDING_DOLLARS_PER_MWH = 1e-3
_SAME_SLOPE = 1e-11  # relative


class Cost(NamedTuple):
    """constant + linear p + quadratic p^2 + the integral of steps from 0 to p, in $/h."""

    constant: float = 0.0
    linear: float = 0.0
    quadratic: float = 0.0
    steps: Steps | None = None


class _Segment(NamedTuple):
    slope: float
    intercept: float
    first_mw: float
    last_mw: float


def read_costs(table: Table, names: tuple[str, ...]) -> list[Cost]:
    """One cost for each row; `names` are the elements that the rows belong to."""
    costs = []
    models, counts = table["MODEL"].tolist(), table["NCOST"].tolist()
    for row, terms in enumerate(table.values[:, COST["COST"] - 1 :].tolist()):
        try:
            costs.append(_cost(models[row], counts[row], terms))
        except InputError as error:
            place = f"mpc.{table.field} row {table.row_numbers[row]}"
            raise InputError(f"{place}: The cost of {names[row]} {error}") from None
    return costs


def _cost(model: float, count: float, terms: list[float]) -> Cost:
    if model not in COST_MODELS.values():
        raise InputError(f"has MODEL {model:g}. Use 1 for points or 2 for a polynomial.")
    piecewise = model == COST_MODELS["PW_LINEAR"]
    needed = 2 * count if piecewise else count
    if not (count.is_integer() and 0 <= needed <= len(terms)):
        raise InputError(f"has NCOST {count:g} and {len(terms)} numbers after it. Correct NCOST.")
    terms = terms[: int(needed)]  # the rest is padding
    if not np.isfinite(terms).all():
        raise InputError("has a term that is not a finite number. Give one.")
    return _piecewise(terms[0::2], terms[1::2]) if piecewise else _polynomial(terms[::-1])


def _polynomial(rising_powers: list[float]) -> Cost:
    if any(rising_powers[3:]):
        raise InputError("is cubic or higher. Fit a quadratic or piecewise-linear cost instead.")
    constant, linear, quadratic = [*rising_powers, 0.0, 0.0, 0.0][:3]
    if quadratic < 0:
        raise InputError(f"is concave: its quadratic term is {quadratic:g}. Make it zero or more.")
    return Cost(constant, linear, quadratic)


def _piecewise(mw: list[float], dollars: list[float]) -> Cost:
    """As in MATPOWER, cost(p) = max over segments of (intercept + slope p)."""
    segments = []
    for (x0, y0), (x1, y1) in pairwise(zip(mw, dollars, strict=True)):
        if (x0, y0) == (x1, y1):
            continue
        if x1 <= x0:
            raise InputError(f"has a point at {x1:g} MW after one at {x0:g}. Make the MW rise.")
        slope = (y1 - y0) / (x1 - x0)
        segments.append(_Segment(slope, y0 - slope * x0, x0, x1))
    if not segments:
        raise InputError("has fewer than two distinct points. Give two or more.")
    steepest = -np.inf
    for segment in segments:
        if segment.slope < steepest - _ROUNDING_DOLLARS_PER_MWH:
            raise InputError(
                f"is concave: its slope falls from {steepest:g} to {segment.slope:g} $/MWh at "
                f"{segment.first_mw:g} MW. Make the slopes rise."
            )
        steepest = max(steepest, segment.slope)
    top = _upper_envelope(segments)
    constant = max(segment.intercept for segment in top)
    if len(top) == 1:
        return Cost(constant, top[0].slope)
    edges = tuple(_crossing(lower, upper) for lower, upper in pairwise(top))
    return Cost(constant, steps=Steps(edges, tuple(segment.slope for segment in top)))


def _upper_envelope(segments: list[_Segment]) -> list[_Segment]:
    """The segments that are highest somewhere, from left to right."""
    top: list[_Segment] = []
    for segment in sorted(segments):
        if top and segment.slope - top[-1].slope <= _SAME_SLOPE * abs(segment.slope):
            twin = top.pop()
            segment = max(segment, twin, key=lambda line: line.intercept)._replace(
                first_mw=min(segment.first_mw, twin.first_mw),
                last_mw=max(segment.last_mw, twin.last_mw),
            )
        while len(top) > 1 and _crossing(top[-1], segment) <= _crossing(top[-2], top[-1]):
            top.pop()
        top.append(segment)
    return top


def _crossing(lower: _Segment, upper: _Segment) -> float:
    if lower.last_mw == upper.first_mw:  # neighbours meet at the given point, free of rounding
        return lower.last_mw
    return (lower.intercept - upper.intercept) / (upper.slope - lower.slope)
