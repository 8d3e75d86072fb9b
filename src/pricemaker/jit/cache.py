"""Compiled code on disk, so that it is compiled once.

Numba picks the folder: NUMBA_CACHE_DIR, else beside the source, else the user's cache. Its own
files will not do. They have no checksum, notice no edit to a callee in another file, and share an
index that two processes can leave pointing at the wrong code.
"""

import hashlib
import inspect
import pickle
import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

from pricemaker.model.progress import report_progress

_FOLDER = Path(__file__).parent
_SEAL_BYTES = hashlib.sha256().digest_size


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _KernelCache(function)
    except RuntimeError:  # no folder can be written
        return _NoCache()


class _KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        own_source = Path(inspect.getfile(function)).read_bytes()
        origin = _digest_of_kernel_sources() + own_source + numba.__version__.encode()
        self._cache_file = _SealedFiles(Path(self.cache_path), self._impl.filename_base, origin)

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = None
        with suppress(Exception):  # a missing, damaged or outdated file is only a miss
            # The public method first imports all of Numba's library, which kernels never call.
            compiled = self._load_overload(signature, context)
        if compiled is None:
            _announce("This happens once, and takes under a minute.")
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _NoCache(NullCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> None:
        _announce("To do so only once, set NUMBA_CACHE_DIR to a folder that can be written.")


class _SealedFiles:
    """One file for each signature and processor, headed by a digest of it and of its origin."""

    def __init__(self, folder: Path, stem: str, origin: bytes) -> None:
        self._folder, self._stem, self._origin = folder, stem, origin

    def load(self, key: Any) -> Any:
        contents = self._path(key).read_bytes()
        seal, payload = contents[:_SEAL_BYTES], contents[_SEAL_BYTES:]
        return pickle.loads(payload) if seal == self._seal(key, payload) else None

    def save(self, key: Any, compiled: Any) -> None:
        path, payload = self._path(key), dumps(compiled)
        draft = path.with_suffix(f".{secrets.token_hex(4)}.part")
        try:
            draft.write_bytes(self._seal(key, payload) + payload)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        name = hashlib.sha256(str(key).encode()).hexdigest()[:16]
        return self._folder / f"{self._stem}.{name}.nbc"

    def _seal(self, key: Any, payload: bytes) -> bytes:
        return hashlib.sha256(self._origin + str(key).encode() + payload).digest()


@cache
def _digest_of_kernel_sources() -> bytes:
    sources = (path.read_bytes() for path in sorted(_FOLDER.parent.rglob("*.py")))
    compiled = (text for text in sources if b"jit.compile import" in text)
    return hashlib.sha256(b"".join([(_FOLDER / "compile.py").read_bytes(), *compiled])).digest()


def _announce(detail: str) -> None:
    if threading.current_thread() is threading.main_thread():
        report_progress(f"Compiling the engine. {detail}")
