"""The table of costs that goes with a raw file: a row for each generator, or for each step."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import numpy as np

from pricemaker.io._grid_parts._costs import Cost, cost_of, polynomial, stepped
from pricemaker.io._grid_parts._limits import require_size
from pricemaker.io._series import Table, read_table
from pricemaker.model._errors import InputError, suggestion

_COLUMNS = ("bus", "id", "price", "quadratic", "constant", "up_to_mw", "fuel", "name", "note")


def read_costs(path: Path, known: Collection[str]) -> dict[str, tuple[Cost, str]]:
    """Each generator's cost and fuel, by its name: bus_id."""
    require_size(path)
    table = read_table(path)
    for name in set(table.names) - {table.find(column) for column in _COLUMNS}:
        raise InputError(f"{path}: The column '{name}' is not known. {suggestion(name, _COLUMNS)}")
    rows = defaultdict(list)
    for row, (bus, machine) in enumerate(zip(table.texts("bus"), _texts(table, "id"), strict=True)):
        name = f"{_plain(bus)}_{_plain(machine) or 1}"
        if name not in known:
            raise InputError(
                f"{table.place(row)}: The case has no generator {name}. {suggestion(name, known)}"
            )
        rows[name].append(row)

    price, fuels = table.numbers("price"), _texts(table, "fuel")
    quadratic, constant, up_to = (
        table.numbers(column, blank=blank) if table.find(column) else np.full(len(price), blank)
        for column, blank in (("quadratic", 0.0), ("constant", 0.0), ("up_to_mw", np.nan))
    )
    costs = {}
    for name, own in rows.items():
        first = own[0]
        with cost_of(name, table.place(own[-1])):
            if len(own) == 1:
                cost = polynomial([constant[first], price[first], quadratic[first]])
            elif np.isnan(up_to[own]).any() or quadratic[own].any() or constant[own[1:]].any():
                raise InputError(
                    "has several rows. For steps, give each its up_to_mw, no quadratic term, "
                    "and a constant only on the first."
                )
            else:
                rising = sorted(own, key=up_to.__getitem__)
                cost = stepped(
                    [min(0.0, up_to[rising[0]] - 1), *up_to[rising]], price[rising].tolist()
                )
                cost = cost._replace(constant=cost.constant + constant[first])
        costs[name] = cost, fuels[first]
    return costs


def _texts(table: Table, column: str) -> list[str]:
    return table.texts(column) if table.find(column) else [""] * len(table.rows)


def _plain(text: str) -> str:
    """Without the quotes of a raw file, or the decimals of a spreadsheet."""
    return text.strip("' ").removesuffix(".0").upper()
