"""How kernels are compiled and cached.

Kernels never allocate, so they run without Numba's reference counting. All of their memory is
in `Record`s, which an entry point pins with `by_reference` and hands on as single pointers.
"""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar, cast, dataclass_transform

import numba
from numba.core import cgutils, types
from numba.core.caching import FunctionCache
from numba.core.types.containers import BaseNamedTuple
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_jitable,
    register_model,
)

from pricemaker.model._progress import report_progress

if TYPE_CHECKING:

    @dataclass_transform()
    class Record:
        """A named tuple of arrays and scalars. Kernels may assign to its scalars."""

        def _replace(self, **fields: object) -> Self: ...
else:
    Record = NamedTuple

Function = TypeVar("Function", bound=Callable[..., Any])
Fields = TypeVar("Fields", bound="Record")

_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_PACKAGE = Path(__file__).parent.parent


def kernel(function: Function) -> Function:
    """A function for other compiled functions to call."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A kernel small enough to be copied into each caller."""
    options = {"no_cfunc_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast(Function, register_jitable(**options)(function))


def entry_point(function: Function) -> Function:
    """A compiled function for Python to call. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder can be written: compile in every process
        dispatcher._cache = _KernelCache(function)
    return cast(Function, dispatcher)


@cache
def _digest_of_kernel_sources() -> str:
    sources = (path.read_bytes() for path in sorted(_PACKAGE.glob("[mp]a*/*.py")))
    compiled = (text for text in sources if b"parametric._compile import" in text)
    return hashlib.sha256(b"".join([Path(__file__).read_bytes(), *compiled])).hexdigest()


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba notices edits to the entry point's file only; this cache covers its callees too."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _digest_of_kernel_sources()

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = None
        with suppress(Exception):  # a damaged or outdated cache is only a miss
            compiled = super().load_overload(signature, context)
        if compiled is None and threading.current_thread() is threading.main_thread():
            report_progress("Compiling the engine. This happens once, and takes under a minute.")
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            try:
                super().save_overload(signature, compiled)
            except Exception:  # the index cannot be read: start a new one
                self.flush()
                super().save_overload(signature, compiled)


class _Reference(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Reference[{record.instance_class.__name__}]")

    @property
    def key(self) -> Any:
        return self.record

    def field(self, name: str) -> Any:
        kind = self.record.types[self.record.fields.index(name)]
        return _Reference(kind) if isinstance(kind, BaseNamedTuple) else kind

    def address(self, builder: Any, pointer: Any, name: str) -> Any:
        return cgutils.gep_inbounds(builder, pointer, 0, self.record.fields.index(name))


class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.record).get_value_type().as_pointer())


class _ReferenceFields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.field(name) if name in reference.record.fields else None


def _get_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    address = reference.address(builder, pointer, name)
    return address if isinstance(reference.field(name), _Reference) else builder.load(address)


def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    reference, given = signature.args
    value = context.cast(builder, arguments[1], given, reference.field(name))
    builder.store(value, reference.address(builder, arguments[0], name))


def _pin(typing_context: Any, record: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(record)(record), generate


register_model(_Reference)(_ReferenceModel)
infer_getattr(_ReferenceFields)
lower_getattr_generic(_Reference)(_get_field)
lower_setattr_generic(_Reference)(_set_field)

if TYPE_CHECKING:

    def by_reference(record: Fields) -> Fields:
        """Copy a record to the caller's stack, and point to it. Python sees no changed scalar."""
else:
    by_reference = intrinsic(_pin)
