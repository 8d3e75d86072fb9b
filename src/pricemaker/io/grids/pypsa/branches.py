"""PyPSA's lines and transformers."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pricemaker.io.grids.parts.branches import BranchRows, per_unit_susceptance
from pricemaker.io.grids.parts.elements import Elements, positions
from pricemaker.io.grids.parts.left_out import LeftOut
from pricemaker.io.grids.pypsa import standard_types as standard
from pricemaker.io.grids.pypsa.tables import Quantity, Tables
from pricemaker.io.grids.pypsa.unmodelled import capacity
from pricemaker.model.arrays import Bools, Floats, Ints, refuse
from pricemaker.model.hours import Hourly


def read_branches(tables: Tables, left_out: LeftOut) -> tuple[BranchRows, Hourly | None]:
    """The branches, and the hourly ratings of those that have reactance."""
    bus = tables.every("buses")
    line, transformer, at = (
        tables.active("lines"),
        tables.active("transformers"),
        positions(bus.names),
    )
    start, end = (
        np.concatenate([line.look_up(side, at), transformer.look_up(side, at)])
        for side in ("bus0", "bus1")
    )
    alternating = _alternating(bus, start, end)[start[: len(line)]]
    kilovolts = bus.positive("v_nom", 1.0)[start[: len(line)]]
    of_lines = per_unit_susceptance(kilovolts**2, _ohms(tables, line, alternating))
    of_transformers, shift, own_mva = _transformers(tables, transformer, left_out)

    mva = np.append(
        capacity(line, "s_nom", left_out), capacity(transformer, "s_nom", left_out, own_mva)
    )
    shares = (
        tables.quantity("lines", line, "s_max_pu", 1.0),
        tables.quantity("transformers", transformer, "s_max_pu", 1.0),
    )
    widest = np.append(
        np.where(alternating, line.numbers("v_ang_max", np.inf), np.inf),
        transformer.numbers("v_ang_max", np.inf),
    )
    rows = BranchRows(
        unique_names(tables, "lines", line) + unique_names(tables, "transformers", transformer),
        start,
        end,
        susceptance=np.append(of_lines, of_transformers),
        shift=np.radians(np.append(np.zeros(len(line)), shift)),
        rating=mva * np.append(shares[0].static, shares[1].static),
        min_angle=-np.radians(widest),
        max_angle=np.radians(widest),
    )
    return rows, _ratings(rows, mva, shares)


def unique_names(tables: Tables, component: str, elements: Elements) -> tuple[str, ...]:
    """A line, a transformer and a link may share a name in PyPSA; then each gains its kind."""
    others = {"lines", "transformers", "links"} - {component}
    taken = {name for other in others for name in tables.every(other).names}
    return tuple(f"{elements.kind} {name}" if name in taken else name for name in elements.names)


def _alternating(bus: Elements, start: Ints, end: Ints) -> Bools:
    """Whether each bus's island is AC, which its first bus decides."""
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(len(bus), len(bus)))
    island = connected_components(graph, directed=False)[1]
    first = np.unique(island, return_index=True)[1]
    return bus.equal("carrier", "AC", "")[first][island]


def _type_figures(
    elements: Elements, own: Elements, columns: tuple[str, ...], known: dict[str, tuple[float, ...]]
) -> Floats:
    """Columns x elements: the figures of each element's type, or NaN where it has none."""
    rows = zip(*(own.numbers(column, 0.0).tolist() for column in columns), strict=True)
    types = {"": (np.nan,) * len(columns)} | known | dict(zip(own.names, rows, strict=True))
    chosen = elements.look_up("type", positions(tuple(types)), own.kind.lower())
    return np.array(list(types.values()))[chosen].T


def _ohms(tables: Tables, line: Elements, alternating: Bools) -> Floats:
    """What shares the flows: reactance, or resistance in a DC grid. A type overrides both."""
    per_km = _type_figures(
        line, tables.every("line_types"), standard.LINE_COLUMNS, standard.LINE_TYPES
    )
    typed = per_km * line.numbers("length", 0.0) / line.numbers("num_parallel", 1.0)
    given = [line.numbers("r", 0.0), line.numbers("x", 0.0)]
    resistance, reactance = np.where(line.equal("type", ""), given, typed)
    return np.asarray(np.where(alternating, reactance, resistance), float)


def _transformers(
    tables: Tables, transformer: Elements, left_out: LeftOut
) -> tuple[Floats, Floats, Floats]:
    """Susceptance = s_nom / (x tap); the shift in degrees; and s_nom."""
    own_types, plain = tables.every("transformer_types"), transformer.equal("type", "")
    mva, vsc, vscr, type_shift, neutral, step = _type_figures(
        transformer, own_types, standard.TRANSFORMER_COLUMNS, standard.TRANSFORMER_TYPES
    )
    type_reactance = np.sqrt(vsc**2 - vscr**2) / 100 / transformer.numbers("num_parallel", 1.0)
    type_tap = 1 + (transformer.numbers("tap_position", 0.0) - neutral) * step / 100
    mva = np.where(plain, transformer.numbers("s_nom", 0.0), mva)
    transformer.refuse(~(mva > 0), "needs a positive s_nom, the base of its reactance.")
    reactance = np.where(plain, transformer.numbers("x", 0.0), type_reactance)
    tap = np.where(plain, transformer.positive("tap_ratio", 1.0), type_tap)

    shift = tables.quantity("transformers", transformer, "phase_shift", 0.0)
    shift = replace(shift, static=np.where(plain, shift.static, type_shift))
    free = transformer.numbers("phase_shift_min", 0.0) < transformer.numbers("phase_shift_max", 0.0)
    moves = free | shift.changes()
    instead = "They keep their static phase_shift."
    left_out.add("devices", "phase shifts that change", transformer.named(moves), instead)
    degrees = np.where(moves, shift.static, shift.first())
    return per_unit_susceptance(mva, reactance, tap), degrees, mva


def _ratings(rows: BranchRows, mva: Floats, shares: tuple[Quantity, Quantity]) -> Hourly | None:
    timed = np.append(shares[0].timed, shares[1].timed) & np.isfinite(mva)
    if not timed.any():
        return None
    tie = np.isinf(rows.susceptance)
    refuse(timed & tie, "Branch", rows.names, "has hourly limits and no reactance. Give it one.")
    series = [share.of(element) for share in shares for element in range(len(share.static))]
    chosen = np.flatnonzero(timed).tolist()
    return Hourly(
        tuple(rows.names[branch] for branch in chosen),
        np.column_stack([series[branch] * mva[branch] for branch in chosen]),
        np.where(timed, np.cumsum(timed) - 1, -1)[~tie],
    )
