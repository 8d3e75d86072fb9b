"""Reads the series files that a study names. A fault in what it does not use stops nothing."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from pricemaker.io.grids.grid import Grid
from pricemaker.io.series import Series, read_series, years_of
from pricemaker.io.study.context import Context
from pricemaker.io.study.keys import HoursKeys, SourceKeys, StudyKeys
from pricemaker.io.study.uses import Uses
from pricemaker.model.errors import InputError

_NEVER_ENERGY = ("offers", "fuel_prices", "weights")


class Entry(NamedTuple):
    kind: str  # a key of [hours]
    keys: SourceKeys
    series: Series


def read_every_series(context: Context, keys: StudyKeys, grid: Grid | None) -> None:
    """Before any is used, so that a fault in one file does not hide those of the others."""
    uses, faulty = Uses(keys, grid) if grid else None, set()
    for own in {repr(f.hours): f.hours for f in keys.futures}.values() or [None]:
        entries: list[Entry] = []
        for section, kind, file in _files(keys, own):
            if not _is_change_table(kind, file) and repr(file) not in faulty:
                faulty.add(repr(file))
                with context.problems.noting():
                    entries.append(_read(context, section, kind, file, uses, entries))
                    faulty.remove(repr(file))


def read_entries(context: Context, uses: Uses, own: HoursKeys | None) -> list[Entry]:
    """Of one future, whose `own` keys replace those of the same name in [hours]."""
    entries: list[Entry] = []
    for section, kind, file in _files(uses.keys, own):
        if _is_change_table(kind, file):
            entries.append(_change_table(context, section, file, uses.grid))
        else:
            entries.append(_read(context, section, kind, file, uses, entries))
    return entries


def _files(study: StudyKeys, own: HoursKeys | None) -> Iterator[tuple[str, str, SourceKeys]]:
    for kind, files in study.hours.overridden(own).files().items():
        owner = "futures." * (own is not None and kind in own.model_fields_set)
        if any(year.hours and getattr(year.hours, kind) is files for year in study.years):
            owner = "years."
        for keys in files:
            yield f"[{owner}hours] {kind}", kind, keys


def _read(
    context: Context,
    section: str,
    kind: str,
    keys: SourceKeys,
    uses: Uses | None,
    earlier: list[Entry],
) -> Entry:
    if kind in _NEVER_ENERGY and keys.within_hour is None:
        keys = keys.model_copy(update={"within_hour": "mean"})
    try:
        return Entry(kind, keys, context.read(section, keys, read_series))
    except InputError:
        if uses is None:
            raise
    given = uses.grid.hours.labels if uses.grid.hours else None
    years = years_of([entry.series for entry in earlier], given)

    def read_what_is_used(path: Path, _: SourceKeys, frame: object) -> Series:
        return read_series(path, keys, frame, used=partial(uses.used, kind, keys), years=years)

    return Entry(kind, keys, context.read(section, keys, read_what_is_used, (uses, repr(years))))


def _is_change_table(kind: str, keys: SourceKeys) -> bool:
    return kind in ("load", "zonal_load") and keys.file.lower().endswith(".m")


def _change_table(context: Context, section: str, keys: SourceKeys, grid: Grid) -> Entry:
    """The table itself says whether it gives the loads of buses or of areas."""
    from pricemaker.io.grids.matpower.changes import read_changes

    def read(path: Path, keys: SourceKeys, _: object) -> tuple[str, Sequence[str], Series]:
        loads = read_changes(path, grid)
        return loads.key, loads.notes, read_series(path, keys, loads.frame)

    kind, notes, series = context.read(section, keys, read, grid.network.buses)
    context.notes += notes
    return Entry(kind, keys, series)
