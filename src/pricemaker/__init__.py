"""Where to build a power plant and how much, given that building moves the prices.

The names in `__all__` are the public interface. Modules that start with `_` are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pricemaker.model._errors import InputError, PricemakerError, SolverError

if TYPE_CHECKING:
    from pricemaker.invest._evaluate import Evaluation, evaluate
    from pricemaker.invest._solution import Solution
    from pricemaker.invest._solve import solve
    from pricemaker.io._study import load_study
    from pricemaker.market._clearing import Clearing, clear
    from pricemaker.model._study import Study

__version__ = "0.1.0"
__all__ = [
    "Clearing",
    "Evaluation",
    "InputError",
    "PricemakerError",
    "Solution",
    "SolverError",
    "Study",
    "clear",
    "evaluate",
    "load_study",
    "solve",
]

# Imported on first use, so that `pricemaker --help` does not wait for Numba and pandas.
_HOMES = {
    "Clearing": "market._clearing",
    "Evaluation": "invest._evaluate",
    "Solution": "invest._solution",
    "Study": "model._study",
    "clear": "market._clearing",
    "evaluate": "invest._evaluate",
    "load_study": "io._study",
    "solve": "invest._solve",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'pricemaker' has no attribute {name!r}")
        return getattr(import_module(f"pricemaker.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
