"""PyPSA's generators and links."""

from dataclasses import dataclass
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from pricemaker.io.grids.parts.costs import Cost, cost_of, stepped, units_with
from pricemaker.io.grids.parts.elements import Elements, positions
from pricemaker.io.grids.parts.left_out import LeftOut, listed
from pricemaker.io.grids.pypsa.branches import unique_names
from pricemaker.io.grids.pypsa.tables import Curve, Tables
from pricemaker.io.grids.pypsa.unmodelled import across_hours, capacity
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError
from pricemaker.model.hours import Hourly
from pricemaker.model.network import Links, Units

_ROUNDING_MW = 1e-6


class Generators(NamedTuple):
    units: Units
    availability: Hourly | None
    minimum: Hourly | None
    offers: Hourly | None


@dataclass(frozen=True)
class _Range:
    """MW by snapshot, or one figure for all."""

    nominal: float
    lowest: Floats
    highest: Floats


def _ranges(
    tables: Tables, component: str, elements: Elements, left_out: LeftOut, notes: list[str]
) -> list[_Range]:
    """p_nom p_min_pu <= p <= p_nom p_max_pu, and p = p_set wherever that is given."""
    nominal = capacity(elements, "p_nom", left_out)
    committable = across_hours(tables, component, elements, left_out)
    shares = [
        tables.quantity(component, elements, attribute, default)
        for attribute, default in (("p_min_pu", 0.0), ("p_max_pu", 1.0))
    ]
    set_point = tables.quantity(component, elements, "p_set", np.nan)
    ranges, fixed = [], []
    for row, name in enumerate(elements.names):
        low, high = (
            np.where(share.of(row) == 0, 0, share.of(row) * nominal[row]) for share in shares
        )
        low = np.minimum(low, 0) if committable[row] else low
        if not np.isnan(given := set_point.of(row)).all():
            low, high = np.fmax(low, given), np.fmin(high, given)
            fixed.append(name)
        if (crossed := low > high + _ROUNDING_MW).any():
            raise InputError(
                f"{elements.kind} {name} has no output that meets its p_min_pu, p_max_pu and p_set "
                f"at {tables.labels[int(crossed.argmax())]}. Correct one of them."
            )
        ranges.append(
            _Range(nominal[row], np.minimum(low, high) if (low > high).any() else low, high)
        )
    if fixed:
        notes.append(
            f"As in PyPSA, p_set fixes the dispatch of these {component}: {listed(fixed)}."
        )
    return ranges


def read_generators(tables: Tables, left_out: LeftOut, notes: list[str]) -> Generators:
    """A unit injects sign * p, so its limits are multiplied by `sign` and its costs divided."""
    generator = tables.active("generators")
    sign = generator.numbers("sign", 1.0)
    generator.refuse((sign == 0) | np.isinf(sign), "needs a sign other than zero.")
    linear = tables.quantity("generators", generator, "marginal_cost", 0.0)
    quadratic = tables.quantity("generators", generator, "marginal_cost_quadratic", 0.0)
    generator.refuse(quadratic.changes(), "has a quadratic cost that changes. Give it one value.")
    curves = tables.curves.get(("generators", "marginal_cost"), {})
    ranges = _ranges(tables, "generators", generator, left_out, notes)

    costs, (min_mw, max_mw) = [], np.zeros((2, len(generator)))
    availability, minimum, offers = {}, {}, {}
    for row, (name, span) in enumerate(zip(generator.names, ranges, strict=True)):
        low, high = (span.lowest, span.highest)[:: 1 if sign[row] > 0 else -1]
        low, high = low * sign[row], high * sign[row]
        max_mw[row] = high[0]
        if len(high) > 1:
            max_mw[row] = span.nominal * abs(sign[row]) * (-1 if high.min() < 0 else 1)
            availability[name] = _shares(name, high, max_mw[row])
        min_mw[row] = min(low.min(), max_mw[row])
        if (low.any() or min_mw[row]) and max(len(low), len(high)) > 1:
            minimum[name] = np.broadcast_to(low, len(tables.labels))

        cost = Cost(0.0, linear.of(row).mean() / sign[row], quadratic.of(row)[0] / sign[row] ** 2)
        if name in curves and not np.isnan(curves[name].shares).all():
            with cost_of(name):
                cost = _curve_cost(curves[name], span, sign[row], cost.quadratic)
        elif linear.timed[row]:
            offers[name] = linear.of(row) / sign[row]
        costs.append(cost)

    bus = generator.look_up("bus", positions(tables.every("buses").names))
    fuels = tuple(generator.texts("carrier"))
    return Generators(
        units_with(costs, generator.names, bus, min_mw, max_mw, fuels),
        *(hourly(series, generator.names) for series in (availability, minimum, offers)),
    )


def _shares(name: str, highest: Floats, full: float) -> Floats:
    shares = highest / full if full else np.zeros(len(highest))
    if np.isinf(full) or shares.min() < 0:
        raise InputError(
            f"Generator {name} has an hourly limit that is infinite or changes sign. Give it a "
            "finite p_nom, and split it into one that generates and one that consumes."
        )
    return shares


def _curve_cost(curve: Curve, span: _Range, sign: float, quadratic: float) -> Cost:
    """Each breakpoint bears the price of the step that ends at it."""
    given = ~np.isnan(curve.shares + curve.values)
    mw, prices = curve.shares[given] * span.nominal, curve.values[given]
    covers = len(mw) > 1 and mw[0] == 0 <= span.lowest.min() and span.highest.max() <= mw[-1]
    if not covers or sign != 1 or quadratic:
        raise InputError(
            "is a curve. It must run from 0 to full output, with sign 1 and no quadratic term."
        )
    return stepped(mw.tolist(), prices[1:].tolist())


def hourly(series: dict[str, Floats], elements: tuple[str, ...]) -> Hourly | None:
    if not series:
        return None
    columns = positions(tuple(series))
    column = np.array([columns.get(name, -1) for name in elements])
    return Hourly(tuple(series), np.column_stack(list(series.values())), column)


def read_links(tables: Tables, left_out: LeftOut, notes: list[str]) -> Links:
    link = _plain_links(tables, left_out)
    at, ranges = (
        positions(tables.every("buses").names),
        _ranges(tables, "links", link, left_out, notes),
    )
    return Links(
        unique_names(tables, "links", link),
        link.look_up("bus0", at),
        link.look_up("bus1", at),
        min_mw=np.array([span.lowest[0] for span in ranges]),
        max_mw=np.array([span.highest[0] for span in ranges]),
        efficiency=tables.quantity("links", link, "efficiency", 1.0).first(),
        cost=tables.quantity("links", link, "marginal_cost", 0.0).first(),
    )


def _plain_links(tables: Tables, left_out: LeftOut) -> Elements:
    """Those with two ends, a linear cost, and the same terms in every hour."""
    link = tables.active("links")
    branching, changing = np.zeros((2, len(link)), bool)
    for port in takewhile(lambda port: port < 10 or link.has(f"bus{port}"), count(2)):
        branching |= ~link.equal(f"bus{port}", "")
    for attribute in ("p_min_pu", "p_max_pu", "p_set", "efficiency", "marginal_cost"):
        changing |= tables.quantity("links", link, attribute, np.nan).changes()
    quadratic = tables.quantity("links", link, "marginal_cost_quadratic", 0.0)
    with_curve = {
        name for key, curves in tables.curves.items() if "links" in key for name in curves
    }
    curved = np.array([name in with_curve for name in link.names], bool)
    oddities = {
        "links with more than two ends": branching,
        "links whose terms change by the hour": changing,
        "links with curves": curved | quadratic.changes() | (quadratic.first() != 0),
        "links with a delay": link.numbers("delay", 0.0) != 0,
    }
    for what, odd in oddities.items():
        left_out.add("devices", what, link.named(odd), "They carry nothing.")
    return link.where(~np.logical_or.reduce(list(oddities.values())))
