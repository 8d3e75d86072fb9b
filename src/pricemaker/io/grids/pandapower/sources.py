"""pandapower's tables as plain cells, from its JSON or from a network in memory.

No module that a file names is imported, and neither is pandapower.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pricemaker.io.text import read_text
from pricemaker.model.errors import InputError

_REMEDY = "Write the file with pandapower.to_json."
_OTHER_TOOLS = {  # by the fields at the top of their files
    "Egret": {"elements", "system"},
    "pglib-uc": {"thermal_generators", "time_periods"},
    "UnitCommitment.jl": {"Parameters", "Buses"},
    "PowerModels.jl": {"bus", "branch", "per_unit"},
    "the GO Competition": {"network", "time_series_input"},
}


class Frame(NamedTuple):
    """None and NaN stay apart, since pandapower reads them differently as flags."""

    labels: list[str]
    columns: dict[str, Sequence[object]]


Source = Callable[[str], Frame]  # by a table's name; an absent table is empty


def from_file(path: Path) -> Source:
    try:
        content = json.loads(read_text(path))
        net = content.get("_object", content)
        net = json.loads(net) if isinstance(net, str) else net
        fields = set(net) if isinstance(net, dict) else set()
    except InputError:
        raise
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"This is not valid JSON ({error.msg}: {place}). {_REMEDY}") from None
    except (ValueError, AttributeError, RecursionError):
        fields = set()
    for tool, marks in _OTHER_TOOLS.items():
        if marks <= fields:
            raise InputError(
                f"This is a JSON file of {tool}, which Pricemaker does not read. Give the grid as "
                "a MATPOWER case, and any commitment data in a [units] table."
            )
    if "bus" not in fields:
        raise InputError(f"This is not a pandapower network. {_REMEDY}")
    return lambda table: _decoded(table, net[table]) if table in net else Frame([], {})


def _decoded(table: str, stored: Any) -> Frame:
    try:
        frame = json.loads(stored["_object"], parse_float=lambda text: _plain(float(text)))
        index = [str(label) for label in frame["index"]]
        if len(frame["data"]) != len(index):
            raise ValueError
        cells = zip(*frame["data"], strict=True)
        columns: dict[str, Sequence[object]] = (
            dict(zip(frame["columns"], cells, strict=True)) if index else {}
        )
        for name, dtype in stored.get("dtype", {}).items():
            if name in columns and str(dtype).startswith("float"):
                columns[name] = [np.nan if cell is None else cell for cell in columns[name]]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(f"The table net.{table} is damaged or too old. {_REMEDY}") from None
    return Frame(index, columns)


def from_memory(net: Mapping[str, Any]) -> Source:
    import pandas as pd

    def frame(table: str) -> Frame:
        held = net.get(table, pd.DataFrame())
        if not isinstance(held, pd.DataFrame):
            raise InputError(f"net.{table} is not a DataFrame. Give a pandapower network.")
        columns: dict[str, Sequence[object]] = {
            str(name): [None if cell is pd.NA else _plain(cell) for cell in cells.tolist()]
            for name, cells in held.items()
        }
        return Frame([str(_plain(label)) for label in held.index.tolist()], columns)

    return frame


def _plain(cell: object) -> object:
    """An index that passed through a column of floats is 3.0. A cost's points become text."""
    if isinstance(cell, list | tuple | np.ndarray):
        with suppress(ValueError, TypeError):
            return json.dumps(np.array(cell, float).tolist())
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    return cell
