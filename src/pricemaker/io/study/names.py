"""Finds what a name stands for, whatever its letter case and spacing."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cached_property
from unicodedata import normalize

from pricemaker.io.grids.grid import Grid, Names
from pricemaker.model.errors import InputError, suggestion

_WHOLE_NUMBER = re.compile(r"(\d+)\.0+")


def folded(name: str) -> str:
    """NFKC makes one of the encodings of an accent; tables may save bus 29 as 29.0."""
    plain = "".join(normalize("NFKC", name).casefold().split())
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(plain)) else plain


def matches(pattern: str, names: Iterable[str]) -> list[str]:
    """In the pattern, * matches anything."""
    wildcard = folded(pattern).replace("[", "[[]").replace("?", "[?]")
    return [name for name in names if fnmatchcase(folded(name), wildcard)]


class Spellings:
    """A name means itself, or else the one known name that differs in case and spaces alone."""

    def __init__(self, known: Iterable[str]) -> None:
        self.known = dict.fromkeys(known)

    @cached_property
    def _by_fold(self) -> dict[str, str]:
        folds = {name: folded(name) for name in self.known}
        counts = Counter(folds.values())
        return {fold: name for name, fold in folds.items() if counts[fold] == 1}

    def of(self, name: str) -> str:
        """The known spelling, or `name` if there is none."""
        return name if name in self.known else self._by_fold.get(folded(name), name)

    def __contains__(self, name: str) -> bool:
        return self.of(name) in self.known

    def require(self, name: str, missing: str) -> str:
        """`missing` starts the message if the name is unknown: 'There is no fuel'."""
        if name not in self:
            raise InputError(f"{missing} '{name}'. {suggestion(name, self.known)}")
        return self.of(name)


class Elements:
    """The buses, units or branches of a grid."""

    def __init__(self, names: Names) -> None:
        self.kind, self.count, self._names = names.kind, len(names.positions), names
        self._spellings = Spellings([*names.positions, *names.out_of_service])

    def __contains__(self, name: str) -> bool:
        return name in self._spellings

    @property
    def known(self) -> Iterable[str]:
        return self._spellings.known

    def is_off(self, name: str) -> bool:
        return self._spellings.of(name) in self._names.out_of_service

    def position(self, name: str) -> int:
        return self._names.position(self._spellings.of(name))

    def matching(self, pattern: str) -> list[int]:
        """The positions of a name, in which * matches anything."""
        if pattern in self or "*" not in pattern:
            return [self.position(pattern)]
        found = [self._names.positions[name] for name in matches(pattern, self._names.positions)]
        if not found:
            raise InputError(
                f"No {self.kind} in service matches '{pattern}'. Correct it, or remove it."
            )
        return found


class BranchFinder(Elements):
    """Also knows a branch by its ends: "8-30" is every branch between buses 8 and 30."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid.branch_names())
        self._branches, self._buses = grid.network.branches, Elements(grid.bus_names())

    def directed(self, name: str) -> dict[int, float]:
        """By position, 1 for a branch that points the way it is named and -1 for one against."""
        ends = self.ends(name)
        return self._between(*ends) if ends else {super().position(name): 1.0}

    def ends(self, name: str) -> tuple[str, str] | None:
        """The two buses, if that is how it is named."""
        for dash in () if name in self else re.finditer("[-\N{EN DASH}]", name):
            ends = name[: dash.start()], name[dash.end() :]
            if all(end in self._buses for end in ends):
                return ends
        return None

    def position(self, name: str) -> int:
        found = list(self.directed(name))
        if len(found) > 1:
            names = ", ".join(self._branches.names[branch] for branch in found)
            raise InputError(f"'{name}' stands for {names}. Name one of them.")
        return found[0]

    def _between(self, first: str, second: str) -> dict[int, float]:
        start, end = self._buses.position(first), self._buses.position(second)
        starts, ends = self._branches.from_bus, self._branches.to_bus
        signs = 1.0 * ((starts == start) & (ends == end)) - ((starts == end) & (ends == start))
        if not signs.any():
            raise InputError(f"No branch in service joins buses {first} and {second}. Correct one.")
        return {branch: float(signs[branch]) for branch in signs.nonzero()[0].tolist()}


def refuse_repeats(names: Sequence[str], taken: Iterable[str] = ()) -> None:
    seen = set(map(folded, taken))
    for name in names:
        if folded(name) in seen:
            raise InputError(f"The name '{name}' is used twice. Give each its own.")
        seen.add(folded(name))
