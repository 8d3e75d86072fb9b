"""A raw file's buses, and the names that it gives to what joins them."""

import numpy as np

from pricemaker.io.grids.parts.elements import Elements, positions
from pricemaker.model.arrays import Bools, Ints
from pricemaker.model.errors import InputError


class BusIndex:
    def __init__(self, every: Elements) -> None:
        labels, kinds = numbers(every, "I"), every.numbers("IDE", 1.0)
        every.refuse(~np.isin(kinds, (1, 2, 3, 4)), "has a type other than 1, 2, 3 or 4. Give one.")
        self._at = positions(labels, kinds != 4)
        if len(self._at) < len(labels):
            Elements.of_cells("Bus", labels, {})  # refuses the one that is repeated
        self.table = every.where(kinds != 4)
        self.names = tuple(numbers(self.table, "I"))
        self.off = frozenset(labels) - set(self.names)
        if not self.names:
            raise InputError("The case has no bus in service. Add one.")

    def at(self, elements: Elements, column: str = "I") -> Ints:
        """Positions among the buses in service, or -1."""
        labels = numbers(elements, column)
        return Elements.of_cells(elements.kind, elements.names, {column: labels}).look_up(
            column, self._at
        )

    def serves(self, elements: Elements, status: str, *columns: str) -> Bools:
        states = elements.numbers(status, 1.0)
        elements.refuse(~np.isin(states, (0, 1, 2)), f"has a {status} other than 0 or 1. Give one.")
        serving: Bools = states != 0
        for column in columns:
            serving &= self.at(elements, column) >= 0
        return serving


def numbers(elements: Elements, column: str) -> list[str]:
    """Bus numbers as names. A minus sign only marks the metered end."""
    values = np.abs(elements.numbers(column))
    faulty = (values != np.floor(values)) | (values > 1e15)
    elements.refuse(faulty, f"needs a bus's number for {column}.")
    return [f"{value:.0f}" for value in values.tolist()]


def joined_names(elements: Elements, *columns: str, last: str = "CKT") -> tuple[str, ...]:
    """101_102_1: the buses, then the circuit or the machine's id."""
    parts = [numbers(elements, column) for column in columns]
    ids = [text or "1" for text in elements.texts(last)]
    return tuple(map("_".join, zip(*parts, ids, strict=True)))
