"""PyPSA's unit commitment and ramp limits."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.parts.left_out import listed
from pricemaker.io.grids.pypsa import versions
from pricemaker.io.grids.pypsa.ranges import Range
from pricemaker.io.grids.pypsa.reading import Reading
from pricemaker.io.grids.pypsa.tables import Tables
from pricemaker.model.arrays import Bools, Floats
from pricemaker.model.operation import Commitment, Ramp

_UNCOMMITTED = "They run from 0 MW, with no start or stand-by cost."


def read_commitments(
    reading: Reading, generator: Elements, ranges: list[Range]
) -> dict[int, Commitment]:
    """PyPSA counts minimum times in snapshots, and a start once, whatever its snapshot's weight."""
    tables, committable = reading.tables, generator.flags("committable", False)
    names = generator.named(committable)
    if not names or reading.drops("commitment", "commitment of generators", names, _UNCOMMITTED):
        return {}
    sign, hours = generator.numbers("sign", 1.0), tables.durations
    up, down = generator.numbers("min_up_time", 0.0), generator.numbers("min_down_time", 0.0)
    stand_by, start, stop = (
        tables.quantity("generators", generator, f"{kind}_cost", 0.0)
        for kind in ("stand_by", "start_up", "shut_down")
    )
    per_start = hours / tables.weights  # since a row's costs count by weight / duration
    is_uneven = not np.allclose(per_start, per_start[0], rtol=1e-9, atol=0) or not hours.all()
    consumes = (sign < 0) | np.array([span.lowest.min() < 0 for span in ranges])
    oddities = {
        "that consume": consumes,
        "in modules": generator.numbers("p_nom_mod", 0.0) > 0,
        "of infinite size": np.isinf([span.nominal for span in ranges]),
        "with a p_set": np.array([span.is_set for span in ranges]),
        "whose costs change by the hour": stand_by.changes() | start.changes() | stop.changes(),
        "with minimum times, in snapshots of unequal length": (np.maximum(up, down) > 1)
        & (np.ptp(hours) > 0),
        "with start costs, where the weights objective and stores are not in proportion": is_uneven
        & (start.is_nonzero() | stop.is_nonzero()),
    }
    oddities = {
        f"committable generators {what}": odd & committable for what, odd in oddities.items()
    }
    committable &= reading.sound("commitment", generator, oddities)
    negative = (start.first() < 0) | (stop.first() < 0)
    generator.refuse(
        committable & negative, "has a negative start or stop cost. Give zero or more."
    )

    before, scale = _snapshots_before(tables, generator), 1.0 if is_uneven else float(per_start[0])
    step, commitments = float(hours.min()), {}
    no_load, start_cost, stop_cost = (cost.first().tolist() for cost in (stand_by, start, stop))
    for row in np.flatnonzero(committable).tolist():
        span, name = ranges[row], f"minimum of {generator.names[row]}"
        minimum = span.lowest_while_on * sign[row]
        # Availability would scale a number, but PyPSA's p_max_pu leaves the minimum alone.
        as_amount = reading.column if len(span.highest) > 1 and minimum.any() else reading.amount
        commitments[row] = Commitment(
            as_amount(name, minimum),
            no_load[row],
            start_cost[row] * scale,
            stop_cost[row] * scale,
            min_up_hours=float(up[row] * step),
            min_down_hours=float(down[row] * step),
            hours_before=float(before[row] * step),
        )
    reading.notes.append(
        f"The commitment of {listed(names)} is relaxed, as with PyPSA's "
        'linearized_unit_commitment, unless the study sets commitment = "integer".'
    )
    return commitments


def _snapshots_before(tables: Tables, elements: Elements) -> Floats:
    """For how many it has been on (positive) or off (negative)."""
    up, down = elements.numbers("up_time_before", 1.0), elements.numbers("down_time_before", 0.0)
    long_enough = np.maximum(elements.numbers("min_down_time", 0.0), 1)
    was_on = (up > 0) & ((down <= 0) | (tables.version < versions.DOWN_TIME_DECIDES))
    return np.where(was_on, up, -np.where(down > 0, down, long_enough))


def read_ramps(
    reading: Reading, generator: Elements, ranges: list[Range], committed: dict[int, Commitment]
) -> dict[int, Ramp]:
    tables = reading.tables
    shares = _ramp_shares(tables, "generators", generator, ranges)
    binds = _has(generator, shares)
    if reading.drops("ramps", "ramp limits of generators", generator.named(binds)):
        return {}
    changing = [row for row, ways in shares.items() if any((way != way[0]).any() for way in ways)]
    oddities = {"ramp limits that change by the hour": _has(generator, changing)}
    binds &= reading.sound("ramps", generator, oddities)

    sign, before = generator.numbers("sign", 1.0), generator.numbers("p_init", np.nan)
    start, stop = (generator.numbers(f"ramp_limit_{at}", 1.0) for at in ("start_up", "shut_down"))
    ramps = {}
    for row in np.flatnonzero(binds).tolist():
        mw = float(ranges[row].nominal * abs(sign[row]))
        up, down = (float(share[0]) * mw for share in shares[row][:: 1 if sign[row] > 0 else -1])
        was_off = row in committed and (committed[row].hours_before or 0) < 0
        last = 0.0 if was_off else float(before[row] * sign[row])
        is_known = not np.isnan(last) and tables.version >= versions.START_UP_RAMPS_ALONE
        ramps[row] = Ramp(up, down, mw_before=last if is_known else None)
        if row in committed:
            ramps[row] = replace(ramps[row], start_mw=start[row] * mw, stop_mw=stop[row] * mw)
    return ramps


def refuse_for_links(reading: Reading, link: Elements, ranges: list[Range]) -> None:
    committable = link.named(link.flags("committable", False))
    reading.left_out.add("commitment", "commitment of links", committable, _UNCOMMITTED)
    slow = _has(link, _ramp_shares(reading.tables, "links", link, ranges))
    reading.left_out.add("ramps", "ramp limits of links", link.named(slow))


def _has(elements: Elements, rows: Collection[int]) -> Bools:
    return np.isin(np.arange(len(elements)), list(rows))


def _ramp_shares(
    tables: Tables, component: str, elements: Elements, ranges: list[Range]
) -> dict[int, tuple[Floats, Floats]]:
    """The limits up and down, as shares of p_nom, of the elements whose ramps can bind."""
    up, down = (
        tables.quantity(component, elements, f"ramp_limit_{way}", np.nan) for way in ("up", "down")
    )
    edges = [elements.numbers(f"ramp_limit_{at}", np.nan) for at in ("start_up", "shut_down")]
    # A start-up or shut-down limit alone brings a ramp limit of 1 with it.
    is_alone = ~np.isnan(edges) & (tables.version >= versions.START_UP_RAMPS_ALONE)
    blank = np.where(is_alone, 1.0, np.inf)
    committable, before = elements.flags("committable", False), elements.numbers("p_init", 0.0)
    shares = {}
    for row in np.flatnonzero(up.is_given() | down.is_given() | is_alone.any(axis=0)).tolist():
        span = ranges[row]
        rising, falling = (
            np.where(np.isnan(way.of(row)), blank[side, row], way.of(row))
            for side, way in enumerate((up, down))
        )
        slowest = min(rising.min(), falling.min())
        if committable[row]:
            slowest = np.nanmin([slowest, edges[0][row], edges[1][row]])
        widest = max(span.highest.max(), before[row]) - min(span.lowest.min(), before[row], 0)
        if slowest * span.nominal < widest:
            shares[row] = rising, falling
    return shares
