"""pandapower's `poly_cost` and `pwl_cost`, as functions of the power injected.

The cost of what draws power is documented as one of the power drawn, P = -p. So
cost = cp0 - cp1 p + cp2 p^2, and steps are mirrored. pandapower negates every term instead
(its issue 2954).
"""

import json

import numpy as np

from pricemaker.io.grids.pandapower.tables import UNIT_TABLES, Key, Tables
from pricemaker.io.grids.parts.costs import Cost, cost_of, polynomial, stepped
from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.parts.left_out import listed
from pricemaker.model.errors import InputError
from pricemaker.model.network import Steps

_DRAWING = ("load", "storage", "dcline")


class Costs:
    def __init__(self, tables: Tables) -> None:
        poly, pwl = tables.every("poly_cost"), tables.every("pwl_cost")
        if not poly and not pwl:
            raise InputError(
                "The network has no costs, and a market needs offers. Add them with "
                "create_poly_cost or create_pwl_cost."
            )
        constant = poly.numbers("cp0_eur", 0.0)
        if pwl and constant.any():
            tables.notes.append("As in pandapower, cp0_eur is dropped beside piecewise costs.")
            constant = np.zeros(len(poly))
        terms = constant, poly.numbers("cp1_eur_per_mw", 0.0), poly.numbers("cp2_eur_per_mw2", 0.0)
        pwl = pwl.where(~pwl.equal("power_type", "q"))
        self._terms = dict(zip(_owners(poly), np.column_stack(terms).tolist(), strict=True))
        self._points = dict(zip(_owners(pwl), pwl.texts("points"), strict=True))
        self._as_documented: list[str] = []
        owners = dict.fromkeys([*self._terms, *self._points])
        if len(owners) < len(poly) + len(pwl):
            raise InputError(
                "An element has two costs in net.poly_cost or net.pwl_cost. Remove one."
            )
        known = tables.own_names(*UNIT_TABLES, "storage", "dcline")
        if strays := [" ".join(owner) for owner in owners if owner not in known]:
            tables.notes.append(f"Costs of elements that the network lacks: {listed(strays)}.")

    def __contains__(self, key: Key) -> bool:
        return key in self._terms or key in self._points

    def of(self, key: Key, name: str) -> Cost:
        draws = key[0] in _DRAWING
        with cost_of(name):
            if key not in self._points:
                cost = polynomial(self._terms.get(key, []))
            else:
                mw, prices = _steps(self._points[key])
                if key[0] == "load" and len(prices) > 1 and mw[-2] < 0:
                    # A load's steps at negative MW are written as pandapower applies them.
                    return stepped(mw, [-price for price in prices])
                cost = stepped(mw, prices)
        if draws and (cost.constant or cost.quadratic or cost.steps):
            self._as_documented.append(name)
        return _mirrored(cost) if draws else cost

    def notes(self) -> list[str]:
        if not self._as_documented:
            return []
        return [
            f"The costs of {listed(self._as_documented)} apply to the power drawn, as pandapower "
            "documents. Its own OPF gives their constant, quadratic term or steps the wrong sign."
        ]


def _owners(costs: Elements) -> list[Key]:
    return list(zip(costs.texts("et"), costs.texts("element"), strict=True))


def _steps(points: str) -> tuple[list[float], list[float]]:
    """From rows of [from MW, to MW, $/MWh]: the MW at which steps meet or end, and the prices."""
    try:
        start, stop, price = np.array(json.loads(points), float).T.reshape(3, -1)
        if not len(price) or (start[1:] != stop[:-1]).any():
            raise ValueError
    except (ValueError, TypeError, OverflowError):
        raise InputError("needs rows of [from, to, price] that follow one another.") from None
    return [start[0], *stop], price.tolist()


def _mirrored(cost: Cost) -> Cost:
    """cost(-p)"""
    if cost.steps is None:
        return cost._replace(linear=0.0 - cost.linear)
    edges, prices = (
        tuple(-x for x in reversed(xs)) for xs in (cost.steps.edges, cost.steps.prices)
    )
    return cost._replace(steps=Steps(edges, prices))
