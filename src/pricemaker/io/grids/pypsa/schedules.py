"""Storage whose set points fix its power in every snapshot. The market has no say in it."""

import numpy as np

from pricemaker.io.grids.parts.costs import Cost
from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.parts.left_out import listed
from pricemaker.io.grids.pypsa.carbon import CarbonPrices
from pricemaker.io.grids.pypsa.ranges import set_points
from pricemaker.io.grids.pypsa.reading import Reading
from pricemaker.io.grids.pypsa.units import Unit
from pricemaker.model.arrays import Floats


def read_schedules(
    reading: Reading, component: str, elements: Elements, carbon: CarbonPrices
) -> tuple[list[Unit], Elements]:
    """Units for what such storage discharges and draws; and the storage with no set point."""
    tables, kinds = reading.tables, component.replace("_", " ")
    net = set_points(reading, component, elements)
    discharge, charge, cost, level_cost, spill_cost, inward, outward = (
        tables.quantity(component, elements, attribute, default)
        for attribute, default in (
            ("p_dispatch_set", np.nan),
            ("p_store_set", np.nan),
            ("marginal_cost", 0.0),
            ("marginal_cost_storage", 0.0),
            ("spill_cost", 0.0),
            ("efficiency_store", 1.0),
            ("efficiency_dispatch", 1.0),
        )
    )
    is_set = net.is_given() | discharge.is_given() | charge.is_given()
    is_odd = level_cost.is_nonzero() | spill_cost.is_nonzero()
    is_odd |= tables.is_curved(component, elements) | (elements.numbers("sign", 1.0) != 1)
    names, buses = tables.unique_names(component, elements), reading.buses_of(elements).tolist()
    carriers, charges = elements.texts("carrier"), carbon.of_storage(component, elements)
    units: list[Unit] = []
    for row in np.flatnonzero(is_set).tolist():
        out, into, mw = discharge.of(row), charge.of(row), net.of(row)
        # p = discharge - charge. Any two give the third; p alone has no flow both ways.
        out = np.where(np.isnan(out), mw + np.where(np.isnan(into), np.fmax(-mw, 0), into), out)
        into = np.where(np.isnan(into), out - mw, into)
        is_odd[row] |= np.isnan(out + into).any()
        if not is_odd[row]:
            complaint = (
                f"{elements.kind} {names[row]} has set points that charge or discharge below 0"
            )
            reading.require_order(np.zeros(1), np.minimum(out, into), complaint)
            out, into = np.maximum(out, 0), np.maximum(into, 0)
            drawn = charges.of(row)  # $ for each MWh that leaves the level
            offer = refund = cost.of(row) + drawn
            if component == "storage_units":  # which are not paid their marginal cost to charge
                offer = cost.of(row) + (drawn / outward.of(row) if drawn.any() else 0)
                refund = drawn * inward.of(row)
            plant = names[row], buses[row], carriers[row], float(np.max(np.maximum(out, into)))
            draw = Unit(*plant, -into, -into, *_priced(refund)).split()[1]
            units += Unit(*plant, out, out, *_priced(offer)), draw
    if fixed := elements.named(is_set & ~is_odd):
        reading.notes.append(
            f"As in PyPSA, set points fix the power of these {kinds}: {listed(fixed)}. Each is a "
            "unit, with another for its draw; its level is not checked."
        )
    what = f"{kinds} with set points in some snapshots only, or beside a sign or other costs"
    reading.left_out.add("devices", what, elements.named(is_set & is_odd), "They are removed.")
    return units, elements.where(~is_set)


def _priced(offer: Floats) -> tuple[Cost, Floats | None]:
    return Cost(linear=offer.mean()), offer if len(offer) > 1 else None
