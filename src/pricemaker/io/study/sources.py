"""Reads the series files of a study and lines them up, once for each future."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pricemaker.io.grids.grid import Grid
from pricemaker.io.series import Series, line_up, read_series
from pricemaker.io.study.columns import SeriesColumns
from pricemaker.io.study.context import Context
from pricemaker.io.study.keys import LARGEST, HoursKeys, SourceKeys, StudyKeys
from pricemaker.io.study.names import Spellings
from pricemaker.io.text import located
from pricemaker.model.arrays import Ints
from pricemaker.model.hours import Hours


@dataclass(frozen=True, eq=False)
class Source:
    """One file, on the study's hours."""

    keys: SourceKeys
    series: Series  # as in the file, so that it can name a faulty cell
    columns: SeriesColumns  # renamed and scaled


@dataclass(frozen=True, eq=False)
class Period:
    """The hours of one future."""

    labels: tuple[str, ...]
    label_name: str
    grid_rows: Ints  # of the grid's own hours, if it has any
    sources: dict[str, list[Source]]  # by key of [hours]


def read_every_series(context: Context, keys: StudyKeys) -> None:
    """Before any is used, so that a fault in one file does not hide those of the others."""
    for kind, files in keys.hours.files().items():
        if not keys.futures or not all(f.hours and kind in f.hours.given() for f in keys.futures):
            _read_each(context, "[hours]", kind, files)
    for own in (future.hours for future in keys.futures if future.hours):
        for kind, files in own.files().items():
            _read_each(context, "[futures.hours]", kind, files)


def _read_each(context: Context, section: str, kind: str, files: list[SourceKeys]) -> None:
    for keys in files:
        if not _is_change_table(kind, keys):  # which needs the grid
            with context.problems.noting():
                context.read(f"{section} {kind}", keys, read_series)


def _is_change_table(kind: str, keys: SourceKeys) -> bool:
    return kind in ("load", "zonal_load") and keys.file.lower().endswith(".m")


class SeriesReader:
    """Futures often share files, and each is read once."""

    def __init__(self, context: Context, grid: Grid) -> None:
        self._context, self._grid_hours = context, grid.hours
        self._grid = grid
        self._periods: dict[str, Period] = {}

    def period(self, common: HoursKeys, own: HoursKeys | None) -> Period:
        """A future's `own` keys replace the `common` ones of the same name."""
        if repr(own) not in self._periods:
            entries = []
            for kind, files in common.overridden(own).files().items():
                is_own = own is not None and kind in own.model_fields_set
                section = f"[futures.hours] {kind}" if is_own else f"[hours] {kind}"
                for keys in files:
                    if _is_change_table(kind, keys):
                        entries.append(self._change_table(section, keys))
                    else:
                        entries.append((kind, keys, self._context.read(section, keys, read_series)))
            self._periods[repr(own)] = self._line_up(entries)
        return self._periods[repr(own)]

    def _change_table(self, section: str, keys: SourceKeys) -> tuple[str, SourceKeys, Series]:
        """The table itself says whether it gives the loads of buses or of areas."""
        from pricemaker.io.grids.matpower.changes import read_changes

        def read(path: Path, keys: SourceKeys, _: object) -> tuple[str, Sequence[str], Series]:
            loads = read_changes(path, self._grid)
            return loads.key, loads.notes, read_series(path, keys, loads.frame)

        kind, notes, series = self._context.read(section, keys, read, self._grid.network.buses)
        self._context.notes += notes
        return kind, keys, series

    def _line_up(self, entries: list[tuple[str, SourceKeys, Series]]) -> Period:
        if not entries:
            hours = self._grid_hours or Hours()
            return Period(hours.labels, hours.label_name, np.arange(len(hours)), {})
        given = self._grid_hours.labels if self._grid_hours else None
        files = tuple(series for _, _, series in entries)
        lined = self._context.once((files, self._grid_hours), lambda: line_up(files, given))
        self._context.notes += lined.notes
        period = Period(lined.labels, lined.label_name, lined.kept, {})
        for (kind, keys, _), series in zip(entries, lined.series, strict=True):
            source = Source(keys, series, self._columns(keys, series))
            period.sources.setdefault(kind, []).append(source)
        return period

    def _columns(self, keys: SourceKeys, series: Series) -> SeriesColumns:
        if max(series.values.max(), -series.values.min()) > LARGEST:
            series.refuse(np.abs(series.values) > LARGEST, "is too large to be meant. Correct it.")
        known = Spellings(series.names)
        with located(f"{series.path}, rename"):
            new = {known.require(old, "There is no column"): to for old, to in keys.rename.items()}
        names = tuple(new.get(name, name) for name in series.names)
        columns = SeriesColumns(names, series.values, (keys.file,) * len(names))
        if keys.scale == 1:
            return columns
        self._context.steps.append(f"{keys.file}: multiplied by {keys.scale:g}.")
        return replace(columns, values=keys.scale * series.values)
