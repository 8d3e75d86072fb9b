"""pandapower's generators, flexible loads, storage and DC lines."""

from collections.abc import Iterator

import numpy as np

from pricemaker.io.grids.pandapower.costs import Costs
from pricemaker.io.grids.pandapower.tables import UNIT_TABLES, Key, Tables
from pricemaker.io.grids.parts.costs import Cost, units_with
from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.parts.left_out import listed
from pricemaker.model.arrays import Floats
from pricemaker.model.network import Links, Units

# Table, elements, least and most MW injected, and whether their costs count.
_Group = tuple[str, Elements, Floats, Floats, bool]


def read_units(tables: Tables, costs: Costs, has_storage: bool) -> tuple[Units, frozenset[str]]:
    """The units in service, and the names of the others."""
    own_names = tables.own_names(*UNIT_TABLES, *["storage"] * has_storage)
    groups = [*_groups(tables), *(_storage(tables) if has_storage else ())]
    offers, names, unpriced, notes = [], [], [], tables.notes
    buses, lowest, highest, fuels = [], [], [], list[str]()
    for table, elements, low, high, priced in groups:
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
    every = frozenset(name for key, name in own_names.items() if key[0] != "load")
    return units, every - set(names)


def _groups(tables: Tables) -> Iterator[_Group]:
    grid, gen, sgen, load = (tables.in_service(table, "bus") for table in UNIT_TABLES)
    yield "ext_grid", grid, *_limits(grid), True

    free = gen.flags("controllable", True)
    yield "gen", gen.where(free), *_limits(gen.where(free)), True
    fixed = gen.where(~free)
    yield "gen", fixed, fixed.numbers("p_mw"), fixed.numbers("p_mw"), True
    if scaled := fixed.named(fixed.numbers("scaling", 1.0) != 1):
        note = f"As in pandapower's OPF, scaling is not applied to gen {listed(scaled)}."
        tables.notes.append(note)

    free = sgen.flags("controllable", False)
    yield "sgen", sgen.where(free), *_limits(sgen.where(free)), True
    fixed = sgen.where(~free)
    output = np.clip(fixed.numbers("p_mw"), *_limits(fixed)) * fixed.numbers("scaling", 1.0)
    yield "sgen", fixed, output, output, False

    flexible = load.where(load.flags("controllable", False))
    least, most = _limits(flexible)
    yield "load", flexible, -most, -least, True


def _storage(tables: Tables) -> Iterator[_Group]:
    """Its power counts as a load's does. As a unit, it is not scaled by a study's load series."""
    storage = tables.in_service("storage", "bus")
    free = storage.flags("controllable", False)
    fixed, flexible = storage.where(~free), storage.where(free)
    drawn = fixed.numbers("p_mw") * fixed.numbers("scaling", 1.0)
    yield "storage", fixed, -drawn, -drawn, False
    least, most = _limits(flexible)
    yield "storage", flexible, -most, -least, True
    if storage:
        tables.notes.append(
            f"As in pandapower's OPF, storage has no limit on energy (net.storage row "
            f"{listed(storage.names)}). To have it cycle, list it in leave_out and add it as "
            "[[storage]]."
        )


def _limits(elements: Elements) -> tuple[Floats, Floats]:
    return elements.numbers("min_p_mw", -np.inf), elements.numbers("max_p_mw", np.inf)


def read_links(tables: Tables, costs: Costs, own_names: dict[Key, str]) -> tuple[Links, float]:
    """The DC lines, and the constant part of their cost.

    sent = (1 + loss_percent / 100) received + loss_mw, in the direction of p_mw.
    """
    line = tables.in_service("dcline", "from_bus", "to_bus")
    names = tuple(own_names["dcline", index] for index in line.names)
    offers = [costs.of(("dcline", index), own_names["dcline", index]) for index in line.names]
    curved = np.array([cost.quadratic > 0 or cost.steps is not None for cost in offers], bool)
    line.refuse(curved, "has a cost that is not linear. Give it one price.")
    forward = line.numbers("p_mw") > 0
    if backward := [name for name, ahead in zip(names, forward, strict=True) if not ahead]:
        tables.notes.append(
            f"As in pandapower, DC lines whose p_mw is not positive carry power only from to_bus "
            f"to from_bus: {listed(backward)}."
        )
    if floored := line.named(line.numbers("min_p_mw", 0.0) != 0):
        note = f"As in pandapower's OPF, min_p_mw is not applied to dcline {listed(floored)}."
        tables.notes.append(note)
    ends = np.array([tables.at(line, "from_bus"), tables.at(line, "to_bus")])
    start, end = np.where(forward, ends, ends[::-1])
    efficiency = 1 / (1 + line.numbers("loss_percent", 0.0) / 100)
    loss = line.numbers("loss_mw", 0.0)
    links = Links(
        names,
        start,
        end,
        min_mw=loss,
        max_mw=line.numbers("max_p_mw", np.inf),
        efficiency=efficiency,
        fixed_loss=loss * efficiency,
        cost=np.where(forward, -1, 1) * np.array([cost.linear for cost in offers]),
    )
    return links, sum(cost.constant for cost in offers)
