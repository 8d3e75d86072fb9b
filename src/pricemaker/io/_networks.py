"""Picks the reader of a network file. A new format is one more entry in `READERS`."""

from collections.abc import Callable
from pathlib import Path

from pricemaker.io._grid import Grid
from pricemaker.io._matpower._m_file import read_m_file
from pricemaker.io._text import require_file
from pricemaker.model._errors import InputError

READERS: dict[str, Callable[[Path], Grid]] = {".m": read_m_file}


def is_network(path: Path) -> bool:
    return path.suffix.lower() in READERS


def read_network(path: Path) -> Grid:
    require_file(path)
    if not is_network(path):
        raise InputError(
            f"{path}: This is not a known kind of network file. Give a MATPOWER case (.m)."
        )
    return READERS[path.suffix.lower()](path)
