"""A MATPOWER case as the text of an `.m` file."""

from collections.abc import Mapping

from pricemaker.io.grids.matpower.columns import BRANCH, BUS, COST, DCLINE, GEN
from pricemaker.model.arrays import Floats

_TABLES = {"bus": BUS, "gen": GEN, "branch": BRANCH, "gencost": COST, "dcline": DCLINE}


def case_text(name: str, description: str, case: Mapping[str, Floats]) -> str:
    """Numbers keep every digit, so reading the text gives back `case`."""
    lines = [f"function mpc = {name}", *(f"% {line}" for line in description.splitlines())]
    lines += ["mpc.version = '2';", f"mpc.baseMVA = {_number(case['baseMVA'].item())};"]
    for field, columns in _TABLES.items():
        if field in case:
            headings = list(columns)[: case[field].shape[1]]
            lines += ["", "%\t" + "\t".join(headings), f"mpc.{field} = ["]
            lines += ["\t" + "\t".join(map(_number, row)) + ";" for row in case[field].tolist()]
            lines.append("];")
    return "\n".join(lines) + "\n"


def _number(value: float) -> str:
    return repr(value).removesuffix(".0").replace("inf", "Inf")
