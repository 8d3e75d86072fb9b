"""The tables that give a transformer's or a shunt's figures at each step."""

from collections.abc import Sequence

import numpy as np

from pricemaker.io.grids.pandapower.tables import Tables
from pricemaker.io.grids.parts.elements import Elements
from pricemaker.model.arrays import Floats


def at_step(
    tables: Tables, table: str, elements: Elements, step: str, columns: Sequence[str]
) -> dict[str, Floats]:
    """Each column of `net.TABLE_characteristic_table`, for elements that all follow that table."""
    rows = tables.every(f"{table}_characteristic_table")
    keys = zip(rows.numbers("id_characteristic"), rows.numbers("step"), strict=True)
    row_of = {key: row for row, key in enumerate(keys)}
    wanted = zip(elements.numbers("id_characteristic_table"), elements.numbers(step), strict=True)
    found = np.array([row_of.get(key, -1) for key in wanted], np.int64)
    complaint = f"has no row for its {step} in net.{table}_characteristic_table. Add one."
    elements.refuse(found < 0, complaint)
    values = {column: rows.numbers(column, np.nan)[found] for column in columns}
    for column, numbers in values.items():
        elements.refuse(np.isnan(numbers), f"has no {column} in its characteristic. Give one.")
    return values


def with_tabled_taps(tables: Tables, trafo: Elements, impedances: Sequence[str]) -> Elements:
    """The transformers with their tables' impedances, and `voltage_ratio` and `angle_deg`."""
    tabled = trafo.flags("tap_dependency_table", False)
    if not tabled.any():
        return trafo
    columns = [*impedances, "voltage_ratio", "angle_deg"]
    numbers = {column: trafo.numbers(column, np.nan) for column in columns}
    for column, values in at_step(tables, "trafo", trafo.where(tabled), "tap_pos", columns).items():
        numbers[column][tabled] = values
    return trafo.with_numbers(numbers)
