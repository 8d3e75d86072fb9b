"""What PyPSA optimises beyond one hour's dispatch."""

import numpy as np

from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.parts.left_out import LeftOut
from pricemaker.io.grids.pypsa.tables import Tables
from pricemaker.model.arrays import Bools, Floats


def whole_components(tables: Tables, left_out: LeftOut) -> None:
    left_out.add("storage", "storage units", tables.active("storage_units").names)
    left_out.add("storage", "stores", tables.active("stores").names)
    left_out.add("devices", "processes", tables.active("processes").names)
    left_out.add("constraints", "global constraints", tables.every("global_constraints").names)


def capacity(
    elements: Elements, column: str, left_out: LeftOut, nominal: Floats | None = None
) -> Floats:
    """`p_nom` or `s_nom`. What is extendable has its optimised size, if the network is solved."""
    nominal = elements.numbers(column, 0.0) if nominal is None else nominal
    extendable, solved = elements.flags(f"{column}_extendable", False), f"{column}_opt"
    optimised = elements.numbers(solved, 0.0)
    used, size = (solved, np.maximum(optimised, 0)) if optimised.any() else (column, nominal)
    what = f"extendable {elements.kind.lower()} capacity"
    left_out.add("expansion", what, elements.named(extendable), f"It is fixed at {used}.")
    size = np.where(extendable, size, nominal)
    elements.refuse(size < 0, f"has a negative {column}. Give zero or more.")
    return size


def across_hours(tables: Tables, component: str, elements: Elements, left_out: LeftOut) -> Bools:
    """Record what ties the hours of generators or links together. Returns the committable."""
    committable = elements.flags("committable", False)
    instead = "They run from 0 MW, with no start or stand-by cost."
    left_out.add("commitment", f"commitment of {component}", elements.named(committable), instead)

    lowest = tables.quantity(component, elements, "p_min_pu", 0.0)
    highest = tables.quantity(component, elements, "p_max_pu", 1.0)
    slow = np.zeros(len(elements), bool)
    for attribute in ("ramp_limit_up", "ramp_limit_down"):
        ramp = tables.quantity(component, elements, attribute, np.nan)
        for row in np.flatnonzero(ramp.timed | ~np.isnan(ramp.static)).tolist():
            slow[row] |= (ramp.of(row) < highest.of(row).max() - min(lowest.of(row).min(), 0)).any()
    left_out.add("ramps", f"ramp limits of {component}", elements.named(slow))

    budgeted = np.isfinite(elements.numbers("e_sum_min", -np.inf))
    budgeted |= np.isfinite(elements.numbers("e_sum_max", np.inf))
    left_out.add("constraints", "limits on total energy", elements.named(budgeted))
    maintained = elements.named(elements.flags("maintainable", False))
    left_out.add("constraints", f"maintenance of {component}", maintained)
    return committable
