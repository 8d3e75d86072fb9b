"""The tables of a pandapower file, read as plain JSON: no module that it names is imported."""

import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pricemaker.io.grids.parts.elements import Elements, positions
from pricemaker.io.text import read_text
from pricemaker.model.arrays import Bools, Ints
from pricemaker.model.errors import InputError

_REMEDY = "Write the file with pandapower.to_json."


class Tables:
    """Elements are named by their index here, as pandapower's tables refer to them."""

    def __init__(self, path: Path) -> None:
        try:
            content = json.loads(read_text(path))
            net = content.get("_object", content)
            self._net: dict[str, Any] = json.loads(net) if isinstance(net, str) else net
            known = isinstance(self._net, dict) and "bus" in self._net
        except InputError:
            raise
        except json.JSONDecodeError as error:
            place = f"line {error.lineno}, column {error.colno}"
            raise InputError(f"This is not valid JSON ({error.msg}: {place}). {_REMEDY}") from None
        except (ValueError, AttributeError, RecursionError):
            known = False
        if not known:
            raise InputError(f"This is not a pandapower network. {_REMEDY}")
        every_bus = self.every("bus")
        self.bus = every_bus.where(every_bus.flags("in_service", True))
        self._at = positions(every_bus.names, every_bus.flags("in_service", True))

    def every(self, table: str) -> Elements:
        if table not in self._net:
            return Elements.of_cells(f"net.{table} row", (), {})
        try:
            frame = json.loads(self._net[table]["_object"], parse_float=_whole_as_int)
            names = [str(label) for label in frame["index"]]
            cells = list(zip(*frame["data"], strict=True))
            columns = dict(zip(frame["columns"], cells, strict=True)) if names else {}
            if len(frame["data"]) != len(names):
                raise ValueError
        except (ValueError, TypeError, KeyError, RecursionError):
            raise InputError(f"The table net.{table} is damaged or too old. {_REMEDY}") from None
        return Elements.of_cells(f"net.{table} row", names, columns)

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

    def own_names(self, *tables: str) -> dict[tuple[str, str], str]:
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


def _whole_as_int(text: str) -> float | int:
    """pandas writes an index that passed through a column of floats as 3.0."""
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
