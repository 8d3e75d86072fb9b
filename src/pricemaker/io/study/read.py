"""Puts a study together from its files."""

from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from pricemaker.io.grids.grid import Grid
from pricemaker.io.grids.read import NETWORK_KINDS, is_network, read_bare_network, read_network
from pricemaker.io.study.candidates import read_candidates
from pricemaker.io.study.columns import SeriesColumns
from pricemaker.io.study.commitment import notes_of_flat_prices, with_commitment
from pricemaker.io.study.connections import with_connections
from pricemaker.io.study.context import Context, some_of
from pricemaker.io.study.file import read_study_file
from pricemaker.io.study.hours import read_hours
from pricemaker.io.study.investor import read_investor
from pricemaker.io.study.limits import (
    MOST_BUSES,
    MOST_CANDIDATES,
    MOST_FUTURES,
    MOST_HOURS,
    limit,
)
from pricemaker.io.study.network import extend_grid
from pricemaker.io.study.periods import check_periods
from pricemaker.io.study.reserves import with_reserves
from pricemaker.io.study.rules import note_of_splitting, read_rules, splitting_outages
from pricemaker.io.study.storage import note_idle_series, with_storage
from pricemaker.io.study.suspects import reviewed
from pricemaker.io.text import located, require_file
from pricemaker.model.errors import InputError
from pricemaker.model.hours import Hours
from pricemaker.model.study import Study


@dataclass(frozen=True, eq=False)
class Reading:
    """A study, and what `pricemaker check` tells of how it was read."""

    study: Study
    grid: Grid
    columns: dict[str, SeriesColumns] = field(default_factory=dict)  # by key of [hours]
    steps: tuple[str, ...] = ()
    skipped_outages: tuple[str, ...] = ()


def load_study(path: str | PathLike[str]) -> Study:
    """Read a study file (TOML), or a bare network as a study with no investor.

    Raises `InputError`, whose message names the file, the place and the remedy.
    """
    return read_study(Path(path)).study


def read_study(path: Path) -> Reading:
    if is_network(path):
        grid = _within_limits(path, read_bare_network(path))
        sources = tuple(dict.fromkeys((path, *grid.sources) if path.exists() else grid.sources))
        hours = grid.hours or Hours()
        study = Study(grid.network, hours, grid.rules, sources=sources)
        study = replace(study, notes=(*grid.notes, *notes_of_flat_prices(study)))
        return Reading(reviewed(study, grid, {}), grid)
    require_file(path)
    if path.suffix.lower() not in (".toml", ".txt", ""):
        raise InputError(
            f"{path}: This is not a known kind of file. Give a study (.toml) or {NETWORK_KINDS}."
        )
    return _read_toml(path)


def _read_toml(path: Path) -> Reading:
    keys = read_study_file(path)
    with located(path):
        limit(len(keys.candidates), MOST_CANDIDATES, "candidates", "Shortlist them with `screen`.")
        limit(len(keys.futures), MOST_FUTURES, "futures", "Merge those that are alike.")
    with located(f"{path}, network"):
        grid = _within_limits(keys.network.file, read_network(keys.network, path.parent))
    context = Context(path, [path, *grid.sources], list(grid.notes))
    grid = extend_grid(context, keys, grid)
    rules = read_rules(context, keys, grid)
    hours, columns = read_hours(context, keys, grid)
    grid = with_commitment(context, keys, grid, hours, rules)
    grid = with_storage(context, keys, grid, hours)
    candidates = read_candidates(context, keys.candidates, grid, hours)
    investor = read_investor(context, keys.investor, grid, candidates)
    sources = tuple(dict.fromkeys(context.sources))
    study = Study(grid.network, hours, rules, investor, candidates, sources)
    study = with_connections(context, keys.connections, with_reserves(context, keys, grid, study))
    check_periods(context, keys.market, grid, study)
    note_idle_series(context, columns.get("series"), study)
    with located(path):
        skipped = splitting_outages(study)
    notes = [*context.notes, *_notes_of_fixed_costs(study), *notes_of_flat_prices(study)]
    notes += [note_of_splitting(skipped)] if skipped else []
    study = reviewed(replace(study, notes=tuple(dict.fromkeys(notes))), grid, columns, keys)
    return Reading(study, grid, columns, tuple(dict.fromkeys(context.steps)), tuple(skipped))


def _within_limits(name: Path | str, grid: Grid) -> Grid:
    with located(name):
        limit(len(grid.network.buses.names), MOST_BUSES, "buses", "Reduce the grid.")
        limit(len(grid.hours or ()), MOST_HOURS, "hours", "Use a sample of them, with weights.")
    return grid


def _notes_of_fixed_costs(study: Study) -> list[str]:
    scale, names = study.hours.offer_scale, study.network.units.names
    fixed = [names[unit] for unit in study.investor.true_costs if scale and scale.column[unit] >= 0]
    if not fixed:
        return []
    return [f"The offer of {some_of(fixed)} follows a fuel, but its entry in true_costs does not."]
