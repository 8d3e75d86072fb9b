"""A `pypsa.Network` object, read as its export would be."""

from collections.abc import Collection
from typing import Any

import numpy as np

from pricemaker.io.grids.grid import Grid
from pricemaker.io.grids.keys import Feature
from pricemaker.io.grids.parts.elements import Cells
from pricemaker.io.grids.pypsa.network import grid_from_tables
from pricemaker.io.grids.pypsa.tables import (
    COMPONENTS,
    Curve,
    Tables,
    TimeTable,
    is_read,
    several_markets,
)


def read_live(network: Any, leave_out: Collection[Feature] = ()) -> Grid:
    """The network is not changed, and later changes to it do not reach the grid."""
    with np.errstate(all="ignore"):
        return grid_from_tables(_tables(network), leave_out)


def _tables(network: Any) -> Tables:
    if getattr(network, "has_scenarios", False):
        raise several_markets("scenarios")
    snapshots, own = network.snapshots, vars(network)
    attributes = {name: own.get(name) for name in ("objective", "_objective", "_multi_invest")}
    attributes["pypsa_version"] = network.pypsa_version
    tables = Tables.of(
        [str(label) for label in snapshots.get_level_values(-1)],
        {name: np.array(column, float) for name, column in network.snapshot_weightings.items()},
        {name: str(value) for name, value in attributes.items() if value is not None},
        periods=list(snapshots.get_level_values(0)) if snapshots.nlevels > 1 else (),
        period_weights=network.investment_period_weightings.to_dict("list"),
        has_prices=bool(_frames(network, "buses")[1]["marginal_price"].any(axis=None)),
    )
    has_caps = not _frames(network, "global_constraints")[0].empty
    for component, kind in COMPONENTS.items():
        if not hasattr(network, component):
            continue
        static, dynamic, curves = _frames(network, component)
        columns = static.to_numpy(object, copy=True, na_value=None).T.tolist()
        cells = dict(zip(static.columns, columns, strict=True))
        names = _names(static.index)
        tables.add(component, names, Cells(kind, names, cells))
        for attribute, frame in dynamic.items():
            if is_read(component, attribute, has_caps) and not frame.empty:
                values = np.array(frame.reindex(snapshots), float)
                tables.series[component, attribute] = TimeTable(_names(frame.columns), values)
        for attribute, frame in curves.items():
            if attribute != "capital_cost":
                tables.curves[component, attribute] = {
                    name: Curve(*(np.array(frame[name, x], float) for x in ("p_pu", attribute)))
                    for name in frame.columns.unique(0)
                }
    return tables


def _frames(network: Any, component: str) -> tuple[Any, Any, Any]:
    """Static attributes, series and curves."""
    if hasattr(network, "c"):
        part = network.c[component]
        return part.static, part.dynamic, getattr(part, "piecewise", {})
    return getattr(network, component), getattr(network, f"{component}_t", {}), {}


def _names(index: Any) -> tuple[str, ...]:
    return tuple(map(str, index))
