"""Puts a study together from its files."""

from os import PathLike
from pathlib import Path

from pricemaker.io._hours import read_hours
from pricemaker.io._networks import is_network, read_network
from pricemaker.io._study_file import read_study_file
from pricemaker.io._study_investor import read_candidates, read_investor
from pricemaker.io._text import located, require_file
from pricemaker.model._errors import InputError
from pricemaker.model._study import MarketRules, Study


def load_study(path: str | PathLike[str]) -> Study:
    """Read a study file (TOML), or a bare network file as a study of its one hour.

    Raises `InputError`, whose message names the file, the place and the remedy.
    """
    path = Path(path)
    require_file(path)
    if is_network(path):
        grid = read_network(path)
        return Study(grid.network, sources=(path,), notes=grid.notes)
    if path.suffix.lower() not in (".toml", ".txt", ""):
        raise InputError(
            f"{path}: This is not a known kind of file. Give a study (.toml) or a MATPOWER "
            "case (.m)."
        )
    keys = read_study_file(path)
    network_path = _named_file(path, "network", keys.network)
    series_paths = {
        kind: _named_file(path, f"[hours] {kind}", name) for kind, name in keys.hours if name
    }
    grid = read_network(network_path)
    with located(f"{path}, [market]"):
        rules = MarketRules(**keys.market.model_dump())
    notes = list(grid.notes)
    hours = read_hours(series_paths, grid, notes)
    candidates = read_candidates(path, keys.candidates, grid, hours)
    investor = read_investor(path, keys.investor, grid, candidates)
    sources = (path, network_path, *series_paths.values())
    return Study(grid.network, hours, rules, investor, candidates, sources, tuple(notes))


def _named_file(study: Path, key: str, name: str) -> Path:
    path = study.parent / name.replace("\\", "/")  # a study written on Windows works anywhere
    with located(f"{study}, {key}"):
        require_file(path)
    return path
