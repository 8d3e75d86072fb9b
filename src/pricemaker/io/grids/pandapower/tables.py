"""A pandapower network's tables of elements."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pricemaker.io.grids.pandapower.sources import Frame, Source
from pricemaker.io.grids.parts.elements import Elements, positions
from pricemaker.io.grids.parts.left_out import listed
from pricemaker.model.arrays import Bools, Ints

Key = tuple[str, str]  # table and index

UNIT_TABLES = ("ext_grid", "gen", "sgen", "load")
_AT_ONE_BUS = (*UNIT_TABLES, "storage", "motor", "ward", "xward", "shunt")
# pandapower takes these flags by Python's truth: None is False, and NaN is True. Any other blank
# flag has its default.
_BY_TRUTH = {("gen", "controllable"), *((table, "in_service") for table in _AT_ONE_BUS)}


class Tables:
    """Elements are named by their index here, as pandapower's tables refer to them."""

    def __init__(self, source: Source) -> None:
        self.notes: list[str] = []
        self._source, self._read = source, dict[str, Elements]()
        every_bus = self.every("bus")
        self.bus = every_bus.where(every_bus.flags("in_service", True))
        self._at = positions(every_bus.names, every_bus.flags("in_service", True))

    def every(self, table: str) -> Elements:
        if table not in self._read:
            frame = self._source(table)
            self._settle_null_flags(table, frame)
            self._read[table] = Elements.of_cells(f"net.{table} row", *frame)
        return self._read[table]

    def _settle_null_flags(self, table: str, frame: Frame) -> None:
        for flag, cells in frame.columns.items():
            if (table, flag) in _BY_TRUTH and None in cells:
                frame.columns[flag] = [False if cell is None else cell for cell in cells]
                rows = [row for row, cell in zip(frame.labels, cells, strict=True) if cell is None]
                self.notes.append(
                    f"As in pandapower, a null {flag} is False: net.{table} row {listed(rows)}."
                )

    def in_service(self, table: str, *bus_columns: str) -> Elements:
        elements = self.every(table)
        return elements.where(self.serves(elements, *bus_columns))

    def serves(self, elements: Elements, *bus_columns: str) -> Bools:
        """Which elements are in service, with their buses."""
        serving = elements.flags("in_service", True)
        for column in bus_columns:
            serving &= self.at(elements, column) >= 0
        return serving

    def at(self, elements: Elements, column: str = "bus") -> Ints:
        """Positions among the buses in service, or -1."""
        return elements.look_up(column, self._at)

    def own_names(self, *tables: str) -> dict[Key, str]:
        """By table and index: the element's name, or where that is blank or shared, `gen3`."""
        given = {
            (table, index): name.strip()
            for table in tables
            for elements in [self.every(table)]
            for index, name in zip(elements.names, elements.texts("name"), strict=True)
        }
        uses = Counter([*given.values(), *("".join(key) for key in given)])
        return {
            key: name if name and uses[name] == 1 else "".join(key) for key, name in given.items()
        }


def among(elements: Elements, indices: Sequence[str]) -> Bools:
    chosen = set(indices)
    return np.array([index in chosen for index in elements.names], bool)
