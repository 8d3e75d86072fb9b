"""A MATPOWER change table as hourly loads. Each label is an hour."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from pricemaker.io.grids.grid import Grid
from pricemaker.io.grids.matpower.columns import BRANCH, BUS, CHANGE, CHANGES, COST, GEN, CaseTable
from pricemaker.io.grids.matpower.m_file import read_change_table
from pricemaker.io.grids.parts.elements import positions
from pricemaker.io.grids.parts.limits import require_size
from pricemaker.io.text import located
from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.model.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_MOST_VALUES = 100_000_000
_WITHOUT_EFFECT = {
    ("CT_TBUS", "CT_TAREABUS"): [BUS[name] for name in ("QD", "BS", "VMAX", "VMIN")],
    ("CT_TGEN", "CT_TAREAGEN"): [GEN["QMAX"], GEN["QMIN"], *range(GEN["PC1"], GEN["APF"] + 1)],
    ("CT_TBRCH", "CT_TAREABRCH"): [BRANCH[name] for name in ("BR_B", "RATE_B", "RATE_C")],
    ("CT_TGENCOST", "CT_TAREAGENCOST"): [COST["STARTUP"], COST["SHUTDOWN"]],
}


class Loads(NamedTuple):
    key: Literal["load", "zonal_load"]  # of [hours]: whether the columns are buses or areas
    frame: "pd.DataFrame"
    notes: list[str]


def read_changes(path: Path, grid: Grid) -> Loads:
    """As in `apply_changes`, each label's changes apply in order to the case's own loads."""
    import pandas as pd

    require_size(path)
    values = read_change_table(path)
    with located(path), np.errstate(all="ignore"):
        every = CaseTable.of({"chgtab": values}, "chgtab", CHANGE, "CT_NEWVAL", owner="")
        labels = every["CT_LABEL"]
        is_whole = (labels == np.floor(labels)) & (np.abs(labels) < 1e9)
        every.refuse(~is_whole, "The label is {}. Give the hour's number.", labels)
        hours = np.unique(labels)
        changes = _of_load(every, grid)
        by_area = bool(_is(changes, "CT_TABLE", "CT_TAREALOAD").all())
        names, base, members = (_areas if by_area else _buses)(changes, grid)
        if len(hours) * len(names) > _MOST_VALUES:
            raise InputError("This holds too many loads. Give fewer hours, or change whole areas.")
        loads = _applied(changes, hours, base, members)
    notes = []
    if every["CT_PROB"].any():
        notes.append(f"{path.name}: its probabilities are not used. Give [hours] weights for that.")
    frame = pd.DataFrame(loads, pd.Index(hours.astype(int), name="hour"), names)
    return Loads("zonal_load" if by_area else "load", frame, notes)


def _is(changes: CaseTable, column: str, *codes: str) -> Bools:
    return np.isin(changes[column], [CHANGES[code] for code in codes])


def _of_load(every: CaseTable, grid: Grid) -> CaseTable:
    """The changes of load. Any other that would change the answer is refused."""
    column, scales = every["CT_COL"], _is(every, "CT_TABLE", "CT_TLOAD", "CT_TAREALOAD")
    to_all, to_fixed = (
        scales & np.isin(np.abs(column), [CHANGES[f"CT_LOAD_{which}_{p}"] for p in ("P", "PQ")])
        for which in ("ALL", "FIX")
    )
    units = grid.network.units
    if ((units.min_mw < 0) & (units.max_mw == 0)).any():
        every.refuse(to_all, "This would scale dispatchable loads too. Write CT_LOAD_FIX_P.")
    sets_pd = _is(every, "CT_TABLE", "CT_TBUS", "CT_TAREABUS") & (column == BUS["PD"])
    is_load = to_all | to_fixed | sets_pd
    is_known = is_load.copy()
    for tables, columns in _WITHOUT_EFFECT.items():
        is_known |= _is(every, "CT_TABLE", *tables) & np.isin(column, columns)
    every.refuse(
        ~is_known,
        "This changes something other than fixed load. Remove it, and give hourly limits and "
        "costs in [hours] availability, ratings or offers, or outages in [market].",
    )
    changes = every.where(is_load)
    if len(changes) == 0:
        raise InputError("This changes no load. Give a change table of hourly loads.")
    known = _is(changes, "CT_CHGTYPE", "CT_REP", "CT_REL", "CT_ADD")
    changes.refuse(~known, "The type of change is unknown. Write CT_REP, CT_REL or CT_ADD.")
    changes.refuse(np.isinf(changes["CT_NEWVAL"]), "The new value is infinite. Give a number.")
    return changes


def _areas(changes: CaseTable, grid: Grid) -> tuple[list[str], Floats, list[Ints]]:
    """The columns' names, their loads in the case, and the columns that each change touches."""
    numbers, column = np.unique(changes["CT_ROW"], return_inverse=True)
    names = [f"{number:.15g}" for number in numbers.tolist()]
    areas = np.array(grid.areas_or_zones(names))
    load = grid.network.buses.load
    # An area that the grid lacks may get its buses from the study, but has no load of its own.
    base = np.array([load[areas == name].sum() if name in areas else np.nan for name in names])
    return names, base, list(column[:, None])


def _buses(changes: CaseTable, grid: Grid) -> tuple[list[str], Floats, list[Ints]]:
    """Likewise, with a column a bus. A row of 0 stands for every bus."""
    buses, rows = grid.network.buses, changes["CT_ROW"]
    in_area = _is(changes, "CT_TABLE", "CT_TAREABUS", "CT_TAREALOAD")
    named = [f"{number:.15g}" for number in np.unique(rows[in_area]).tolist()]
    areas, at = np.array(grid.areas_or_zones(named)), positions(buses.names)
    touched = {
        (True, float(area)): np.flatnonzero(areas == area) for area in named if area in areas
    }
    touched[False, 0] = np.arange(len(buses.names))
    for row, name in enumerate(grid.bus_rows, 1):
        touched[False, row] = np.array([at[name]] if name in at else [], np.int64)
    wanted = list(zip(in_area.tolist(), rows.tolist(), strict=True))
    unknown = np.array([key not in touched for key in wanted], bool)
    changes.refuse(unknown & in_area, "The network has no area {}. Correct it.", rows)
    changes.refuse(unknown, "The network's mpc.bus has no row {}. Correct it.", rows)
    used = np.unique(np.concatenate([touched[key] for key in set(wanted)]))
    columns = {key: np.searchsorted(used, touched[key]) for key in set(wanted)}
    return [buses.names[bus] for bus in used], buses.load[used], [columns[key] for key in wanted]


def _applied(changes: CaseTable, hours: Floats, base: Floats, members: list[Ints]) -> Floats:
    loads, hour_of = np.tile(base, (len(hours), 1)), np.searchsorted(hours, changes["CT_LABEL"])
    # A change to load sets the sum over its buses, and one to PD sets each bus.
    in_sum = _is(changes, "CT_TABLE", "CT_TLOAD", "CT_TAREALOAD")
    is_unshared = np.zeros(len(changes), bool)
    rows = zip(hour_of, members, changes["CT_CHGTYPE"], changes["CT_NEWVAL"], strict=True)
    for row, (hour, columns, kind, value) in enumerate(rows):
        old, shares = loads[hour, columns], 1.0
        if kind == CHANGES["CT_REL"]:
            loads[hour, columns] = old * value
            continue
        if in_sum[row] and len(old) > 1 and value != 0:
            is_unshared[row], shares = old.sum() == 0, old / old.sum()
        loads[hour, columns] = value * shares + (old if kind == CHANGES["CT_ADD"] else 0)
    changes.refuse(is_unshared, "Its buses have no load to share this by. Give them some.")
    if np.isnan(loads).any():
        column = np.isnan(loads).any(axis=0).argmax()
        lacking = np.array([column in columns for columns in members], bool)
        changes.refuse(lacking, "The network has no area {}. Correct it.", changes["CT_ROW"])
    return loads
