"""pandapower's generators, flexible loads and DC lines, with their costs."""

import json
from collections.abc import Iterator

import numpy as np

from pricemaker.io.grids.pandapower.tables import Tables
from pricemaker.io.grids.parts.costs import Cost, cost_of, polynomial, stepped, units_with
from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.parts.left_out import listed
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError
from pricemaker.model.network import Links, Units

UNIT_TABLES = ("ext_grid", "gen", "sgen", "load")
_DRAWING = ("load", "storage", "dcline")  # pandapower negates their costs, and their power

_Key = tuple[str, str]  # table and index


class Costs:
    def __init__(self, tables: Tables) -> None:
        poly, pwl = tables.every("poly_cost"), tables.every("pwl_cost")
        if not poly and not pwl:
            raise InputError(
                "The network has no costs, and a market needs offers. Add them with "
                "create_poly_cost or create_pwl_cost."
            )
        # Beside piecewise costs, pandapower drops the constant of a polynomial.
        constant = poly.numbers("cp0_eur", 0.0) * (not pwl)
        terms = constant, poly.numbers("cp1_eur_per_mw", 0.0), poly.numbers("cp2_eur_per_mw2", 0.0)
        pwl = pwl.where(~pwl.equal("power_type", "q"))
        self._terms = dict(zip(_owners(tables, poly), np.column_stack(terms), strict=True))
        self._points = dict(zip(_owners(tables, pwl), pwl.texts("points"), strict=True))
        if len({*self._terms, *self._points}) < len(poly) + len(pwl):
            raise InputError(
                "An element has two costs in net.poly_cost or net.pwl_cost. Remove one."
            )

    def __contains__(self, key: _Key) -> bool:
        return key in self._terms or key in self._points

    def of(self, key: _Key, name: str) -> Cost:
        """As a function of the power injected."""
        sign = -1 if key[0] in _DRAWING else 1
        with cost_of(name):
            if key in self._points:
                return _by_slopes(self._points[key], sign)
            return polynomial((sign * self._terms.get(key, np.zeros(3))).tolist())


def _owners(tables: Tables, costs: Elements) -> list[_Key]:
    owners = list(zip(costs.texts("et"), costs.texts("element"), strict=True))
    known = tables.own_names(*UNIT_TABLES, "storage", "dcline")
    strays = np.array([owner not in known for owner in owners], bool)
    costs.refuse(strays, "is the cost of an element that the network lacks. Remove it.")
    return owners


def _by_slopes(points: str, sign: int) -> Cost:
    """Rows of [from MW, to MW, $/MWh]."""
    try:
        start, stop, price = np.array(json.loads(points), float).T.reshape(3, -1)
        if not len(price) or (start[1:] != stop[:-1]).any():
            raise ValueError
    except (ValueError, TypeError, OverflowError):
        raise InputError("needs rows of [from, to, price] that follow one another.") from None
    if sign < 0 and (start[1:] >= 0).any():
        raise InputError(
            "has steps at positive MW, where pandapower would not apply them to what is drawn. "
            "Give it one price, or split it into one load for each step."
        )
    return stepped([start[0], *stop], (sign * price).tolist())


def read_units(tables: Tables, costs: Costs, notes: list[str]) -> tuple[Units, frozenset[str]]:
    """The units in service, and the names of the others."""
    own_names, offers, names, unpriced = tables.own_names(*UNIT_TABLES), [], [], []
    buses, lowest, highest, fuels = [], [], [], []
    for table, elements, low, high, priced in _groups(tables, notes):
        for index, free in zip(elements.names, low < high, strict=True):
            key, name = (table, index), own_names[table, index]
            names.append(name)
            offers.append(costs.of(key, name) if priced else Cost())
            unpriced += [name] if free and key not in costs else []
        buses.append(tables.at(elements))
        lowest.append(low)
        highest.append(high)
        fuels += elements.texts("fuel")
    if unpriced:
        notes.append(f"As in pandapower, units without a cost run for free: {listed(unpriced)}.")
    limits = np.concatenate(lowest), np.concatenate(highest)
    units = units_with(offers, tuple(names), np.concatenate(buses), *limits, tuple(fuels))
    return units, frozenset(name for key, name in own_names.items() if key[0] != "load") - set(
        names
    )


def _groups(
    tables: Tables, notes: list[str]
) -> Iterator[tuple[str, Elements, Floats, Floats, bool]]:
    """Table, elements, least and most MW injected, and whether their costs count."""
    grid, gen, sgen, load = (tables.in_service(table, "bus") for table in UNIT_TABLES)
    yield "ext_grid", grid, *_limits(grid), True

    free = gen.flags("controllable", True)
    yield "gen", gen.where(free), *_limits(gen.where(free)), True
    fixed = gen.where(~free)
    yield "gen", fixed, fixed.numbers("p_mw"), fixed.numbers("p_mw"), True
    if scaled := fixed.named(fixed.numbers("scaling", 1.0) != 1):
        notes.append(f"As in pandapower's OPF, scaling is not applied to gen {listed(scaled)}.")

    free = sgen.flags("controllable", False)
    yield "sgen", sgen.where(free), *_limits(sgen.where(free)), True
    fixed = sgen.where(~free)
    output = np.clip(fixed.numbers("p_mw"), *_limits(fixed)) * fixed.numbers("scaling", 1.0)
    yield "sgen", fixed, output, output, False

    flexible = load.where(load.flags("controllable", False))
    least, most = _limits(flexible)
    yield "load", flexible, -most, -least, True


def _limits(elements: Elements) -> tuple[Floats, Floats]:
    return elements.numbers("min_p_mw", -np.inf), elements.numbers("max_p_mw", np.inf)


def read_links(tables: Tables, costs: Costs, own_names: dict[_Key, str], notes: list[str]) -> Links:
    """sent = (1 + loss_percent / 100) received + loss_mw, in the direction of p_mw."""
    line = tables.in_service("dcline", "from_bus", "to_bus")
    names = tuple(own_names["dcline", index] for index in line.names)
    offers = [costs.of(("dcline", index), own_names["dcline", index]) for index in line.names]
    curved = np.array([cost.quadratic > 0 or cost.steps is not None for cost in offers], bool)
    line.refuse(curved, "has a cost that is not linear. Give it one price.")
    forward = line.numbers("p_mw") > 0
    if backward := [name for name, ahead in zip(names, forward, strict=True) if not ahead]:
        notes.append(
            f"As in pandapower, DC lines whose p_mw is not positive carry power only from to_bus "
            f"to from_bus: {listed(backward)}."
        )
    ends = np.array([tables.at(line, "from_bus"), tables.at(line, "to_bus")])
    start, end = np.where(forward, ends, ends[::-1])
    efficiency, loss = (
        1 / (1 + line.numbers("loss_percent", 0.0) / 100),
        line.numbers("loss_mw", 0.0),
    )
    return Links(
        names,
        start,
        end,
        min_mw=loss,
        max_mw=line.numbers("max_p_mw", np.inf),
        efficiency=efficiency,
        fixed_loss=loss * efficiency,
        cost=np.where(forward, -1, 1) * np.array([cost.linear for cost in offers]),
    )
