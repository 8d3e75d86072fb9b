"""A PyPSA network's tables, from either of its formats."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pricemaker.io.grids.parts.elements import Elements, positions
from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.model.errors import InputError

COMPONENTS = {
    "buses": "Bus",
    "lines": "Line",
    "transformers": "Transformer",
    "links": "Link",
    "generators": "Generator",
    "loads": "Load",
    "storage_units": "Storage unit",
    "stores": "Store",
    "processes": "Process",
    "global_constraints": "Global constraint",
    "line_types": "Line type",
    "transformer_types": "Transformer type",
}
_DISPATCH = ("p_min_pu", "p_max_pu", "p_set", "marginal_cost", "marginal_cost_quadratic")
_RAMPS = ("ramp_limit_up", "ramp_limit_down")
# The series that bear on dispatch. Those of a solved network's results are not read.
SERIES = {
    "generators": (*_DISPATCH, *_RAMPS),
    "links": (*_DISPATCH, *_RAMPS, "efficiency"),
    "loads": ("p_set",),
    "lines": ("s_max_pu",),
    "transformers": ("s_max_pu", "phase_shift"),
}
CURVES = (("generators", "marginal_cost"), ("links", "marginal_cost"), ("links", "efficiency"))
WEIGHTS = ("objective", "weightings")  # the second is that of old versions


class TimeTable(NamedTuple):
    names: tuple[str, ...]
    values: Floats  # snapshots x names


class Curve(NamedTuple):
    shares: Floats  # of p_nom
    values: Floats


@dataclass(frozen=True)
class Quantity:
    """An attribute of some elements. A time table overrides the static value, column by column."""

    static: Floats
    column: Ints  # of `values`, or -1
    values: Floats

    @property
    def timed(self) -> Bools:
        return self.column >= 0

    def of(self, element: int) -> Floats:
        """One value a snapshot, or one for all."""
        column = self.column[element]
        return self.values[:, column] if column >= 0 else self.static[element : element + 1]

    def first(self) -> Floats:
        return np.array([self.of(element)[0] for element in range(len(self.static))])

    def changes(self) -> Bools:
        series = map(self.of, range(len(self.static)))
        return np.array([len(np.unique(values)) > 1 for values in series], bool)


@dataclass(frozen=True)
class Tables:
    labels: tuple[str, ...]  # of the snapshots
    weights: Floats
    static: dict[str, Elements] = field(default_factory=dict)  # by key of COMPONENTS
    series: dict[tuple[str, str], TimeTable] = field(default_factory=dict)
    curves: dict[tuple[str, str], dict[str, Curve]] = field(default_factory=dict)
    sources: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def every(self, component: str) -> Elements:
        return self.static.get(component) or Elements.of_cells(COMPONENTS[component], (), {})

    def active(self, component: str) -> Elements:
        elements = self.every(component)
        return elements.where(elements.flags("active", True))

    def quantity(self, component: str, of: Elements, attribute: str, default: float) -> Quantity:
        """Gaps in a series are refused, unless the default is NaN, which means not set."""
        empty = TimeTable((), np.empty((len(self.labels), 0)))
        names, values = self.series.get((component, attribute), empty)
        what = f"The series {component}-{attribute}"
        if len(values) != len(self.labels):
            raise InputError(
                f"{what} has {len(values):,} rows for {len(self.labels):,} snapshots. "
                "Give it one for each."
            )
        spellings = {name.casefold(): name for name in self.every(component).names}
        known = set(self.every(component).names)
        names = tuple(n if n in known else spellings.get(n.casefold(), n) for n in names)
        if len(set(names)) < len(names):
            raise InputError(f"{what} has two columns of one name. Remove one.")
        if unknown := sorted(set(names) - known):
            raise InputError(
                f"{what} has a column '{unknown[0]}', which is not among the {component}. "
                "Correct or remove it."
            )
        columns = positions(names)
        column = np.array([columns.get(name, -1) for name in of.names], np.int64)
        if not np.isnan(default):
            gaps = np.append(~np.isfinite(values).all(axis=0), False)
            of.refuse(gaps[column], f"has a gap in its series of {attribute}. Fill it.")
        return Quantity(of.numbers(attribute, default), column, values)


def snapshot_label(text: str) -> str:
    """A time stamp as ISO 8601 to the minute. Other labels stay as they are."""
    try:
        moment = datetime.fromisoformat(text) if "-" in text else None
    except ValueError:
        return text
    return moment.isoformat(timespec="auto" if moment.second else "minutes") if moment else text


def several_markets(what: str) -> InputError:
    return InputError(
        f"The network has {what}, each a market of its own. Export one as a plain network."
    )
