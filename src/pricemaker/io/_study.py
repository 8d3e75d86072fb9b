"""Puts a study together from its files."""

from os import PathLike
from pathlib import Path

from pricemaker.io._grid import Grid
from pricemaker.io._hours import read_hours
from pricemaker.io._networks import is_network, read_network
from pricemaker.io._study_file import read_study_file
from pricemaker.io._study_keys import CandidateKeys, StudyKeys
from pricemaker.io._text import located, require_file
from pricemaker.model._errors import InputError
from pricemaker.model._hours import Hours
from pricemaker.model._investor import BuildLimit, Candidate, Investor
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
    with located(f"{path}, [investor] owns"):
        investor = _investor(keys, grid)
    notes = list(grid.notes)
    hours = read_hours(series_paths, grid, notes)
    candidates = []
    for number, candidate in enumerate(keys.candidates, 1):
        with located(f"{path}, [[candidates]] number {number}"):
            candidates.append(_candidate(candidate, grid, hours))
    sources = (path, network_path, *series_paths.values())
    return Study(grid.network, hours, rules, investor, tuple(candidates), sources, tuple(notes))


def _named_file(study: Path, key: str, name: str) -> Path:
    path = study.parent / name.replace("\\", "/")  # a study written on Windows works anywhere
    with located(f"{study}, {key}"):
        require_file(path)
    return path


def _investor(keys: StudyKeys, grid: Grid) -> Investor:
    units, owns, cap = grid.unit_names(), keys.investor.owns, keys.investor.max_total_mw
    if len(set(owns)) < len(owns):
        raise InputError(f"'{max(owns, key=owns.count)}' is listed twice. List it once.")
    everything = (1.0,) * len(keys.candidates)
    limits = () if cap is None else (BuildLimit("max_total_mw", everything, cap),)
    return Investor(owns=tuple(map(units.position, owns)), limits=limits)


def _candidate(keys: CandidateKeys, grid: Grid, hours: Hours) -> Candidate:
    if keys.profile is None and hours.availability and keys.name in hours.availability.names:
        raise InputError(
            f"The availability series has a column '{keys.name}', which the candidate of that "
            f'name does not follow. Add profile = "{keys.name}", or rename one of them.'
        )
    return Candidate(bus=grid.bus_names().position(keys.bus), **keys.model_dump(exclude={"bus"}))
