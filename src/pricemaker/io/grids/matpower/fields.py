"""Which fields a MATPOWER case must have, and what becomes of those that are not modelled."""

from collections.abc import Mapping

import numpy as np

from pricemaker.io.grids.keys import Feature
from pricemaker.io.grids.parts.left_out import LeftOut
from pricemaker.model.errors import InputError

_REQUIRED = {
    "baseMVA": "the base power, such as 100",
    "bus": "the table of buses",
    "gen": "the table of generators",
    "branch": "the table of branches",
    "gencost": "a cost for each generator, since a market needs offers",
}
_READ = {*_REQUIRED, "version", "dcline", "dclinecost", "genfuel", "if", "switch", "storage"}
_WITHOUT_EFFECT = {"areas", "bus_name", "gen_name", "gentype", "branch_name", "time_elapsed"}
_CHANGE_THE_ANSWER: dict[str, tuple[Feature, str]] = {
    "A": ("constraints", "extra linear constraints"),
    "N": ("constraints", "extra cost terms"),
    "buslink": ("devices", "a three-phase grid"),
    **dict.fromkeys(("busdc", "dcbus"), ("devices", "a meshed DC grid")),
}
_RESERVES = " MATPOWER, too, holds reserves only if asked; to hold some, give [[reserves]]."


def check_fields(case: Mapping[str, object], left_out: LeftOut) -> list[str]:
    """Refuse a case that cannot be modelled. Returns notes on the fields left out."""
    for field, meaning in _REQUIRED.items():
        if field not in case:
            raise InputError(f"The case has no mpc.{field}. Add {meaning}.")
    version, branch = case.get("version"), case["branch"]
    if version is None:  # a solved version 1 case has flows where version 2 has angle limits
        version = "1" if isinstance(branch, np.ndarray) and branch.shape[1:] == (15,) else "2"
    if isinstance(version, np.ndarray) and version.size == 1:
        version = f"{version.item():g}"
    if not isinstance(version, str) or version != "2":
        raise InputError(
            "mpc.version is not '2'. Load the case in MATPOWER and write it out with savecase."
        )
    filled = [field for field, value in case.items() if not _is_empty(value)]
    for field in filled:
        if field in _CHANGE_THE_ANSWER:
            feature, what = _CHANGE_THE_ANSWER[field]
            left_out.add(feature, what, [f"mpc.{field}"])
    known = {*_READ, *_WITHOUT_EFFECT, *_CHANGE_THE_ANSWER}
    unused = [field for field in filled if field not in known]
    names, remedy = ", ".join(f"mpc.{f}" for f in unused), _RESERVES * ("reserves" in unused)
    return [f"These fields of the case are not used: {names}.{remedy}"] if unused else []


def _is_empty(value: object) -> bool:
    return value.size == 0 if isinstance(value, np.ndarray) else value in ("", [], {})
