"""PyPSA's generators. With a negative sign or limit, one is a flexible load."""

from typing import NamedTuple

import numpy as np

from pricemaker.io.grids.parts.costs import Cost, cost_of, stepped
from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.pypsa.carbon import CarbonPrices
from pricemaker.io.grids.pypsa.commitment import read_commitments
from pricemaker.io.grids.pypsa.ramps import read_ramps
from pricemaker.io.grids.pypsa.ranges import Range, read_ranges
from pricemaker.io.grids.pypsa.reading import Reading
from pricemaker.io.grids.pypsa.tables import Curve
from pricemaker.io.grids.pypsa.units import Unit
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError
from pricemaker.model.operation import Commitment, Ramp


class Generators(NamedTuple):
    units: list[Unit]  # one each, then the draw of each whose upper limit changes sign
    commitments: dict[int, Commitment]
    ramps: dict[int, Ramp]

    def joined(self, others: "Generators") -> "Generators":
        first = len(self.units)
        return Generators(
            self.units + others.units,
            self.commitments | {first + row: one for row, one in others.commitments.items()},
            self.ramps | {first + row: one for row, one in others.ramps.items()},
        )


def read_generators(reading: Reading, carbon: CarbonPrices) -> Generators:
    """A unit injects sign * p, so its limits are multiplied by `sign` and its costs divided."""
    generator = reading.tables.active("generators")
    sign = generator.numbers("sign", 1.0)
    generator.refuse((sign == 0) | np.isinf(sign), "needs a sign other than zero.")
    ranges = read_ranges(reading, "generators", generator)
    commitments = read_commitments(reading, "generators", generator, ranges)
    ramps = read_ramps(reading, "generators", generator, ranges, commitments)
    budgeted = np.isfinite(generator.numbers("e_sum_min", -np.inf))
    budgeted |= np.isfinite(generator.numbers("e_sum_max", np.inf))
    reading.left_out.add("constraints", "limits on total energy", generator.named(budgeted))
    costs = _costs(reading, generator, ranges, carbon.of_generators(generator))

    units, draws = [], []
    buses, fuels = reading.buses_of(generator).tolist(), generator.texts("carrier")
    for row, (name, span) in enumerate(zip(generator.names, ranges, strict=True)):
        low, high = (span.lowest, span.highest) if sign[row] > 0 else (span.highest, span.lowest)
        low, high, nominal = low * sign[row], high * sign[row], span.nominal * abs(sign[row])
        unit = Unit(name, buses[row], fuels[row], nominal, low, high, *costs[row])
        if high.min() < 0 < high.max():
            unit, draw = unit.split()
            draws.append(draw)
            reading.notes.append(f"What generator {name} draws is the unit '{draw.name}'.")
            what = "ramp limits of generators whose upper limit changes sign"
            reading.left_out.add("ramps", what, [name] * (row in ramps))
        units.append(unit)
    return Generators(units + draws, commitments, ramps)


def _costs(
    reading: Reading, generator: Elements, ranges: list[Range], carbon: list[Floats]
) -> list[tuple[Cost, Floats | None]]:
    """Each generator's cost, and its hourly offers if it has them."""
    tables, sign = reading.tables, generator.numbers("sign", 1.0)
    linear = tables.quantity("generators", generator, "marginal_cost", 0.0)
    quadratic = tables.quantity("generators", generator, "marginal_cost_quadratic", 0.0)
    generator.refuse(quadratic.changes(), "has a quadratic cost that changes. Give it one value.")
    curves = tables.curves.get(("generators", "marginal_cost"), {})
    costs: list[tuple[Cost, Floats | None]] = []
    for row, name in enumerate(generator.names):
        curvature = quadratic.of(row)[0] / sign[row] ** 2
        if name in curves and not np.isnan(curves[name].shares).all():
            with cost_of(name):
                cost = _curve_cost(curves[name], ranges[row], sign[row], curvature, carbon[row])
            costs.append((cost, None))
        else:
            offer = (linear.of(row) + carbon[row]) / sign[row]
            costs.append((Cost(0.0, offer.mean(), curvature), offer if len(offer) > 1 else None))
    return costs


def _curve_cost(curve: Curve, span: Range, sign: float, quadratic: float, carbon: Floats) -> Cost:
    """Each breakpoint bears the price of the step that ends at it."""
    given = ~np.isnan(curve.shares + curve.values)
    mw, prices = curve.shares[given] * span.nominal, curve.values[given]
    covers = len(mw) > 1 and mw[0] == 0 <= span.lowest.min() and span.highest.max() <= mw[-1]
    if not covers or quadratic or np.ptp(carbon):
        raise InputError(
            "is a curve. It must run from 0 to full output, with no quadratic term "
            "and no hourly cost of carbon."
        )
    rising = slice(None, None, 1 if sign > 0 else -1)
    edges, offers = mw * sign + 0.0, (prices[1:] + carbon[0]) / sign
    return stepped(edges[rising].tolist(), offers[rising].tolist())._replace(constant=0.0)
