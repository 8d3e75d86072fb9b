"""The limits on what a generator or a link does in each snapshot."""

from dataclasses import dataclass, replace

import numpy as np

from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.parts.left_out import listed
from pricemaker.io.grids.pypsa import versions
from pricemaker.io.grids.pypsa.reading import Reading, times
from pricemaker.io.grids.pypsa.tables import Quantity
from pricemaker.model.arrays import Floats


@dataclass(frozen=True)
class Range:
    """MW by snapshot, or one figure for all."""

    nominal: float
    lowest: Floats  # zero or less for what may be turned off
    highest: Floats
    lowest_while_on: Floats
    is_set: bool  # whether p_set fixes it in some snapshot


def read_ranges(reading: Reading, component: str, elements: Elements) -> list[Range]:
    """p_nom p_min_pu <= p <= p_nom p_max_pu, and p = p_set wherever that is given."""
    tables, nominal = reading.tables, reading.size(elements, "p_nom")
    committable = elements.flags("committable", False)
    least = tables.quantity(component, elements, "p_min_pu", 0.0)
    most = tables.quantity(component, elements, "p_max_pu", 1.0)
    set_point, ranges = set_points(reading, component, elements), []
    for row, name in enumerate(elements.names):
        while_on, high = times(least.of(row), nominal[row]), times(most.of(row), nominal[row])
        low = np.minimum(while_on, 0) if committable[row] else while_on
        if is_set := not np.isnan(given := set_point.of(row)).all():
            low, high = np.fmax(low, given), np.fmin(high, given)
        complaint = (
            f"{elements.kind} {name} has no output that meets its p_min_pu, p_max_pu and p_set"
        )
        reading.require_order(low, high, complaint)
        low = np.minimum(low, high) if (low > high).any() else low
        ranges.append(Range(nominal[row], low, high, while_on, is_set))

    if fixed := elements.named(set_point.is_given()):
        reading.notes.append(
            f"As in PyPSA, p_set fixes the dispatch of these {component}: {listed(fixed)}."
        )
    maintained = elements.named(elements.flags("maintainable", False))
    reading.left_out.add("constraints", f"maintenance of {component}", maintained)
    return ranges


def set_points(reading: Reading, component: str, elements: Elements) -> Quantity:
    """`p_set`, where the optimisation of the file's version used it, and otherwise NaN."""
    tables = reading.tables
    given = tables.quantity(component, elements, "p_set", np.nan)
    if not reading.counts(versions.P_SET_SERIES[component], "p_set", elements.named(given.timed)):
        given = replace(given, column=np.full(len(elements), -1))
    since = versions.P_SET_STATIC
    if given.timed.any():
        since = versions.P_SET_STATIC_BESIDE_SERIES
    nonzero = (np.nan_to_num(given.static) != 0) & ~given.timed
    if not reading.counts(since, "static p_set", elements.named(nonzero)):
        given = replace(given, static=np.full(len(elements), np.nan))
    return given
