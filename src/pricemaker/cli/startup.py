"""A quick start and end for the command's own process. Callers of the library see none of it.

Imports make nearly a million objects that live until the end. Left alone, the garbage collector
would search them time and again as they are made, and once more at the exit.
"""

import atexit
import gc
import os
import sys
from importlib import import_module
from importlib.util import LazyLoader, find_spec, module_from_spec

_is_starting = False


def begin() -> None:
    global _is_starting
    _is_starting = True
    gc.disable()
    atexit.register(gc.freeze)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would search every package for them


def finish() -> None:
    """Call before long work, which needs the collector. It loads the market first."""
    global _is_starting
    if _is_starting:
        _is_starting = False
        for name in ("f2py", "testing"):  # SciPy reads every attribute of NumPy, and uses neither
            _defer("numpy", name)
        import_module("pricemaker.market")
        gc.freeze()
        gc.enable()


def _defer(package: str, name: str) -> None:
    """The submodule runs only if something in it is used."""
    if f"{package}.{name}" in sys.modules or not (spec := find_spec(f"{package}.{name}")):
        return
    assert spec.loader is not None
    spec.loader = LazyLoader(spec.loader)
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    setattr(sys.modules[package], name, module)
