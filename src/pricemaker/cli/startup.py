"""A quick start and end for the command's own process. Callers of the library see none of it.

Imports make nearly a million objects that live until the end. Left alone, the garbage collector
would search them time and again as they are made, and once more at the exit.
"""

import atexit
import dataclasses
import gc
import os
import sys
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from typing import Any

_is_starting = False


def begin() -> None:
    global _is_starting
    _is_starting = True
    gc.disable()
    atexit.register(gc.freeze)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would search every package for them
    _defer_dataclass_methods()
    for name in ("yaml", "pydoc"):  # Numba and SciPy import these, and seldom use them
        _defer(name)


def finish() -> None:
    """Call before long work, which needs the collector. It loads the market first."""
    global _is_starting
    if _is_starting:
        _is_starting = False
        for name in ("ctypeslib", "f2py", "testing"):  # SciPy reads every attribute of NumPy
            _defer(f"numpy.{name}")
        import_module("pricemaker.market")
        gc.freeze()
        gc.enable()


def _defer_dataclass_methods() -> None:
    """Compile each method but `__init__` when it is first called. Most never are.

    Python 3.11 and 3.12 compile them one by one. Later versions are quicker, and are left alone.
    """
    if sys.version_info >= (3, 13) or not (create := vars(dataclasses).get("_create_fn")):
        return

    def deferred(name: str, *parts: Any, **options: Any) -> Callable[..., Any]:
        compiled = cache(partial(create, name, *parts, **options))

        def method(*arguments: object) -> Any:
            return compiled()(*arguments)

        method.__name__ = name
        return compiled() if name == "__init__" else method

    vars(dataclasses)["_create_fn"] = deferred


def _defer(name: str) -> None:
    """The module runs only if something in it is used. A `LazyLoader` runs at the next import."""
    if name in sys.modules or not (spec := find_spec(name)) or not (loader := spec.loader):
        return
    module = sys.modules[name] = module_from_spec(spec)

    def run_and_get(attribute: str) -> Any:
        del vars(module)["__getattr__"]
        loader.exec_module(module)
        return getattr(module, attribute)

    vars(module)["__getattr__"] = run_and_get
    package, _, child = name.rpartition(".")
    if package:
        setattr(sys.modules[package], child, module)
