"""`mpc.if`: limits on the summed flow of groups of branches."""

from collections.abc import Mapping

import numpy as np

from pricemaker.io.grids.matpower.columns import INTERFACE_LIMITS, INTERFACE_MAP, CaseTable
from pricemaker.model.arrays import Bools
from pricemaker.model.errors import InputError
from pricemaker.model.network import Interface


def read_interfaces(case: Mapping[str, object], on: Bools, notes: list[str]) -> list[Interface]:
    """Their branches are counted among those that are `on`."""
    given = case.get("if", {})
    if not isinstance(given, dict):
        raise InputError("mpc.if is not a structure. Give it the fields map and lims.")
    fields = {f"if.{name}": value for name, value in given.items()}
    member = CaseTable.of(fields, "if.map", INTERFACE_MAP, "BRANCH")
    limit = CaseTable.of(fields, "if.lims", INTERFACE_LIMITS, "MAX")
    if len(limit) == 0:
        notes += ["mpc.if has no lims, so it limits nothing."] if len(member) else []
        return []
    rows, numbers = np.abs(member["BRANCH"]), limit["NUMBER"]
    is_known = np.isin(rows, np.arange(1, len(on) + 1))
    member.refuse(~is_known, "mpc.branch has no row {}. Correct it.", rows)
    complaint = "Interface {} has no branch in mpc.if.map. Give it some."
    limit.refuse(~np.isin(numbers, member["NUMBER"]), complaint, numbers)
    is_first = np.isin(np.arange(len(limit)), np.unique(numbers, return_index=True)[1])
    limit.refuse(~is_first, "Interface {} has limits already. Remove one row.", numbers)
    member = member.where(on[rows.astype(int) - 1])
    position = (np.cumsum(on) - 1)[np.abs(member["BRANCH"]).astype(int) - 1]
    found = []
    for number, least, most in zip(numbers, limit["MIN"], limit["MAX"], strict=True):
        if (own := member["NUMBER"] == number).any():
            terms = tuple(position[own].tolist()), tuple(np.sign(member["BRANCH"][own]).tolist())
            found.append(Interface(f"if{number:.15g}", *terms, float(least), float(most)))
    notes.append(
        f"The limits in mpc.if are used ({len(found)} with branches in service). MATPOWER leaves "
        "them out unless asked; remove mpc.if to do the same."
    )
    return found
