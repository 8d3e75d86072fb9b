"""PyPSA's generators."""

from typing import NamedTuple

import numpy as np

from pricemaker.io.grids.parts.costs import Cost, cost_of, stepped, units_with
from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.pypsa.carbon import CarbonPrices
from pricemaker.io.grids.pypsa.commitment import read_commitments, read_ramps
from pricemaker.io.grids.pypsa.ranges import Range, read_ranges
from pricemaker.io.grids.pypsa.reading import Reading, hourly
from pricemaker.io.grids.pypsa.tables import Curve
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError
from pricemaker.model.hours import Hourly
from pricemaker.model.network import Units
from pricemaker.model.operation import Commitment, Ramp


class Generators(NamedTuple):
    units: Units
    commitments: dict[int, Commitment]
    ramps: dict[int, Ramp]
    availability: Hourly | None
    minimum: Hourly | None
    offers: Hourly | None


class _Unit(NamedTuple):
    name: str
    generator: int
    lowest: Floats  # MW injected, by snapshot or for all
    highest: Floats


def read_generators(reading: Reading, carbon: CarbonPrices) -> Generators:
    """A unit injects sign * p, so its limits are multiplied by `sign` and its costs divided."""
    tables, generator = reading.tables, reading.tables.active("generators")
    sign = generator.numbers("sign", 1.0)
    generator.refuse((sign == 0) | np.isinf(sign), "needs a sign other than zero.")
    ranges = read_ranges(reading, "generators", generator)
    commitments = read_commitments(reading, generator, ranges)
    ramps = read_ramps(reading, generator, ranges, commitments)
    budgeted = np.isfinite(generator.numbers("e_sum_min", -np.inf))
    budgeted |= np.isfinite(generator.numbers("e_sum_max", np.inf))
    reading.left_out.add("constraints", "limits on total energy", generator.named(budgeted))
    costs, hourly_costs = _costs(reading, generator, ranges, carbon.of_generators(generator))

    units = _units(reading, generator, ranges, ramps)
    min_mw, max_mw = np.zeros((2, len(units)))
    availability, minimum, offers = {}, {}, {}
    for place, (name, row, low, high) in enumerate(units):
        max_mw[place] = high[0]
        if len(high) > 1:
            max_mw[place] = ranges[row].nominal * abs(sign[row]) * (-1 if high.min() < 0 else 1)
            availability[name] = _shares(name, high, max_mw[place])
        min_mw[place] = min(low.min(), max_mw[place])
        if (low.any() or min_mw[place]) and max(len(low), len(high)) > 1:
            minimum[name] = np.broadcast_to(low, len(tables.labels))
        if row in hourly_costs:
            offers[name] = hourly_costs[row]

    names, rows = tuple(unit.name for unit in units), [unit.generator for unit in units]
    carriers, bus = generator.texts("carrier"), reading.buses_of(generator)[rows]
    fuels = tuple(carriers[row] for row in rows)
    return Generators(
        units_with([costs[row] for row in rows], names, bus, min_mw, max_mw, fuels),
        commitments,
        ramps,
        *(hourly(series, names) for series in (availability, minimum, offers)),
    )


def _units(
    reading: Reading, generator: Elements, ranges: list[Range], ramps: dict[int, Ramp]
) -> list[_Unit]:
    """One for each generator, then one for the draw of each whose upper limit changes sign."""
    units, draws, signs = [], [], generator.numbers("sign", 1.0)
    for row, (name, span, sign) in enumerate(zip(generator.names, ranges, signs, strict=True)):
        low, high = (span.lowest * sign, span.highest * sign)[:: 1 if sign > 0 else -1]
        if high.min() < 0 < high.max():
            draws.append(_Unit(f"{name} (draw)", row, np.minimum(low, 0), np.minimum(high, 0)))
            low, high = np.maximum(low, 0), np.maximum(high, 0)
            reading.notes.append(f"What generator {name} draws is the unit '{draws[-1].name}'.")
            what = "ramp limits of generators whose upper limit changes sign"
            reading.left_out.add("ramps", what, [name] * (row in ramps))
        units.append(_Unit(name, row, low, high))
    return units + draws


def _costs(
    reading: Reading, generator: Elements, ranges: list[Range], carbon: list[Floats]
) -> tuple[list[Cost], dict[int, Floats]]:
    """Each generator's cost, and the hourly offers of those that have them."""
    tables, sign = reading.tables, generator.numbers("sign", 1.0)
    linear = tables.quantity("generators", generator, "marginal_cost", 0.0)
    quadratic = tables.quantity("generators", generator, "marginal_cost_quadratic", 0.0)
    generator.refuse(quadratic.changes(), "has a quadratic cost that changes. Give it one value.")
    curves, costs, offers = tables.curves.get(("generators", "marginal_cost"), {}), [], {}
    for row, name in enumerate(generator.names):
        offer = (linear.of(row) + carbon[row]) / sign[row]
        cost = Cost(0.0, offer.mean(), quadratic.of(row)[0] / sign[row] ** 2)
        if name in curves and not np.isnan(curves[name].shares).all():
            with cost_of(name):
                cost = _curve_cost(
                    curves[name], ranges[row], sign[row], cost.quadratic, carbon[row]
                )
        elif len(offer) > 1:
            offers[row] = offer
        costs.append(cost)
    return costs, offers


def _shares(name: str, highest: Floats, full: float) -> Floats:
    if np.isinf(full):
        raise InputError(f"Generator {name} has an hourly limit. Give it a finite p_nom.")
    return highest / full if full else np.zeros(len(highest))


def _curve_cost(curve: Curve, span: Range, sign: float, quadratic: float, carbon: Floats) -> Cost:
    """Each breakpoint bears the price of the step that ends at it."""
    given = ~np.isnan(curve.shares + curve.values)
    mw, prices = curve.shares[given] * span.nominal, curve.values[given]
    covers = len(mw) > 1 and mw[0] == 0 <= span.lowest.min() and span.highest.max() <= mw[-1]
    if not covers or sign != 1 or quadratic or np.ptp(carbon):
        raise InputError(
            "is a curve. It must run from 0 to full output, with sign 1, no quadratic term "
            "and no hourly cost of carbon."
        )
    return stepped(mw.tolist(), (prices[1:] + carbon[0]).tolist())
