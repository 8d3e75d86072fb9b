"""What the components know of each other: a plant's output, and its room for reserves."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pricemaker.market.formulation.builder import Builder, Owner
from pricemaker.market.formulation.linear import Linear, Number
from pricemaker.model.arrays import Ints


class Room(NamedTuple):
    """used + the reserves held <= capacity. In a store's MWh, each MW held takes more room."""

    owner: Owner
    used: Linear
    capacity: Number
    mwh_per_mwh: float = 0.0  # of its level, for each one that it may be asked to deliver or take


class Span(NamedTuple):
    """A step of a committed unit's offer: by hour, its column and the rows that tie it to `on`."""

    columns: Ints
    floor_rows: Ints | None  # without them, it is at least zero
    ceiling_rows: Ints | None  # or at most


@dataclass
class Plant:
    owner: Owner
    output: Linear
    rooms: dict[str, list[Room]]  # "up" and "down"
    minimum: Number = 0.0
    on: Linear | None = None  # these four are for a committed plant
    was_on: Linear | None = None
    starts: Linear | None = None
    spans: list[Span] = field(default_factory=list)
    held: dict[str, Linear] = field(default_factory=lambda: {"up": Linear(), "down": Linear()})


class Plants(dict[int, Plant]):
    """By their first column of `Opf`. One that no component has made runs between its limits."""

    def __init__(self, builder: Builder) -> None:
        self._builder, self._steps = builder, builder.opf.steps

    def steps_of(self, unit: int) -> Ints:
        """None, if it can never run."""
        return np.arange(*np.searchsorted(self._steps.unit, [unit, unit + 1]))

    def of_unit(self, unit: int) -> Plant | None:
        return self[int(steps[0])] if len(steps := self.steps_of(unit)) else None

    def limits(self, step: int) -> tuple[Number, Number]:
        _, lower, upper, _ = self._builder.terms
        if self._steps.is_steady[step]:
            return float(lower[0, 0, step]), float(upper[0, 0, step])
        return lower[:, :, step].copy(), upper[:, :, step].copy()

    def __missing__(self, first: int) -> Plant:
        is_unit = first < len(self._steps.unit)
        steps = self.steps_of(int(self._steps.unit[first])) if is_unit else np.array([first])
        lowest, highest = (sum(ends) for ends in zip(*map(self.limits, steps), strict=True))
        owner, output = self._builder.owner(first), self._builder.opf_columns(steps)
        rooms = {
            "up": [Room(owner, output, highest)],
            "down": [Room(owner, -1.0 * output, -lowest)],
        }
        self[first] = Plant(owner, output, rooms, lowest)
        return self[first]


@dataclass(frozen=True)
class Past:
    """What the hours before a period leave to it, where it does not wrap round."""

    hours_on: dict[int, float]  # by committed plant; negative for hours off
    output: dict[int, float]  # by unit
    level: dict[int, float]  # MWh, by the store's column of `Opf`
    wraps: bool = False
