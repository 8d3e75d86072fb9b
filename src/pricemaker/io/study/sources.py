"""Reads the series files of a study and lines them up, once for each future."""

from dataclasses import dataclass, replace

import numpy as np

from pricemaker.io.grids.grid import Grid
from pricemaker.io.series import Series, line_up, read_series
from pricemaker.io.study.columns import SeriesColumns
from pricemaker.io.study.context import Context
from pricemaker.io.study.keys import LARGEST, HoursKeys, SourceKeys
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


class SeriesReader:
    """Futures often share files, and each is read once."""

    def __init__(self, context: Context, grid: Grid) -> None:
        self._context, self._grid_hours = context, grid.hours
        self._grid = grid
        self._files: dict[str, Series] = {}
        self._periods: dict[str, Period] = {}

    def period(self, common: HoursKeys, own: HoursKeys | None) -> Period:
        """A future's `own` keys replace the `common` ones of the same name."""
        if repr(own) not in self._periods:
            entries = []
            for kind, files in common.overridden(own).files().items():
                is_own = own is not None and kind in own.model_fields_set
                section = f"[futures.hours] {kind}" if is_own else f"[hours] {kind}"
                for keys in files:
                    if kind in ("load", "zonal_load") and keys.file.lower().endswith(".m"):
                        entries.append(self._change_table(section, keys))
                    else:
                        entries.append((kind, keys, self._read(section, keys)))
            self._periods[repr(own)] = self._line_up(entries)
        return self._periods[repr(own)]

    def _read(self, section: str, keys: SourceKeys) -> Series:
        if repr(keys) not in self._files:
            self._files[repr(keys)] = read_series(self._context.file(section, keys.file), keys)
        return self._files[repr(keys)]

    def _change_table(self, section: str, keys: SourceKeys) -> tuple[str, SourceKeys, Series]:
        """The table itself says whether it gives the loads of buses or of areas."""
        from pricemaker.io.grids.matpower.changes import read_changes

        path = self._context.file(section, keys.file)
        loads = read_changes(path, self._grid)
        self._context.notes += loads.notes
        return loads.key, keys, read_series(path, keys, loads.frame)

    def _line_up(self, entries: list[tuple[str, SourceKeys, Series]]) -> Period:
        if not entries:
            hours = self._grid_hours or Hours()
            return Period(hours.labels, hours.label_name, np.arange(len(hours)), {})
        given = self._grid_hours.labels if self._grid_hours else None
        lined = line_up([series for _, _, series in entries], given)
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
