"""From a file to a series."""

from collections.abc import Container
from pathlib import Path

import numpy as np

from pricemaker.io.series.clocks import Clocks
from pricemaker.io.series.energy import by_the_hour
from pricemaker.io.series.exports import find_export, with_export_keys
from pricemaker.io.series.formats.detect import open_rows
from pricemaker.io.series.formats.records import RecordRows
from pricemaker.io.series.formats.rows import Rows
from pricemaker.io.series.keys import SeriesKeys
from pricemaker.io.series.layout.arrange import arrange
from pricemaker.io.series.layout.body import Body, Coded, NoRowsError, read_body
from pricemaker.io.series.layout.cells import with_unit
from pricemaker.io.series.layout.columns import choose_column, find_layout
from pricemaker.io.series.layout.header import find_header
from pricemaker.io.series.layout.headings import Headings
from pricemaker.io.series.layout.long import Used, series_of_rows, stated_unit
from pricemaker.io.series.layout.stack import stack_hours
from pricemaker.io.series.layout.units import Unit, unit_in
from pricemaker.io.series.series import Series
from pricemaker.model.errors import InputError


def read_series(
    path: Path,
    keys: SeriesKeys | None = None,
    frame: object = None,
    *,
    used: Used | None = None,
    years: Container[int] | None = None,
) -> Series:
    """A row for each of the file's hours, days or months. `line_up` deals with its gaps.

    A fault stops nothing if it lies in a series that `used` does not mark, or outside `years`.
    """
    keys = keys or SeriesKeys.model_construct(file=path.name)
    years = [keys.year] if keys.year else years
    with open_rows(path, keys, frame, of_hours=True) as rows:
        notes = list(rows.notes)
        try:
            return _Reading(rows, keys, None).series(used)
        except InputError as fault:
            if years is None:
                raise
            rows.notes[:] = notes
            rows.note(f"left out other years, which have a fault. {fault}")
            try:
                return _Reading(rows, keys, years).series(used)
            except NoRowsError:
                raise fault from None


class _Reading:
    def __init__(self, rows: Rows, keys: SeriesKeys, years: Container[int] | None) -> None:
        header = find_header(rows, keys, of_hours=True, last_line=keys.last_line)
        self._export = find_export(header, is_typed=isinstance(rows, RecordRows))
        keys = with_export_keys(keys, self._export, rows.separator)
        layout = find_layout(rows, header, keys)
        body = read_body(rows, header, layout, keys, years)
        if layout.across:
            header, layout, body = stack_hours(header, layout, body, layout.across, rows.path.stem)
        self._rows, self._keys, self._header, self._layout = rows, keys, header, layout
        self._body = body

    def series(self, used: Used | None) -> Series:
        rows, keys, header, layout = self._rows, self._keys, self._header, self._layout
        body, groups, clocks = self._chosen_rows(used)
        placement = clocks.place(self._export, groups)
        kept = np.ones(len(body.lines), bool) if placement.void is None else ~placement.void
        if not kept.any():
            raise InputError(f"{rows.path}: No row holds a number. Add a row for each hour.")
        table = arrange(rows, body, placement.timeline, groups, kept, keys, clocks.complain)
        timeline = placement.timeline.take(table.rows)
        if placement.lengths is not None:
            labels: tuple[str, ...] = ()
        elif placement.is_verbatim:
            written = body.texts[layout.time["stamp"]]
            labels = tuple(written.distinct[code] for code in written.codes[table.rows].tolist())
        else:
            labels = timeline.labels()
        unit = stated_unit(rows, header, layout, body, kept)
        names = groups.distinct if groups else [header.names[c] for c in layout.values]
        columns = layout.values * len(names) if groups else layout.values
        as_headed = placement.is_verbatim or not timeline.is_dated
        series = Series(
            rows.path,
            (header.names[layout.time["stamp"]] or "hour") if as_headed else "time",
            labels,
            tuple(with_unit(name, unit) for name in names),
            table.values,
            table.lines,
            rows.origin,
            timeline,
            keys,
            tuple(rows.notes),
            units=tuple(self._unit(c, name, unit) for c, name in zip(columns, names, strict=True)),
        )
        series = _without_faults(series, body, used, is_long=groups is not None)
        titles = [cell for cells in header.above for cell in cells]
        return by_the_hour(series, placement, table.rows, titles)

    def _chosen_rows(self, used: Used | None) -> tuple[Body, Coded | None, Clocks]:
        """The rows that the key `columns` keeps, and the series of each if the table is long."""
        rows, keys, header, layout = self._rows, self._keys, self._header, self._layout
        body = self._body
        clocks = Clocks(rows, header, layout, body, keys)
        stamps = np.unique(clocks.times.wall, return_inverse=True)[1]
        groups = series_of_rows(rows, header, layout, body, keys, stamps, used)
        if not keys.columns or layout.picked:
            return body, groups, clocks
        numeric = [header.names[column] for column in layout.values]
        if groups is None or self._names_the_values(groups, keys.columns, numeric):
            for name in keys.columns:
                choose_column(rows, numeric, name, f"{rows.origin} {header.line}", "columns")
            return body, groups if groups and len(groups.distinct) > 1 else None, clocks
        found = (
            choose_column(rows, groups.distinct, n, rows.path, "columns") for n in keys.columns
        )
        chosen = list(dict.fromkeys(found))
        codes = np.full(len(groups.distinct), -1)
        codes[chosen] = range(len(chosen))
        kept = codes[groups.codes] >= 0
        groups = Coded([groups.distinct[code] for code in chosen], codes[groups.codes[kept]])
        body = body.take(kept)
        return body, groups, Clocks(rows, header, layout, body, keys, clocks.times.take(kept))

    @staticmethod
    def _names_the_values(groups: Coded, wanted: list[str], numeric: list[str]) -> bool:
        is_series = any(map(Headings(groups.distinct).matching, wanted))
        return not is_series and all(map(Headings(numeric).matching, wanted))

    def _unit(self, column: int, name: str, in_a_column: str) -> Unit:
        """From the first place that states one, down to a cell such as 12 MWh."""
        header = self._header
        if name.isdigit() and name == header.names[column] and not header.units[column]:
            return unit_in(f"({in_a_column})") if in_a_column else Unit()
        in_cell = header.sample[0][column][-3:] if column < len(header.sample[0]) else ""
        texts = (
            f"({in_a_column})",
            f"({header.units[column]})",
            header.names[column],
            name,
            in_cell,
        )
        return next((unit for unit in map(unit_in, texts) if unit.text), Unit())


def _without_faults(series: Series, body: Body, used: Used | None, *, is_long: bool) -> Series:
    """Refuse a cell that is no finite number, or leave out its series if nothing uses that."""
    extremes = np.fmin.reduce(series.values, axis=None), np.fmax.reduce(series.values, axis=None)
    if not np.isinf(extremes).any():
        return series
    faulty = np.isinf(series.values)
    spoilt = np.asarray(faulty.any(axis=0))
    is_used = np.array(used(series.names) if used else [True] * len(spoilt))
    if not is_used.any() or (spoilt & is_used).any():
        faulty &= is_used | ~is_used.any()
        row, column = divmod(int(faulty.argmax()), len(spoilt))
        if fault := body.faults.get((series.line(row, column), 0 if is_long else column)):
            raise fault
        series.refuse(faulty, "is not a finite number. Give one.")
    return series.without(spoilt, "for cells that are not numbers")
