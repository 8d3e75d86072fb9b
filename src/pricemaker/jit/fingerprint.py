"""All that an entry point's machine code depends on, so that the cache is never stale.

Numba freezes into the code every kernel that is called and every global that is read. So the
fingerprint follows the names in the bytecode to the objects in memory, in whatever module they
are. An edit to anything else, or to a comment, leaves it as it is.
"""

from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

# What generates the code: the libraries, and this package as it was when it was imported.
_COMPILER = [module.__version__ for module in (numba, llvmlite, np)] + [
    path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.py"))
]


def fingerprint(function: Any, argument_types: tuple[Any, ...]) -> bytes:
    return repr([*_COMPILER, *_describe((function, *argument_types), (), {})]).encode()


def _describe(value: Any, names: tuple[str, ...], seen: dict[object, int]) -> Iterator[object]:
    """`names` are those that the code which reads the value uses, for a module's attributes."""
    value = getattr(value, "py_func", getattr(value, "_defn", value))  # entry point, intrinsic
    if isinstance(value, FunctionType | ModuleType):
        key = (value, names) if isinstance(value, ModuleType) else value
        yield value.__name__, seen.get(key)
        if key not in seen:
            seen[key] = len(seen)
            yield from _describe(*_parts_of(value, names), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _describe(value.co_consts, names, seen)
    elif isinstance(value, tuple | numba.types.BaseNamedTuple):
        # A record's type says nothing of the names of its fields, which fix their order.
        yield len(value), getattr(value, "_fields", getattr(value, "fields", None))
        for part in value:
            yield from _describe(part, names, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif callable(value):  # a record's class, an enum, or a function of NumPy's
        name = repr(value).partition(" at 0x")[0]
        yield name, getattr(value, "_fields", None), getattr(value, "__members__", None)
    else:
        yield repr(value)


def _parts_of(owner: Any, names: tuple[str, ...]) -> tuple[tuple[object, ...], tuple[str, ...]]:
    """What compiled code can take from a module or function, and the names by which it does."""
    if isinstance(owner, ModuleType):
        return tuple(vars(owner).get(name) for name in names), names
    parts = owner.__defaults__, *(cell.cell_contents for cell in owner.__closure__ or ())
    if not hasattr(owner, "jit_options"):  # a part of the compiler
        return (owner.__qualname__, *parts), ()
    names = _names_in(owner.__code__)
    read = (owner.__globals__.get(name) for name in names)
    return (owner.jit_options, owner.__code__, *parts, *read), names


def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = (_names_in(part) for part in code.co_consts if isinstance(part, CodeType))
    return sum(inner, code.co_names)
