"""A MATPOWER case, or a change table, from its `.m` file."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pricemaker.io.grids.matlab.statements import returned_value
from pricemaker.io.grids.matlab.values import Value, scalar
from pricemaker.io.grids.matpower.columns import (
    BRANCH,
    BUS,
    BUS_TYPES,
    CHANGE,
    CHANGES,
    COST,
    COST_MODELS,
    DCLINE,
    GEN,
)
from pricemaker.io.text import read_text
from pricemaker.model.errors import InputError


def _variables(numbers: Mapping[str, int]) -> dict[str, Value]:
    return {name: scalar(number) for name, number in numbers.items()}


def _outputs(*numbers: int) -> list[Value]:
    return [scalar(number) for number in numbers]


# idx_brch and idx_gen return some columns out of their order in the table.
_FUNCTIONS: dict[str, list[Value]] = {
    "idx_bus": _outputs(*BUS_TYPES.values(), *BUS.values()),
    "idx_brch": _outputs(*range(1, 12), *range(14, 20), 12, 13, 20, 21),
    "idx_gen": _outputs(*range(1, 11), *range(22, 26), *range(11, 22)),
    "idx_cost": _outputs(*COST_MODELS.values(), *COST.values()),
    "idx_dcline": [_variables(DCLINE)],
    "idx_ct": _outputs(
        1, 2, 3, *range(1, 7), 4, 5, 6, 1, 2, 3, 7, 7, 8, *range(1, 7), 9, 10, -1, -2
    ),
}
_CONSTANTS = BUS_TYPES | BUS | BRANCH | GEN | COST_MODELS | COST | CHANGE | CHANGES
_SCRIPTS = {"define_constants": _variables(_CONSTANTS)}


def read_case(path: Path) -> dict[str, Value]:
    """The fields of the structure that the file would return."""
    case = returned_value(path, "mpc", _FUNCTIONS, _SCRIPTS)
    if isinstance(case, np.ndarray) and case.shape[1:] == (len(CHANGE),):
        raise InputError(
            f"{path}: This is a change table, not a case. In a study file, give the case as "
            "network and this file as [hours] zonal_load."
        )
    if not isinstance(case, dict):
        raise InputError(
            f"{path}: This is not a MATPOWER case. Give a file that sets mpc.bus, mpc.gen, "
            "mpc.branch and mpc.gencost."
        )
    return case


def read_change_table(path: Path) -> Value:
    table = returned_value(path, "chgtab", _FUNCTIONS, _SCRIPTS)
    if not isinstance(table, np.ndarray):
        raise InputError(f"{path}: This is not a change table. Give a file that sets chgtab.")
    return table


def read_case_with_fuels(path: Path) -> dict[str, Value]:
    """PGLib gives fuels only as comments on the generators' rows, such as `% NG`."""
    case, text = read_case(path), read_text(path, lossy=True)
    table = text.partition("\nmpc.gen = [")[2].partition("]")[0]
    fuels, gen = re.findall(r"; *% *([A-Z]+) *$", table, re.MULTILINE), case.get("gen")
    if "function mpc = pglib" in text and isinstance(gen, np.ndarray) and len(fuels) == len(gen):
        case.setdefault("genfuel", [[fuel] for fuel in fuels])
    return case
