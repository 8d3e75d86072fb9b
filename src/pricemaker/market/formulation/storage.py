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


class _Level(NamedTuple):
    owner: Owner  # a battery's energy may be a candidate of its own
    now: Linear  # e(t)
    kept: Linear  # what is left of e(t-1)


def add_storage(builder: Builder, plants: Plants, past: Past, levels: Levels) -> list[Storing]:
    """The market's stores, and then the battery candidates."""
    opf, candidates, added = builder.opf, builder.study.candidates, []
    for number, store in enumerate(builder.study.network.stores):
        column = opf.stores.start + number
        owner = builder.owner(column)
        if number in levels.ends:
            level = _set_level(builder, store, owner, levels.ends[number], levels.last_hour)
        else:
            level = _free_level(builder, store, owner, past.level.get(column))
        added.append(_add_store(builder, plants, column, store, level))
    energy = {c.energy_of: FIRST_SIZE + site for site, c in enumerate(candidates) if c.energy_of}
    for column, candidate in enumerate(candidates, opf.steps.new.start):
        if candidate.energy_of:
            builder.terms.upper[:, :, column] = 0
        elif candidate.cycling:
            owner = builder.owner(column)
            tank = owner._replace(scaled_by=energy.get(candidate.name, owner.scaled_by))
            store = Store(candidate.name, candidate.bus, 1.0, candidate.storage_hours or 1.0)
            store = replace(store, cycling=candidate.cycling, reserves=candidate.reserves)
            level = _free_level(builder, store, tank, past.level.get(column))
            added.append(_add_store(builder, plants, column, store, level))
    return added


def _add_store(
    builder: Builder, plants: Plants, column: int, store: Store, level: _Level
) -> Storing:
    cycling, amount, hours = store.cycling, builder.amount, builder.durations
    owner, power, capacity = builder.owner(column), amount(store.power_mw), amount(store.energy_mwh)
    intake = power if store.charge_mw is None else amount(store.charge_mw)
    builder.terms.upper[:, :, column] = power
    discharge, charge = builder.opf_columns(column), builder.variable(owner, 0.0, intake)
    builder.add_output(column, -1.0 * charge)
    builder.pay((amount(store.offer) + cycling.wear_cost) * discharge)
    builder.pay(amount(store.charge_cost) * charge + store.level_cost * level.now)

    drawn = 1 / cycling.discharge_efficiency * discharge
    net, inflow = cycling.charge_efficiency * charge - drawn, amount(store.inflow_mw)
    if store.inflow_mw != 0:
        spill = builder.variable(owner, 0.0, np.maximum(inflow, 0))
        builder.pay(store.spill_cost * spill)
        net -= spill
    balance = level.now - level.kept - hours * net
    builder.require(level.owner, balance, hours * inflow, hours * inflow)

    if (cycles := cycling.max_cycles_per_day) is not None:  # drawn in a day <= cycles * capacity
        rows = max(round(24 / builder.usual_duration), 1)
        hourly = np.broadcast_to(cycles * capacity * hours / 24, builder.hours.shape)
        daily = np.add.reduceat(hourly, np.arange(0, builder.length, rows), axis=1)
        builder.require(level.owner, (hours * drawn).over_runs(rows), at_most=daily)

    output, least = discharge - charge, amount(store.min_energy_mwh)
    to_empty = Room(level.owner, -1.0 * level.now, -least, 1 / cycling.discharge_efficiency)
    to_full = Room(level.owner, level.now, capacity, cycling.charge_efficiency)
    up, down = [Room(owner, output, power), to_empty], [Room(owner, -1.0 * output, intake), to_full]
    plants[column] = Plant(owner, output, {"up": up, "down": down})
    return Storing(column, store, charge, discharge, level.now)


def _set_level(builder: Builder, store: Store, owner: Owner, ends: Floats, last: int) -> _Level:
    """Of a large store, whose first and last level are given."""
    least, most, keeps = _limits(builder, store)
    least[:, last] = most[:, last] = ends[:, 1]
    first, level = builder.before(owner, ends[:, :1]), builder.variable(owner, least, most)
    return _Level(owner, level, keeps * (level.earlier(wraps=False) + first))


def _free_level(builder: Builder, store: Store, owner: Owner, carried: float | None) -> _Level:
    """It wraps round, unless it starts at a stated level or one `carried` from the last period."""
    (least, most, keeps), cycling, first = _limits(builder, store), store.cycling, None
    if carried is None and store.mwh_before is not None and not builder.study.rules.wraps:
        first = builder.before(owner, store.mwh_before)
    elif cycling.initial_level is not None:
        final = cycling.initial_level if cycling.final_level is None else cycling.final_level
        least[:, -1] = np.maximum(least[:, -1], final * most[:, -1])
        first = keeps * builder.before(owner, cycling.initial_level * most[:, :1])
    level = builder.variable(owner, least, most)
    if carried is not None:
        in_mwh = owner._replace(scaled_by=CONSTANT)
        first = keeps * builder.before(in_mwh, carried)
        if cycling.initial_level is None:  # it ends no emptier
            builder.require(in_mwh, level.in_hour(builder.length - 1), at_least=carried)
    return _Level(owner, level, keeps * level.earlier(wraps=first is None) + (first or Linear()))


def _limits(builder: Builder, store: Store) -> tuple[Floats, Floats, Number]:
    """Its least and most level, and the share of it that lasts a row."""
    least = np.full(builder.hours.shape, builder.amount(store.min_energy_mwh))
    most = np.full(builder.hours.shape, builder.amount(store.energy_mwh))
    return least, most, (1 - store.cycling.standing_loss) ** builder.durations
