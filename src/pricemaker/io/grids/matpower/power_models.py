"""The tables that PowerModels.jl adds to a case: switches and storage."""

from collections.abc import Mapping

import numpy as np

from pricemaker.io.grids.matpower.buses import BusIndex
from pricemaker.io.grids.matpower.columns import STORAGE, SWITCH, CaseTable
from pricemaker.io.grids.parts.branches import BranchRows
from pricemaker.io.text import located
from pricemaker.model.arrays import Bools, Ints
from pricemaker.model.network import Links
from pricemaker.model.operation import Cycling, Store


def read_switches(case: Mapping[str, object], index: BusIndex) -> tuple[BranchRows, Links]:
    """A closed switch gives its buses one angle, and carries any flow within its rating.

    So it is a tie, unless ties join its buses already. Then it is a link, which only adds its flow.
    """
    every = CaseTable.of(case, "switch", SWITCH, "STATUS")
    is_closed = (every["STATE"] != 0) & (every["STATUS"] != 0)
    switch = every.where(is_closed & index.connects(every, "F_BUS", "T_BUS"))
    start, end = index.position(switch, "F_BUS"), index.position(switch, "T_BUS")
    switch.refuse(switch["RATING"] < 0, "The rating is negative. Give MW, or 0 for no limit.")
    rating = np.where(switch["RATING"] == 0, np.inf, switch["RATING"])
    loops = _closes_a_loop(start, end, np.argsort(-rating, kind="stable")) & np.isfinite(rating)
    ties = BranchRows(switch.names(), start, end, np.full(len(switch), np.inf), rating=rating)
    links = ties.where(loops)
    limits = -links.rating, links.rating
    return ties.where(~loops), Links(links.names, links.from_bus, links.to_bus, *limits)


def _closes_a_loop(start: Ints, end: Ints, order: Ints) -> Bools:
    closes = np.zeros(len(start), bool)
    if len(start):
        from scipy.cluster.hierarchy import DisjointSet

        joined = DisjointSet([*start.tolist(), *end.tolist()])
        for edge in order.tolist():
            closes[edge] = not joined.merge(int(start[edge]), int(end[edge]))
    return closes


def read_storage(
    case: Mapping[str, object], index: BusIndex, notes: list[str]
) -> tuple[Store, ...]:
    every = CaseTable.of(case, "storage", STORAGE, "STATUS")
    store = every.where((every["STATUS"] != 0) & index.connects(every, "BUS"))
    limit = np.where(store["RATING"] > 0, store["RATING"], np.inf)
    charge, discharge = (np.minimum(store[f"{way}_MW"], limit) for way in ("CHARGE", "DISCHARGE"))
    bus, found = index.position(store, "BUS"), []
    for row, name in enumerate(store.names()):
        with located(f"mpc.storage row {store.row_numbers[row]}"):
            cycling = Cycling(*(float(store[f"{w}_SHARE"][row]) for w in ("CHARGE", "DISCHARGE")))
            sizes = float(discharge[row]), float(store["MOST_MWH"][row])
            found.append(Store(name, int(bus[row]), *sizes, cycling, float(charge[row])))
    if found:
        notes.append(
            "The stores of mpc.storage end each period at the level where they began it. Their "
            "initial energy, resistance and standby loss are not used."
        )
    return tuple(found)
