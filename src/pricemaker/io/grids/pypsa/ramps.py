"""PyPSA's ramp limits, which are shares of p_nom for each snapshot, whatever its length."""

from collections.abc import Collection, Mapping

import numpy as np

from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.pypsa import versions
from pricemaker.io.grids.pypsa.ranges import Range
from pricemaker.io.grids.pypsa.reading import Reading
from pricemaker.io.grids.pypsa.tables import Tables
from pricemaker.model.arrays import Bools, Floats
from pricemaker.model.operation import Commitment, Ramp

_SWITCHES = ("ramp_limit_start_up", "ramp_limit_shut_down")


def read_ramps(
    reading: Reading,
    component: str,
    plant: Elements,
    ranges: list[Range],
    committed: Mapping[int, Commitment],
) -> dict[int, Ramp]:
    tables = reading.tables
    shares = _binding_shares(tables, component, plant, ranges, committed)
    binds = _has(plant, shares)
    if reading.drops("ramps", f"ramp limits of {component}", plant.named(binds)):
        return {}
    changing = [row for row, ways in shares.items() if any((way != way[0]).any() for way in ways)]
    oddities = {"ramp limits that change by the hour": _has(plant, changing)}
    binds &= reading.sound("ramps", plant, oddities)

    sign, before = plant.numbers("sign", 1.0), plant.numbers("p_init", np.nan)
    start, stop = (plant.numbers(switch, 1.0).tolist() for switch in _SWITCHES)
    is_extendable, ramps = plant.flags("p_nom_extendable", False), {}
    for row in np.flatnonzero(binds).tolist():
        mw = float(ranges[row].nominal * abs(sign[row]))
        up, down = (float(share[0]) * mw for share in shares[row][:: 1 if sign[row] > 0 else -1])
        was_off = row in committed and (committed[row].hours_before or 0) < 0
        last = 0.0 if was_off else float(before[row] * sign[row])
        is_known = not np.isnan(last) and tables.version >= versions.START_UP_RAMPS_ALONE
        ramps[row] = Ramp(
            up,
            down,
            start_mw=start[row] * mw,
            stop_mw=stop[row] * mw,
            mw_before=last if is_known else None,
            stops_from_any_output=bool(is_extendable[row]),  # PyPSA gives it big-M rows
        )
    return ramps


def _has(elements: Elements, rows: Collection[int]) -> Bools:
    return np.isin(np.arange(len(elements)), list(rows))


def _binding_shares(
    tables: Tables,
    component: str,
    elements: Elements,
    ranges: list[Range],
    committed: Collection[int],
) -> dict[int, list[Floats]]:
    """The limits up and down of the elements whose ramps can bind."""
    ways = [
        tables.quantity(component, elements, f"ramp_limit_{way}", np.nan) for way in ("up", "down")
    ]
    switches = np.array([elements.numbers(switch, np.nan) for switch in _SWITCHES])
    # A start-up or shut-down limit alone brings a ramp limit of 1 with it.
    is_alone = ~np.isnan(switches) & (tables.version >= versions.START_UP_RAMPS_ALONE)
    blanks, switches = np.where(is_alone, 1.0, np.inf), np.nan_to_num(switches, nan=1.0)
    is_given = ways[0].is_given() | ways[1].is_given() | is_alone.any(axis=0)
    before, shares = elements.numbers("p_init", 0.0), {}
    for row in np.flatnonzero(is_given).tolist():
        span = ranges[row]
        widest = max(span.highest.max(), before[row]) - min(span.lowest.min(), before[row], 0)
        limits = [
            np.where(np.isnan(way.of(row)), blank, way.of(row))
            for way, blank in zip(ways, blanks[:, row], strict=True)
        ]
        slowest = np.array([limit.min() for limit in limits])
        binds = slowest * span.nominal < widest
        if row in committed:  # on stopping, the upward limit reads p(t-1) >= start - up
            at_switch = switches[:, row]
            binds |= np.isfinite(slowest) & (at_switch * span.nominal < widest)
            binds |= slowest < at_switch
        if binds.any():
            shares[row] = limits
    return shares
