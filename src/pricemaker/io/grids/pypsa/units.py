"""Generators and storage on a fixed schedule, as the model's units and their series."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricemaker.io.grids.parts.costs import Cost, units_with
from pricemaker.io.grids.pypsa.reading import hourly
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError
from pricemaker.model.hours import Hourly
from pricemaker.model.network import Units


class Unit(NamedTuple):
    name: str
    bus: int
    fuel: str
    nominal: float  # MW, of which an hourly limit is a share
    lowest: Floats  # MW injected, by snapshot or for all
    highest: Floats  # of one sign
    cost: Cost
    offers: Floats | None = None  # by snapshot

    def split(self) -> tuple["Unit", "Unit"]:
        """What it supplies and what it draws, since availability cannot change a limit's sign."""
        low, high = self.lowest, self.highest
        supply = self._replace(lowest=np.maximum(low, 0), highest=np.maximum(high, 0))
        draw = self._replace(lowest=np.minimum(low, 0), highest=np.minimum(high, 0))
        return supply, draw._replace(name=f"{self.name} (draw)")


class UnitTables(NamedTuple):
    units: Units
    availability: Hourly | None
    minimum: Hourly | None
    offers: Hourly | None


def tabulate(units: Sequence[Unit], snapshots: int) -> UnitTables:
    min_mw, max_mw = np.zeros((2, len(units)))
    availability, minimum, offers = {}, {}, {}
    for place, unit in enumerate(units):
        low, high = unit.lowest, unit.highest
        max_mw[place] = high[0]
        if len(high) > 1:
            max_mw[place] = -unit.nominal if high.min() < 0 else unit.nominal
            availability[unit.name] = _shares(unit, max_mw[place])
        min_mw[place] = min(low.min(), max_mw[place])
        if (low.any() or min_mw[place]) and max(len(low), len(high)) > 1:
            minimum[unit.name] = np.broadcast_to(low, snapshots)
        if unit.offers is not None:
            offers[unit.name] = unit.offers
    names, fuels = tuple(unit.name for unit in units), tuple(unit.fuel for unit in units)
    bus = np.array([unit.bus for unit in units], np.int64)
    return UnitTables(
        units_with([unit.cost for unit in units], names, bus, min_mw, max_mw, fuels),
        *(hourly(series, names) for series in (availability, minimum, offers)),
    )


def _shares(unit: Unit, full: float) -> Floats:
    if np.isinf(full):
        raise InputError(f"Generator {unit.name} has an hourly limit. Give it a finite p_nom.")
    return unit.highest / full if full else np.zeros(len(unit.highest))
