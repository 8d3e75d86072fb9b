"""A PyPSA network as a grid and its hours."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from pricemaker.io.grids.grid import Grid
from pricemaker.io.grids.keys import Feature
from pricemaker.io.grids.parts.branches import wire
from pricemaker.io.grids.parts.elements import Elements, positions
from pricemaker.io.grids.parts.left_out import LeftOut
from pricemaker.io.grids.pypsa.branches import read_branches
from pricemaker.io.grids.pypsa.csv_folder import read_folder
from pricemaker.io.grids.pypsa.dispatch import hourly, read_generators, read_links
from pricemaker.io.grids.pypsa.netcdf import read_netcdf
from pricemaker.io.grids.pypsa.tables import Tables
from pricemaker.io.grids.pypsa.unmodelled import whole_components
from pricemaker.model.arrays import UNSET, Floats
from pricemaker.model.errors import InputError
from pricemaker.model.hours import Hourly, Hours
from pricemaker.model.network import Buses, Network


def read_pypsa(path: Path, leave_out: Collection[Feature]) -> Grid:
    tables = read_folder(path) if path.is_dir() else read_netcdf(path)
    if not tables.labels or not tables.every("buses"):
        raise InputError("The network has no snapshot or no bus. Add one.")
    left_out, notes = LeftOut(), list(tables.notes)
    whole_components(tables, left_out)
    static_load, load = _loads(tables)
    buses = _buses(tables.every("buses"), static_load)
    generators, links = (
        read_generators(tables, left_out, notes),
        read_links(tables, left_out, notes),
    )
    rows, ratings = read_branches(tables, left_out)
    notes += left_out.settle(leave_out)

    wiring = wire(rows, buses.names, notes)
    if ratings is not None:
        spurs = np.full(len(wiring.branches.names) - len(ratings.column), -1)
        ratings = Hourly(ratings.names, ratings.values, np.append(ratings.column, spurs))
    hours = Hours(
        tables.labels,
        load=load,
        availability=generators.availability,
        minimum=generators.minimum,
        offers=generators.offers,
        ratings=ratings,
        weights=tables.weights,
        label_name="snapshot",
    )
    return Grid(
        Network(buses, wiring.branches, generators.units, links, wiring.interfaces),
        units_off=_inactive(tables, "generators"),
        branches_off=_inactive(tables, "lines") | _inactive(tables, "transformers") | wiring.merged,
        notes=tuple(notes),
        hours=hours if len(hours) > 1 or hours.series() else None,
        sources=tuple(tables.sources),
    )


def _inactive(tables: Tables, component: str) -> frozenset[str]:
    return frozenset(tables.every(component).names) - set(tables.active(component).names)


def _buses(bus: Elements, load: Floats) -> Buses:
    east_north = np.column_stack([bus.numbers("x", 0.0), bus.numbers("y", 0.0)])
    placed = east_north.any() and np.isfinite(east_north).all()
    return Buses(
        bus.names,
        load,
        kilovolts=bus.numbers("v_nom", 0.0),
        areas=tuple(bus.texts("country")) if bus.has("country") else (),
        coordinates=east_north if placed else UNSET,
    )


def _loads(tables: Tables) -> tuple[Floats, Hourly | None]:
    """Each bus's mean load, and the series of those whose load has one."""
    load, buses = tables.active("loads"), tables.every("buses").names
    drawn, sign = tables.quantity("loads", load, "p_set", 0.0), load.numbers("sign", -1.0)
    totals = [np.zeros(1)] * len(buses)
    for row, bus in enumerate(load.look_up("bus", positions(buses)).tolist()):
        totals[bus] = totals[bus] - sign[row] * drawn.of(row)
    series = {name: mw for name, mw in zip(buses, totals, strict=True) if len(mw) > 1}
    return np.array([mw.mean() for mw in totals]), hourly(series, buses)
