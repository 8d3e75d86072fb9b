"""Picks the reader of a network file or folder."""

from dataclasses import replace
from pathlib import Path

from pricemaker.io._grid import Grid
from pricemaker.io._matpower._m_file import read_m_file
from pricemaker.io._network_keys import NetworkKeys
from pricemaker.io._pglib import case_file, is_case_name
from pricemaker.io._text import require_file
from pricemaker.model._errors import InputError

NETWORK_KINDS = "a MATPOWER case (.m)"


def is_network(path: Path) -> bool:
    """Whether `path`, given in place of a study file, is for `read_bare_network`."""
    return path.suffix.lower() == ".m" or is_case_name(str(path))


def read_bare_network(path: Path) -> Grid:
    """A network given without a study file."""
    return read_network(NetworkKeys(file=str(path)), Path())


def read_network(keys: NetworkKeys | Path, folder: Path = Path()) -> Grid:
    """The network that a study names. `folder` holds the study file."""
    if isinstance(keys, Path):
        return read_bare_network(keys)
    path = folder / keys.file.replace("\\", "/")
    if is_case_name(keys.file) and not path.exists():
        path = case_file(keys.file)
    require_file(path)
    if not is_network(path):
        raise InputError(f"{path}: This is not a known kind of network file. Give {NETWORK_KINDS}.")
    return replace(read_m_file(path), sources=(path,))
