"""What each series of a file is called in the study, and whether the study uses it."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cached_property
from pathlib import PurePath

from pricemaker.io.grids.grid import Grid
from pricemaker.io.series import Headings
from pricemaker.io.study.keys import (
    CandidateKeys,
    OutputKeys,
    PlantKeys,
    SourceKeys,
    StudyKeys,
)
from pricemaker.io.study.names import Elements, Spellings, folded
from pricemaker.model.errors import InputError

_WITH_A_UNIT = re.compile(r"(.+?) ?[(\[][kmg]?wh?[)\]]", re.IGNORECASE)


class Uses:
    """`kind` is a key of [hours]."""

    def __init__(self, keys: StudyKeys, grid: Grid) -> None:
        self.keys, self.grid = keys, grid
        sites: list[PlantKeys | CandidateKeys] = [*keys.plants, *keys.candidates]
        self._profiles = [site.profile for site in sites if site.profile]

    def names(self, kind: str, keys: SourceKeys, headings: Sequence[str]) -> list[str]:
        """By `name` or `rename`; else the part of a heading by which `columns` chose it."""
        if keys.name is not None:
            if len(headings) > 1:
                raise InputError(
                    f"{keys.file}: The key name is for one series, but there are "
                    f"{len(headings):,}. Choose one and name it with "
                    f'columns = {{ "{headings[0]}" = "{keys.name}" }}.'
                )
            return [keys.name]
        names, known = [self._without_unit(kind, name) for name in headings], Headings(headings)
        for part in keys.columns or ():
            found = known.matching(part) if known.find(part) is None else []
            if len(found) == 1 and not self._knows(kind, names[found[0]]):
                names[found[0]] = part
        spellings = Spellings(headings if keys.rename else ())
        for old, new in keys.rename.items():
            is_only_one = len(headings) == 1 and keys.columns == [old]
            names[0 if is_only_one else known.choose(spellings.of(old), keys.file, "rename")] = new
        return names

    def used(self, kind: str, keys: SourceKeys, headings: Sequence[str]) -> list[bool]:
        """A series that must name something counts as used, unless `rename` passes it over."""
        if keys.columns or not (keys.rename or may_be_spare(keys, kind)):
            return [True] * len(headings)
        names = self.names(kind, keys, headings)
        return [
            name != heading or self._knows(kind, name) or self._is_mistyped(kind, name)
            for name, heading in zip(names, headings, strict=True)
        ]

    def is_nameless(self, kind: str, keys: SourceKeys, names: Sequence[str]) -> bool:
        """Whether a file has one series, which nobody named and which names nothing."""
        if len(names) > 1 or keys.name or keys.rename:
            return False
        parts = [names[0], *re.findall(r"[^\W_]+", names[0])] if kind == "load" else names
        return not any(self._knows(kind, part) for part in parts) and not self._is_mistyped(
            kind, names[0]
        )

    def stem(self, kind: str, keys: SourceKeys) -> str | None:
        """The file's own name, if that names something."""
        stem = PurePath(keys.file.replace("\\", "/")).stem
        return stem if self._knows(kind, stem) and not stem.isdigit() else None

    def lacking(self, kind: str, keys: SourceKeys, supplied: Sequence[str]) -> list[str]:
        """The profiles or fuels that the study names and no series supplies."""
        wanted = [fuel.name for fuel in self.keys.fuels] if kind == "fuel_prices" else []
        if may_be_spare(keys, kind):
            own = self.grid.hours and self.grid.hours.availability
            wanted, supplied = self._profiles, [*supplied, *(own.names if own else ())]
        elif kind == "output":
            wanted = [plant.name for plant in self.keys.plants if plant.profile is None]
        known = Spellings(supplied)
        return list({folded(name): name for name in wanted if name not in known}.values())

    def _without_unit(self, kind: str, heading: str) -> str:
        """As 12 (kW) stands for bus 12."""
        found = _WITH_A_UNIT.fullmatch(heading)
        return (
            found[1]
            if found and not self._knows(kind, heading) and self._knows(kind, found[1])
            else heading
        )

    def _knows(self, kind: str, name: str) -> bool:
        if kind == "ratings" and "-" in name:  # a branch, by its ends
            return True
        return kind not in self._known or any(name in names for names in self._known[kind])

    def _is_mistyped(self, kind: str, name: str) -> bool:
        """Such a name is refused, with the one that it is like."""
        alike = (names.known for names in self._known.get(kind, ()))
        is_numbered = folded(name).removeprefix("gen").removeprefix("bus").isdigit()
        return is_numbered or any(get_close_matches(name, names, 1, 0.8) for names in alike)

    @cached_property
    def _known(self) -> dict[str, list[Elements | Spellings]]:
        """For the kinds whose series must name something."""
        grid, load = self.grid, self.keys.load
        units, profiles = Elements(grid.unit_names()), Spellings(self._profiles)
        plants = Spellings(plant.name for plant in self.keys.plants)  # the grid may lack them yet
        known: dict[str, list[Elements | Spellings]] = {
            "load": [Elements(grid.bus_names())],
            "availability": [units, plants, profiles],
            "output": [units, plants, profiles],
            "offers": [units, plants],
            "fuel_prices": [Spellings(fuel.name for fuel in self.keys.fuels)],
            "ratings": [Elements(grid.branch_names())],
        }
        if load.zones != "random" and load.zone_table is None:
            zones = (*grid.network.buses.areas, *grid.zones) if load.zones == "area" else load.zones
            known["zonal_load"] = [Spellings(zones)]
        return known


def may_be_spare(keys: SourceKeys, kind: str) -> bool:
    """A profile need not be followed, but MW of output need a unit or a capacity."""
    return kind == "availability" or (isinstance(keys, OutputKeys) and bool(keys.capacity_mw))
