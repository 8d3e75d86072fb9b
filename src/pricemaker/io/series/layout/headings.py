"""Finds a column by its name, or by a part of it that no other has."""

import re
from collections.abc import Sequence

from pricemaker.io.series.layout.cells import fold, listed, words
from pricemaker.model.errors import InputError, suggestion

_SHORTEST_PREFIX = 4


class Headings:
    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._exact = {name: index for index, name in enumerate(names)}
        self._folded: dict[str, list[int]] = {}

    def find(self, name: str) -> int | None:
        """The name as written or, failing that, folded."""
        if name in self._exact:
            return self._exact[name]
        if not self._folded:
            for index, known in enumerate(self._names):
                self._folded.setdefault(fold(known), []).append(index)
        alike = self._folded.get(fold(name), [])
        return alike[0] if len(alike) == 1 else None

    def matching(self, part: str) -> list[int]:
        """Those that fit best: in whole, but for a unit, in some words, in the start of a word.

        A number is never a part, so that bus 1 cannot mean bus 101 or "Hour 1".
        """
        if (index := self.find(part)) is not None:
            return [index]
        wanted = words(part)
        if not re.search(r"[^\W\d]", wanted):
            return []
        bare = [words(re.split(r"[(\[]", name)[0]) for name in self._names]
        if found := [index for index, name in enumerate(bare) if name == wanted]:
            return found
        spelled = [f" {words(name)} " for name in self._names]
        may_be_prefix = len(wanted) >= _SHORTEST_PREFIX and not wanted[-1].isdigit()
        for text in (f" {wanted} ", f" {wanted}")[: 1 + may_be_prefix]:
            if found := [index for index, name in enumerate(spelled) if text in name]:
                break
        return found

    def require(self, name: str, place: object, key: str = "") -> int:
        if (index := self.find(name)) is None:
            asked = f", which {key} names" if key else ""
            remedy = suggestion(name, filter(None, self._names))
            raise InputError(f"{place}: There is no column '{name}'{asked}. {remedy}")
        return index

    def choose(self, part: str, place: object, key: str) -> int:
        """As `require`, but a unique part of the name will do."""
        found = self.matching(part)
        if len(found) > 1:
            names = listed([self._names[index] for index in found], most=30)
            raise InputError(f"{place}: In {key}, '{part}' could be {names}. Give more of one.")
        return found[0] if found else self.require(part, place, key)
