"""What a grid file holds that would change the answer, and is not modelled."""

import json
from collections.abc import Collection, Sequence

from pricemaker.io.grids.keys import Feature
from pricemaker.model.errors import InputError


def listed(names: Sequence[str], most: int = 4) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


class LeftOut:
    """Gathers all such things, so that one message names them."""

    def __init__(self) -> None:
        self._found: list[tuple[Feature, str, str]] = []

    def add(self, feature: Feature, what: str, names: Sequence[str], instead: str = "") -> None:
        """`instead` is a sentence on what becomes of the elements, if they stay."""
        if names:
            self._found.append((feature, f"{what} ({listed(names)})", instead))

    def settle(self, allowed: Collection[Feature]) -> list[str]:
        """Refuse what the study does not leave out. Returns a note on each of the rest."""
        refused = [what for feature, what, _ in self._found if feature not in allowed]
        if refused:
            features = json.dumps(sorted({*allowed, *(feature for feature, _, _ in self._found)}))
            raise InputError(
                f"Pricemaker does not model {'; '.join(refused)}. To study the grid without, "
                f"write in a study file: network = {{file = ..., leave_out = {features}}}"
            )
        return [f"Left out: {what}. {instead}".strip() for _, what, instead in self._found]
