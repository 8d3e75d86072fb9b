"""Where to build a power plant and how much, given that building moves the prices.

The names in `__all__` are the public interface. Modules that start with `_` are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pricemaker.model._errors import InputError, PricemakerError, SolverError

if TYPE_CHECKING:
    from pricemaker.invest._assess import Assessment, assess
    from pricemaker.invest._evaluate import Evaluation, evaluate
    from pricemaker.invest._explain import Explanation, explain
    from pricemaker.invest._screen import Screening, screen
    from pricemaker.invest._solution import Solution
    from pricemaker.invest._solve import solve
    from pricemaker.io._runs import Run, load_run
    from pricemaker.io._study import load_study
    from pricemaker.market._clearing import Clearing, clear
    from pricemaker.market._parametric import parametric_market
    from pricemaker.model._study import Study
    from pricemaker.parametric._critical import CriticalRegion, ParametricProgram
    from pricemaker.report._figures import figures
    from pricemaker.report._page import write_report

__version__ = "0.1.0"
__all__ = [
    "Assessment",
    "Clearing",
    "CriticalRegion",
    "Evaluation",
    "Explanation",
    "InputError",
    "ParametricProgram",
    "PricemakerError",
    "Run",
    "Screening",
    "Solution",
    "SolverError",
    "Study",
    "assess",
    "clear",
    "evaluate",
    "explain",
    "figures",
    "load_run",
    "load_study",
    "parametric_market",
    "screen",
    "solve",
    "write_report",
]

# Imported on first use, so that `pricemaker --help` does not wait for Numba and pandas.
_HOMES = {
    "invest._assess": ("Assessment", "assess"),
    "invest._evaluate": ("Evaluation", "evaluate"),
    "invest._explain": ("Explanation", "explain"),
    "invest._screen": ("Screening", "screen"),
    "invest._solution": ("Solution",),
    "invest._solve": ("solve",),
    "io._runs": ("Run", "load_run"),
    "io._study": ("load_study",),
    "market._clearing": ("Clearing", "clear"),
    "market._parametric": ("parametric_market",),
    "model._study": ("Study",),
    "parametric._critical": ("CriticalRegion", "ParametricProgram"),
    "report._figures": ("figures",),
    "report._page": ("write_report",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"pricemaker.{home}"), name)
        raise AttributeError(f"module 'pricemaker' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
