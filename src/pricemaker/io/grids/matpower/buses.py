"""A case's buses, which its other tables name by number."""

import numpy as np

from pricemaker.io.grids.matpower.columns import BUS_TYPES, CaseTable
from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.model.errors import InputError


class BusIndex:
    """Finds buses by number. Numbers are labels: they have gaps and come in any order."""

    def __init__(self, bus: CaseTable) -> None:
        if len(bus) == 0:
            raise InputError("mpc.bus is empty. Add a bus.")
        numbers, kinds = bus["BUS_I"], bus["BUS_TYPE"]
        whole = (numbers == np.floor(numbers)) & (np.abs(numbers) < 1e15)
        bus.refuse(~whole, "The bus number {} is not a whole number. Correct it.", numbers)
        known = np.isin(kinds, list(BUS_TYPES.values()))
        bus.refuse(~known, "The bus type is {}. Use 1, 2, 3, or 4 for out of service.", kinds)
        self._sorted, self._rows = np.unique(numbers, return_index=True)
        repeated = np.ones(len(bus), bool)
        repeated[self._rows] = False
        bus.refuse(repeated, "The bus number {} is used twice. Give each bus its own.", numbers)
        self.in_service: Bools = kinds != BUS_TYPES["NONE"]

    def connects(self, table: CaseTable, *columns: str) -> Bools:
        """Which rows of `table` have all their buses in service."""
        ends = [self.in_service[self.row(table, column)] for column in columns]
        connected: Bools = np.logical_and.reduce(ends)
        return connected

    def position(self, table: CaseTable, column: str) -> Ints:
        """Positions among the buses in service."""
        positions: Ints = np.cumsum(self.in_service) - 1
        return positions[self.row(table, column)]

    def row(self, table: CaseTable, column: str) -> Ints:
        numbers = table[column]
        found = np.searchsorted(self._sorted, numbers).clip(max=len(self._sorted) - 1)
        complaint = f"{column} is {{}}, which is not in mpc.bus. Correct it, or add the bus."
        table.refuse(self._sorted[found] != numbers, complaint, numbers)
        rows: Ints = self._rows[found]
        return rows


def labels(numbers: Floats) -> tuple[str, ...]:
    return tuple(f"{number:.15g}" for number in numbers.tolist())
