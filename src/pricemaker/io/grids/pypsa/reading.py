"""What the readers of a network's components share: sizes, hourly amounts, refusals and notes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from pricemaker.io.grids.keys import Feature
from pricemaker.io.grids.parts.elements import Elements, positions
from pricemaker.io.grids.parts.left_out import LeftOut, listed
from pricemaker.io.grids.pypsa.tables import Tables
from pricemaker.io.grids.pypsa.versions import Version
from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.model.errors import InputError
from pricemaker.model.hours import Hourly
from pricemaker.model.operation import Amount

ROUNDING_MW = 1e-6
_HUGE = 1e12  # stands for no limit in a series, whose values must be finite


@dataclass(frozen=True)
class Reading:
    tables: Tables
    leave_out: Collection[Feature]
    left_out: LeftOut = field(default_factory=LeftOut)
    notes: list[str] = field(default_factory=list)
    named: dict[str, Floats] = field(default_factory=dict)  # becomes `Hours.named`

    def buses_of(self, elements: Elements, column: str = "bus") -> Ints:
        return elements.look_up(column, positions(self.tables.every("buses").names))

    def amount(self, name: str, values: Floats) -> Amount:
        """A number if it is the same in every snapshot, else the name of a new column."""
        return float(values[0]) if (values == values[0]).all() else self.column(name, values)

    def column(self, name: str, values: Floats) -> str:
        self.named[name] = np.broadcast_to(np.clip(values, -_HUGE, _HUGE), len(self.tables.labels))
        return name

    def drops(self, feature: Feature, what: str, names: Sequence[str], instead: str = "") -> bool:
        """Whether the study leaves out a feature that is modelled. If so, it gets a note."""
        if feature in self.leave_out:
            self.left_out.add(feature, what, names, instead)
        return feature in self.leave_out

    def sound(
        self, feature: Feature, elements: Elements, oddities: dict[str, Bools], instead: str = ""
    ) -> Bools:
        """The elements with none of these oddities, which are refused unless left out."""
        for what, odd in oddities.items():
            self.left_out.add(feature, what, elements.named(odd), instead)
        return ~np.asarray(np.logical_or.reduce(list(oddities.values())), bool)

    def counts(self, since: Version, attribute: str, names: Sequence[str]) -> bool:
        """Whether the file's version used an attribute. If not, those named get a note."""
        if self.tables.version < since and names:
            self.notes.append(
                f"Ignored the {attribute} of {listed(names)}, as did the optimisation of PyPSA "
                f"{self.tables.attributes['pypsa_version']}, which wrote the file."
            )
        return self.tables.version >= since

    def require_order(self, lowest: Floats, highest: Floats, complaint: str) -> None:
        if (crossed := lowest > highest + ROUNDING_MW * np.maximum(np.abs(highest), 1)).any():
            snapshot = self.tables.labels[int(crossed.argmax())]
            raise InputError(f"{complaint} at {snapshot}. Correct one of them.")

    def size(self, elements: Elements, column: str, nominal: Floats | None = None) -> Floats:
        """`p_nom`, `s_nom` or `e_nom`. In a solved network, what is extendable has its optimum."""
        nominal = elements.numbers(column, 0.0) if nominal is None else nominal
        extendable = elements.flags(f"{column}_extendable", False)
        chosen = elements.numbers(f"{column}_set", np.nan)
        least = np.fmax(elements.numbers(f"{column}_min", 0.0), chosen)
        most = np.fmin(elements.numbers(f"{column}_max", np.inf), chosen)
        optimum = elements.numbers(f"{column}_opt", 0.0)
        # An optimum outside the limits dates from before they were set.
        is_within = np.isclose(optimum, np.clip(optimum, least, most), rtol=1e-4, atol=1e-2)
        solved = extendable & is_within & self.tables.is_solved

        what = f"extendable {elements.kind.lower()} capacity"
        if names := elements.named(solved):
            self.notes.append(f"As solved, {what} ({listed(names)}) is fixed at {column}_opt.")
        instead = f"It is fixed at {column}, or the nearer of {column}_min and {column}_max."
        unknown = elements.named(extendable & ~solved & (least < most))
        self.left_out.add("expansion", f"{what} that PyPSA has not solved for", unknown, instead)
        size = np.where(extendable, np.clip(nominal, least, most), nominal)
        size = np.where(solved, np.maximum(optimum, 0), size)
        elements.refuse(size < -ROUNDING_MW, f"has a negative {column}. Give zero or more.")
        return np.asarray(np.maximum(size, 0))


def times(share: Floats, size: Floats | float) -> Floats:
    """No share of an infinite size is zero."""
    return np.where(share == 0, 0.0, share * size)


def hourly(series: dict[str, Floats], elements: Sequence[str] = ()) -> Hourly | None:
    if not series:
        return None
    columns = positions(tuple(series))
    column = np.array([columns.get(name, -1) for name in elements], np.int64)
    return Hourly(tuple(series), np.column_stack(list(series.values())), column)
