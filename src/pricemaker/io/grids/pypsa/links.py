"""PyPSA's links.

Commitment and ramps act on units. So a link that has either gets a unit at a bus of its own, and
draws from that bus whatever it sends.
"""

from itertools import count, takewhile

import numpy as np

from pricemaker.io.grids.parts.costs import Cost
from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.parts.left_out import listed
from pricemaker.io.grids.pypsa.commitment import read_commitments
from pricemaker.io.grids.pypsa.generators import Generators
from pricemaker.io.grids.pypsa.ramps import read_ramps
from pricemaker.io.grids.pypsa.ranges import Range, read_ranges
from pricemaker.io.grids.pypsa.reading import Reading
from pricemaker.io.grids.pypsa.units import Unit
from pricemaker.model.network import LinkEnd, Links, LinkTerms


def read_links(reading: Reading) -> tuple[Links, Generators]:
    """Each end receives its efficiency times what bus0 sends."""
    tables, link = reading.tables, _plain_links(reading)
    names, ranges = tables.unique_names("links", link), read_ranges(reading, "links", link)
    drivers, further_ends = _drivers(reading, link, ranges)
    cost, hourly = tables.quantity("links", link, "marginal_cost", 0.0), {}
    for row, (name, span) in enumerate(zip(names, ranges, strict=True)):
        terms = [
            reading.amount(f"{what} of link {name}", values)
            for what, values in (
                ("min", span.lowest),
                ("max", span.highest),
                ("cost", cost.of(row)),
            )
        ]
        if any(isinstance(term, str) for term in terms):
            hourly[row] = LinkTerms(*terms)

    for port in _further_ports(link):
        is_joined = ~link.equal(f"bus{port}", "")
        joined = link.where(is_joined)
        buses = reading.buses_of(joined, f"bus{port}").tolist()
        gains = tables.quantity("links", joined, f"efficiency{port}", 1.0).first()
        joined.refuse(np.isinf(gains), f"has an infinite efficiency{port}. Give a number.")
        further_ends += map(LinkEnd, np.flatnonzero(is_joined).tolist(), buses, gains.tolist())
    links = Links(
        names,
        reading.buses_of(link, "bus0"),
        reading.buses_of(link, "bus1"),
        min_mw=np.array([span.lowest.min() for span in ranges]),
        max_mw=np.array([span.highest.max() for span in ranges]),
        efficiency=tables.quantity("links", link, "efficiency", 1.0).first(),
        cost=np.array([cost.of(row).mean() for row in range(len(link))]),
        further_ends=tuple(further_ends),
        hourly=hourly,
    )
    return links, drivers


def _drivers(
    reading: Reading, link: Elements, ranges: list[Range]
) -> tuple[Generators, list[LinkEnd]]:
    """The links' units, and the ends that draw on them. Their buses follow the network's own."""
    commitments = read_commitments(reading, "links", link, ranges)
    ramps = read_ramps(reading, "links", link, ranges, commitments)
    drivers, ends = Generators([], {}, {}), []
    for number, row in enumerate(sorted({*commitments, *ramps})):
        span, bus = ranges[row], len(reading.tables.every("buses")) + number
        lowest = np.minimum(span.lowest.min(keepdims=True), 0)  # the link keeps its own limits
        highest = np.maximum(span.highest, 0)
        name = f"{link.names[row]} (link)"
        drivers.units.append(Unit(name, bus, "link", span.nominal, lowest, highest, Cost()))
        ends.append(LinkEnd(row, bus, -1.0))
        if row in commitments:
            drivers.commitments[number] = commitments[row]
        if row in ramps:
            drivers.ramps[number] = ramps[row]
    if names := [unit.name for unit in drivers.units]:
        reading.notes.append(
            f"The commitment and ramps of links act through a unit and a bus each: {listed(names)}."
        )
    return drivers, ends


def _further_ports(link: Elements) -> list[str]:
    ports = takewhile(lambda port: port < 100 or link.has(f"bus{port}"), count(2))
    return [str(port) for port in ports if link.has(f"bus{port}")]


def _plain_links(reading: Reading) -> Elements:
    """Those with a linear cost, constant efficiencies and no delay."""
    tables, link = reading.tables, reading.tables.active("links")
    changing, delayed = np.zeros((2, len(link)), bool)
    for port in ("", *_further_ports(link)):
        is_joined = ~link.equal(f"bus{port or 1}", "")
        changing |= (
            is_joined & tables.quantity("links", link, f"efficiency{port}", np.nan).changes()
        )
        delayed |= is_joined & (link.numbers(f"delay{port}", 0.0) != 0)
    oddities = {
        "links whose efficiency changes by the hour": changing,
        "links with curves": tables.is_curved("links", link),
        "links with a delay": delayed,
    }
    return link.where(reading.sound("devices", link, oddities, "They carry nothing."))
