import re
from pathlib import Path

from pricemaker.io._grid_parts import _limits as grids
from pricemaker.io._series import _limits as series
from pricemaker.io._study import _limits as study
from pricemaker.market._outages import MOST_PAIRS


def test_the_manual_states_the_limits_in_force():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = [int(figure.replace(",", "")) for figure in re.findall(r"\| ([\d,]+) \|\n", page)]
    modules = (vars(module).items() for module in (study, grids, series))
    in_force = [value for names in modules for name, value in names if name.isupper()]
    assert sorted(stated) == sorted([*in_force, MOST_PAIRS])
