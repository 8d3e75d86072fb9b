"""The table of costs that goes with a raw file: a row for each generator, or for each step."""

from collections import defaultdict
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from pricemaker.io.grids.parts.costs import Cost, cost_of, polynomial, stepped
from pricemaker.io.grids.parts.left_out import listed
from pricemaker.io.grids.parts.limits import require_size
from pricemaker.io.series import LookupTable, read_table
from pricemaker.model.errors import InputError, suggestion

_COLUMNS = ("bus", "id", "price", "quadratic", "constant", "up_to_mw", "fuel")


def read_costs(
    path: Path, frame: object, known: Collection[str], notes: list[str]
) -> dict[str, tuple[Cost, str]]:
    """Each generator's cost and fuel, by its name: bus_id."""
    if frame is None:
        require_size(path)
    table = read_table(path, None, frame)
    notes += table.notes
    notes += _unused_columns(table)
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


def _unused_columns(table: LookupTable) -> list[str]:
    """A note on them. One that looks like a misspelling is refused."""
    found = {column: table.find(column) for column in _COLUMNS}
    absent = [column for column, spelling in found.items() if spelling is None]
    unused = [name for name in table.names if name and name not in found.values()]
    for name in unused:
        if meant := get_close_matches(name.lower(), absent, n=1, cutoff=0.7):
            raise InputError(
                f"{table.path}: The column '{name}' is not known. Did you mean '{meant[0]}'?"
            )
    return [f"{table.path.name}: these columns are not used: {listed(unused)}."] if unused else []


def _texts(table: LookupTable, column: str) -> list[str]:
    return table.texts(column) if table.find(column) else [""] * len(table.rows)


def _plain(text: str) -> str:
    """Without the quotes of a raw file, or the decimals of a spreadsheet."""
    return text.strip("' ").removesuffix(".0").upper()
