"""PyPSA's links."""

from itertools import count, takewhile

import numpy as np

from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.pypsa.commitment import refuse_committable_links
from pricemaker.io.grids.pypsa.ramps import refuse_link_ramps
from pricemaker.io.grids.pypsa.ranges import read_ranges
from pricemaker.io.grids.pypsa.reading import Reading
from pricemaker.model.network import LinkEnd, Links, LinkTerms


def read_links(reading: Reading) -> Links:
    """Each end receives its efficiency times what bus0 sends."""
    tables, link = reading.tables, _plain_links(reading)
    names, ranges = tables.unique_names("links", link), read_ranges(reading, "links", link)
    refuse_committable_links(reading, link)
    refuse_link_ramps(reading, link, ranges)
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

    further_ends: list[LinkEnd] = []
    for port in _further_ports(link):
        is_joined = ~link.equal(f"bus{port}", "")
        joined = link.where(is_joined)
        buses = reading.buses_of(joined, f"bus{port}").tolist()
        gains = tables.quantity("links", joined, f"efficiency{port}", 1.0).first()
        joined.refuse(np.isinf(gains), f"has an infinite efficiency{port}. Give a number.")
        further_ends += map(LinkEnd, np.flatnonzero(is_joined).tolist(), buses, gains.tolist())
    return Links(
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
