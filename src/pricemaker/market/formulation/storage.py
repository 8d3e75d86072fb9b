"""Storage: the market's stores and the investor's battery candidates.

A store charges c and discharges d, and holds e at the end of each row of h hours:

    e(t) = (1 - loss)^h e(t-1) + h (charge_efficiency c - d / discharge_efficiency + inflow - spill)
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricemaker.market.formulation.builder import Builder, Owner
from pricemaker.market.formulation.linear import Linear, Number
from pricemaker.market.formulation.plants import Past, Plant, Plants, Room
from pricemaker.market.formulation.program import CONSTANT, FIRST_SIZE
from pricemaker.model.arrays import Floats
from pricemaker.model.operation import Store


class Storing(NamedTuple):
    column: int  # of `Opf`
    store: Store  # for a battery candidate, one of size 1
    charge: Linear
    discharge: Linear
    level: Linear


class Levels(NamedTuple):
    """MWh that are set for stores too large for their period, by their number in the network."""

    ends: dict[int, Floats]  # periods x (first, last)
    last_hour: int = -1  # within the period, if it looks ahead


def add_storage(builder: Builder, plants: Plants, past: Past, levels: Levels) -> list[Storing]:
    """The market's stores, and then the battery candidates."""
    opf, candidates, added = builder.opf, builder.study.candidates, []
    for number, store in enumerate(builder.study.network.stores):
        column = opf.stores.start + number
        ends = (levels.ends[number], levels.last_hour) if number in levels.ends else None
        added.append(_add_store(builder, plants, column, store, builder.owner(column), past, ends))
    energy = {c.energy_of: FIRST_SIZE + site for site, c in enumerate(candidates) if c.energy_of}
    for column, candidate in enumerate(candidates, opf.steps.new.start):
        if candidate.energy_of:
            builder.terms.upper[:, :, column] = 0
        elif candidate.cycling:
            owner = builder.owner(column)
            tank = owner._replace(scaled_by=energy.get(candidate.name, owner.scaled_by))
            store = Store(candidate.name, candidate.bus, 1.0, candidate.storage_hours or 1.0)
            store = replace(store, cycling=candidate.cycling, reserves=candidate.reserves)
            added.append(_add_store(builder, plants, column, store, tank, past, None))
    return added


def _add_store(
    builder: Builder,
    plants: Plants,
    column: int,
    store: Store,
    tank: Owner,
    past: Past,
    ends: tuple[Floats, int] | None,
) -> Storing:
    """`tank` owns its energy, whose size may be a candidate of its own."""
    owner, cycling, amount, hours = (
        builder.owner(column),
        store.cycling,
        builder.amount,
        builder.durations,
    )
    power, most, least = (
        amount(store.power_mw),
        amount(store.energy_mwh),
        amount(store.min_energy_mwh),
    )
    intake = power if store.charge_mw is None else amount(store.charge_mw)
    builder.terms.upper[:, :, column] = power
    discharge, charge = builder.opf_columns(column), builder.variable(owner, 0.0, intake)
    builder.add_output(column, -1.0 * charge)
    level, kept = _add_level(builder, column, store, tank, past, ends)
    builder.pay((amount(store.offer) + cycling.wear_cost) * discharge)
    builder.pay(amount(store.charge_cost) * charge + store.level_cost * level)

    drawn = 1 / cycling.discharge_efficiency * discharge
    net, inflow = cycling.charge_efficiency * charge - drawn, amount(store.inflow_mw)
    if store.inflow_mw != 0:
        spill = builder.variable(owner, 0.0, np.maximum(inflow, 0))
        builder.pay(store.spill_cost * spill)
        net -= spill
    builder.require(tank, level - kept - hours * net, hours * inflow, hours * inflow)

    if cycling.max_cycles_per_day is not None:  # what is drawn in a day <= cycles * capacity
        rows = max(round(24 / builder.usual_duration), 1)
        hourly = np.broadcast_to(
            cycling.max_cycles_per_day * most * hours / 24, builder.hours.shape
        )
        daily = np.add.reduceat(hourly, np.arange(0, builder.length, rows), axis=1)
        builder.require(tank, (hours * drawn).over_runs(rows), at_most=daily)

    output = discharge - charge
    up = [
        Room(owner, output, power),
        Room(tank, -1.0 * level, -least, 1 / cycling.discharge_efficiency),
    ]
    down = [Room(owner, -1.0 * output, intake), Room(tank, level, most, cycling.charge_efficiency)]
    plants[column] = Plant(owner, output, {"up": up, "down": down})
    return Storing(column, store, charge, discharge, level)


def _add_level(
    builder: Builder,
    column: int,
    store: Store,
    tank: Owner,
    past: Past,
    ends: tuple[Floats, int] | None,
) -> tuple[Linear, Linear]:
    """e(t), and what is left of e(t-1). With no first level given, the period wraps round."""
    cycling, shape = store.cycling, builder.hours.shape
    least, most = (
        np.full(shape, builder.amount(a)) for a in (store.min_energy_mwh, store.energy_mwh)
    )
    keeps, first = (1 - cycling.standing_loss) ** builder.durations, None
    given: Number
    if ends is not None:
        given, last = ends[0][:, :1], ends[1]
        least[:, last] = most[:, last] = ends[0][:, 1]
        first = keeps * builder.before(tank, given)
    elif (
        store.mwh_before is not None and not builder.study.rules.wraps and column not in past.level
    ):
        first = builder.before(tank, store.mwh_before)
    else:
        if cycling.initial_level is not None:
            final = cycling.initial_level if cycling.final_level is None else cycling.final_level
            least[:, -1] = np.maximum(least[:, -1], final * most[:, -1])
        if column in past.level:
            first = keeps * builder.before(tank._replace(scaled_by=CONSTANT), past.level[column])
        elif cycling.initial_level is not None:
            first = keeps * builder.before(tank, cycling.initial_level * most[:, :1])
    level = builder.variable(tank, least, most)
    if column in past.level and ends is None and cycling.initial_level is None:
        last_level = level.in_hour(builder.length - 1)  # in a sequence, it ends no emptier
        builder.require(tank._replace(scaled_by=CONSTANT), last_level, at_least=past.level[column])
    return level, keeps * level.earlier(wraps=first is None) + (first or Linear())
