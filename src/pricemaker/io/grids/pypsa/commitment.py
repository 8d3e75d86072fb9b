"""PyPSA's unit commitment."""

import numpy as np

from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.parts.left_out import listed
from pricemaker.io.grids.pypsa import versions
from pricemaker.io.grids.pypsa.ranges import Range
from pricemaker.io.grids.pypsa.reading import Reading
from pricemaker.io.grids.pypsa.tables import Tables
from pricemaker.model.arrays import Floats
from pricemaker.model.operation import Commitment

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
        is_apart = len(span.highest) > 1 or (span.lowest_while_on > span.highest).any()
        as_amount = reading.column if is_apart and minimum.any() else reading.amount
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


def refuse_committable_links(reading: Reading, link: Elements) -> None:
    committable = link.named(link.flags("committable", False))
    reading.left_out.add("commitment", "commitment of links", committable, _UNCOMMITTED)
