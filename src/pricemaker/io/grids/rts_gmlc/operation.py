"""RTS-GMLC's commitment data, ramp limits, stores and reserves."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from pricemaker.io.grids.parts.elements import Elements, positions
from pricemaker.io.grids.parts.left_out import listed
from pricemaker.io.text import located
from pricemaker.model.arrays import Bools, Floats
from pricemaker.model.network import Network, Units
from pricemaker.model.operation import (
    DEFAULT_ROUND_TRIP,
    Amount,
    Commitment,
    Cycling,
    Ramp,
    Reserve,
    Store,
)

# $/MW short, an hour. The tables have none; this is the value in the system's PLEXOS model.
SHORTAGE_COST = 4_000.0


def has_minimum(unit: Elements) -> Bools:
    return unit.numbers("PMin MW") > 0


def _mw_per_minute(unit: Elements) -> Floats:
    """A ramp rate of 0 stands for no data, and so no limit."""
    rate = unit.numbers("Ramp Rate MW/Min", 0.0)
    unit.refuse(rate < 0, "has a negative Ramp Rate MW/Min. Make it zero or more.")
    return np.where(rate == 0, np.inf, rate)


def is_slow(unit: Elements) -> Bools:
    return 60 * _mw_per_minute(unit) < unit.numbers("PMax MW")


def commitments(
    unit: Elements, offers: Units, uncommitted: Collection[str] = ()
) -> dict[int, Commitment]:
    """Every start is a cold one, as in the system's MATPOWER and PLEXOS models."""
    minimum, fuel_price = unit.numbers("PMin MW"), unit.numbers("Fuel Price $/MMBTU")
    unit.refuse(minimum > offers.max_mw, "has a PMin MW above its PMax MW. Correct one.")
    first_mw = unit.numbers("Output_pct_0", 0.0) * offers.max_mw
    average = fuel_price * unit.numbers("HR_avg_0", np.nan) / 1000 + unit.numbers("VOM", 0.0)
    start_heat = unit.numbers("Start Heat Cold MBTU", unit.numbers("Start Heat Cold MMBTU", 0.0))
    start = fuel_price * start_heat + unit.numbers("Non Fuel Start Cost $", 0.0)
    stop = unit.numbers("Non Fuel Shutdown Cost $", 0.0)
    up, down = unit.numbers("Min Up Time Hr", 0.0), unit.numbers("Min Down Time Hr", 0.0)
    found = {}
    for row in np.flatnonzero(has_minimum(unit)).tolist():
        if unit.names[row] in uncommitted:
            continue
        # no-load cost + first offer * MW = average cost * MW, at the curve's first point
        first_offer = offers.steps[row].prices[0] if row in offers.steps else offers.linear[row]
        no_load = np.nan_to_num(average[row] - first_offer) * first_mw[row]
        terms = minimum[row], no_load, start[row], stop[row], up[row], down[row]
        with located(f"Unit {unit.names[row]}"):
            found[row] = Commitment(*map(float, terms))
    return found


def ramps(unit: Elements) -> dict[int, Ramp]:
    hourly, limited = 60 * _mw_per_minute(unit), np.flatnonzero(is_slow(unit)).tolist()
    return {row: Ramp(float(hourly[row]), float(hourly[row])) for row in limited}


def stores(
    unit: Elements,
    volume: Elements,
    at: Mapping[str, int],
    inflows: Mapping[str, str],
    committed: Mapping[int, Commitment],
    notes: list[str],
) -> tuple[Store, ...]:
    """A unit draws on its head storage. As in a pumped plant, all losses fall on charging."""
    head = volume.where(~volume.equal("position", "tail"))
    energy = dict(zip(head.texts("GEN UID"), 1000 * head.numbers("Max Volume GWh"), strict=True))
    lacking = np.array([name not in energy for name in unit.names], bool)
    unit.refuse(lacking, "has no head storage in storage.csv. Add its row.")
    bus, power = unit.look_up("Bus ID", at), unit.numbers("PMax MW")
    pump = unit.numbers("Pump Load MW", np.where(unit.equal("Unit Type", "STORAGE"), power, 0.0))
    percent = np.where(pump > 0, unit.numbers("Storage Roundtrip Efficiency", np.nan), 100.0)
    if unstated := unit.named(np.isnan(percent)):
        notes.append(f"A round trip of {DEFAULT_ROUND_TRIP:.0%} is assumed for {listed(unstated)}.")
        percent = np.nan_to_num(percent, nan=100 * DEFAULT_ROUND_TRIP)
    complaint = "needs a Storage Roundtrip Efficiency above 1 and up to 100, in percent."
    unit.refuse((percent <= 1) | (percent > 100), complaint)
    upkeep = unit.numbers("VOM", 0.0)
    found = []
    for row, name in enumerate(unit.names):
        with located(f"Unit {name}"):
            store = Store(
                name,
                int(bus[row]),
                float(power[row]),
                float(energy[name]),
                Cycling(charge_efficiency=float(percent[row]) / 100),
                charge_mw=float(pump[row]),
                offer=float(upkeep[row]),
                inflow_mw=inflows.get(name, 0.0),
                commitment=committed.get(row),
            )
        found.append(store)
    return tuple(found)


def with_reserves(
    network: Network, product: Elements, every_unit: Elements, series: Mapping[str, str]
) -> Network:
    """A unit of an eligible kind and area offers what it can ramp in the product's time frame."""
    area = np.array(network.buses.areas)
    area_of_unit = area[every_unit.look_up("Bus ID", positions(network.buses.names))]
    rate = _mw_per_minute(every_unit)
    minutes = product.positive("Timeframe (sec)") / 60
    is_down = np.array([text.lower() == "down" for text in product.texts("Direction")], bool)
    is_up = np.array([text.lower() == "up" for text in product.texts("Direction")], bool)
    product.refuse(~is_up & ~is_down, "has neither Up nor Down for Direction. Give one of them.")
    fixed_mw = product.numbers("Requirement (MW)", np.nan)
    regions = map(_members, product.texts("Eligible Regions"))
    kinds = map(_members, product.texts("Eligible Device SubCategories"))
    place = positions(network.units.names)
    reserves, provided = [], {store.name: store.reserves for store in network.stores}
    for row, (name, region, kind) in enumerate(zip(product.names, regions, kinds, strict=True)):
        is_eligible = every_unit.equal("Category", *kind) & np.isin(area_of_unit, region)
        product.refuse(
            (np.arange(len(product)) == row) & ~is_eligible.any(),
            "has no unit in its Eligible Regions and Eligible Device SubCategories. Correct them.",
        )
        most = dict(
            zip(every_unit.named(is_eligible), rate[is_eligible] * minutes[row], strict=True)
        )
        units = [unit for unit in most if unit in place]
        stored = [store for store in most if store in provided]
        provided |= {store: (*provided[store], name) for store in stored}
        mw: Amount = series.get(name, float(fixed_mw[row]))
        with located(f"Reserve {name}"):
            reserve = Reserve(
                name,
                SHORTAGE_COST,
                mw=mw,
                direction="down" if is_down[row] else "up",
                buses=tuple(np.flatnonzero(np.isin(area, region)).tolist()),
                units=tuple(place[unit] for unit in units),
                most_mw=tuple(float(most[unit]) for unit in units),
                most_from_stores=tuple((store, float(most[store])) for store in stored),
                is_exclusive=True,
            )
        reserves.append(reserve)
    providers = tuple(replace(store, reserves=provided[store.name]) for store in network.stores)
    return replace(network, reserves=tuple(reserves), stores=providers)


def _members(cell: str) -> list[str]:
    """A cell lists several as "(1,2,3)"."""
    return [member.strip() for member in cell.strip("()").split(",")]
