"""The tables of RTS-GMLC's `SourceData` as a network."""

from collections.abc import Collection
from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path

import numpy as np

from pricemaker.io.grids.grid import Grid
from pricemaker.io.grids.keys import Feature
from pricemaker.io.grids.parts.branches import BranchRows, per_unit_susceptance, wire
from pricemaker.io.grids.parts.costs import Cost, cost_of, stepped, units_with
from pricemaker.io.grids.parts.elements import Elements, positions
from pricemaker.io.grids.parts.left_out import LeftOut
from pricemaker.io.grids.parts.limits import require_size
from pricemaker.io.grids.rts_gmlc import operation
from pricemaker.io.grids.rts_gmlc.hours import Pointers
from pricemaker.io.series import read_table
from pricemaker.model.arrays import UNSET
from pricemaker.model.network import Buses, Links, Network, Units
from pricemaker.model.study import MarketRules

_BASE_MVA = 100.0


def read_rts_gmlc(source: Path, leave_out: Collection[Feature]) -> Grid:
    sources: list[Path] = []
    notes: list[str] = []

    def table(file: str, kind: str, key: str, *, needed: bool = True) -> Elements:
        if not needed and not (source / file).exists():
            return Elements.of_cells(kind, (), {})
        require_size(source / file)
        sources.append(source / file)
        columns = read_table(source / file)
        notes.extend(columns.notes)
        return Elements.of(kind, columns.texts(key), columns)

    bus, branch = table("bus.csv", "Bus", "Bus ID"), table("branch.csv", "Branch", "UID")
    every_unit = table("gen.csv", "Unit", "GEN UID")
    dc_line = table("dc_branch.csv", "DC line", "UID", needed=False)
    products = table("reserves.csv", "Reserve", "Reserve Product", needed=False)
    pointers = Pointers(source)
    notes += _left_out(every_unit, products, pointers, leave_out)

    is_battery = every_unit.equal("Unit Type", "STORAGE")
    has_inflow = np.isin(every_unit.names, list(pointers.inflows))
    is_store = (is_battery | has_inflow) & ("storage" not in leave_out)
    unit = every_unit.where(~is_battery & ~is_store)
    buses, at = _buses(bus), positions(bus.names)
    wiring = wire(_branches(branch, at), buses.names, notes)
    network = Network(
        buses, wiring.branches, _units(unit, at), _links(dc_line, at), wiring.interfaces
    )
    if "commitment" not in leave_out:
        committed = operation.commitments(unit, network.units, uncommitted=pointers.inflows)
        network = replace(network, commitments=committed)
    if "ramps" not in leave_out:
        network = replace(network, ramps=operation.ramps(unit))
    if is_store.any():
        store, volume = every_unit.where(is_store), table("storage.csv", "Storage", "Storage")
        turbines = {}
        if "commitment" not in leave_out:
            turbines = operation.commitments(store, _units(store, at))
        stores = operation.stores(store, volume, at, pointers.take_inflows(), turbines, notes)
        network = replace(network, stores=stores)
    if len(products) and "reserves" not in leave_out:
        requirements = pointers.take_requirements(products.names)
        network = operation.with_reserves(network, products, every_unit, requirements)
        notes.append(
            f"A shortage of the folder's reserves costs {operation.SHORTAGE_COST:,.0f} $/MWh, as "
            "in its PLEXOS model."
        )
    capacities = dict(zip(every_unit.names, every_unit.numbers("PMax MW"), strict=True))
    hours = pointers.hours(network, capacities, notes)
    return Grid(
        network,
        units_off=frozenset(every_unit.named(is_battery & ~is_store)),
        branches_off=wiring.merged,
        notes=tuple(notes),
        hours=hours,
        sources=tuple(dict.fromkeys((*sources, *pointers.sources))),
        rules=MarketRules(commitment="relaxed" if network.has_commitment_data else "none"),
    )


def _left_out(
    every_unit: Elements, products: Elements, pointers: Pointers, leave_out: Collection[Feature]
) -> list[str]:
    is_battery = every_unit.equal("Unit Type", "STORAGE")
    unit, left_out = every_unit.where(~is_battery), LeftOut()
    if "commitment" in leave_out:
        instead = (
            "They run from 0 MW at their incremental heat rates, with no start or no-load cost."
        )
        names = unit.named(operation.has_minimum(unit))
        left_out.add("commitment", "unit commitment", names, instead)
    is_slow = operation.is_slow(every_unit)
    if "ramps" in leave_out:
        left_out.add("ramps", "ramp limits", every_unit.named(is_slow))
    elif "storage" not in leave_out:
        is_store = is_battery | np.isin(every_unit.names, list(pointers.inflows))
        left_out.add("ramps", "ramp limits of stores", every_unit.named(is_slow & is_store))
    if "storage" in leave_out:
        instead = "Each hour's inflow is used in that hour or lost, with no commitment."
        left_out.add("storage", "stored inflow", list(pointers.inflows), instead)
        left_out.add("storage", "storage", every_unit.named(is_battery))
    if "reserves" in leave_out:
        left_out.add("reserves", "reserves", products.names)
    return left_out.settle(leave_out)


def _buses(bus: Elements) -> Buses:
    east_north = np.column_stack([bus.numbers("lng", np.nan), bus.numbers("lat", np.nan)])
    return Buses(
        names=bus.names,
        load=bus.numbers("MW Load"),
        fixed_load=bus.numbers("MW Shunt G", 0.0),
        kilovolts=bus.numbers("BaseKV", 0.0),
        areas=tuple(bus.texts("Area")),
        coordinates=east_north if np.isfinite(east_north).all() else UNSET,
    )


def _branches(branch: Elements, at: dict[str, int]) -> BranchRows:
    rating = branch.numbers("Cont Rating")
    return BranchRows(
        branch.names,
        branch.look_up("From Bus", at),
        branch.look_up("To Bus", at),
        per_unit_susceptance(_BASE_MVA, branch.numbers("X"), branch.numbers("Tr Ratio")),
        rating=np.where(rating == 0, np.inf, rating),
    )


def _links(line: Elements, at: dict[str, int]) -> Links:
    """Lossless and two-way, as in the system's own MATPOWER case."""
    limit = line.numbers("MW Load")
    return Links(
        line.names, line.look_up("From Bus", at), line.look_up("To Bus", at), -limit, limit
    )


def _units(unit: Elements, at: dict[str, int]) -> Units:
    capacity = unit.numbers("PMax MW")
    unit.refuse((capacity < 0) | np.isinf(capacity), "needs a finite PMax MW of zero or more.")
    bus, fuels = unit.look_up("Bus ID", at), tuple(unit.texts("Fuel"))
    return units_with(_costs(unit), unit.names, bus, np.zeros(len(unit)), capacity, fuels)


def _costs(unit: Elements) -> list[Cost]:
    """$/MWh = $/MMBtu * Btu/kWh / 1000 + VOM, from each point of output to the next."""
    capacity, fuel_price = unit.numbers("PMax MW"), unit.numbers("Fuel Price $/MMBTU")
    upkeep = unit.numbers("VOM", 0.0)
    steps = list(takewhile(lambda step: step == 1 or unit.has(f"HR_incr_{step}"), count(1)))
    shares = np.array([unit.numbers(f"Output_pct_{point}", np.nan) for point in (0, *steps)])
    heat_rates = np.array([unit.numbers(f"HR_incr_{step}", np.nan) for step in steps])
    # The nuclear unit has no incremental heat rate, so its average stands in.
    without = ~np.nan_to_num(heat_rates).any(axis=0)
    heat_rates = np.where(without, unit.numbers("HR_avg_0", 0.0), heat_rates)
    costs = []
    for row, name in enumerate(unit.names):
        if fuel_price[row] == 0 or capacity[row] == 0:
            costs.append(Cost(linear=upkeep[row]))
            continue
        used = max(int(np.isfinite(shares[1:, row]).sum()), 1)
        prices = fuel_price[row] * heat_rates[:used, row] / 1000 + upkeep[row]
        with cost_of(name):
            costs.append(
                stepped((shares[: used + 1, row] * capacity[row]).tolist(), prices.tolist())
            )
    return costs
