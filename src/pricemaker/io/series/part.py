"""One file or sheet of a series: its rows as they stand, and the series that they hold."""

from collections.abc import Container
from dataclasses import dataclass, replace

import numpy as np

from pricemaker.io.series.exports import Export, find_export, with_export_keys
from pricemaker.io.series.formats.records import RecordRows
from pricemaker.io.series.formats.rows import Origin, Rows
from pricemaker.io.series.keys import SeriesKeys
from pricemaker.io.series.layout.body import Body, Coded, read_body
from pricemaker.io.series.layout.cells import with_unit
from pricemaker.io.series.layout.columns import Layout, choose_column, find_layout
from pricemaker.io.series.layout.dating import with_dates_in_rows
from pricemaker.io.series.layout.header import Header, find_header
from pricemaker.io.series.layout.headings import Headings
from pricemaker.io.series.layout.long import Used, series_of_rows, stated_unit
from pricemaker.io.series.layout.stack import stack_hours
from pricemaker.io.series.layout.units import Unit, unit_in


@dataclass(frozen=True, eq=False)
class Part:
    origin: Origin
    export: Export
    keys: SeriesKeys  # with those that the export implies
    header: Header
    layout: Layout
    body: Body
    groups: Coded | None  # each row's series, if the table is long; -1 if `columns` omits it
    names: list[str]  # of the series
    units: list[Unit]

    def without_omitted_rows(self) -> "Part":
        if self.groups is None or (kept := self.groups.codes >= 0).all():
            return self
        groups = Coded(self.groups.distinct, self.groups.codes[kept])
        return replace(self, body=self.body.take(kept), groups=groups)


class PartReader:
    """Finds a table's layout at once, and reads its rows when asked.

    `name` heads the values if the file gives them no heading.
    """

    def __init__(self, rows: Rows, keys: SeriesKeys, name: str, *, needs_dates: bool) -> None:
        is_typed = isinstance(rows, RecordRows)
        self._rows = rows = with_dates_in_rows(rows, keys, name, needs_dates=needs_dates)
        self.header = find_header(rows, keys, of_hours=True, last_line=keys.last_line)
        self._export = find_export(self.header, is_typed=is_typed)
        self._keys = with_export_keys(keys, self._export, rows.separator)
        self.layout = find_layout(rows, self.header, self._keys)
        self._name = name

    def read(self, used: Used | None, years: Container[int] | None) -> Part:
        rows, keys, header, layout = self._rows, self._keys, self.header, self.layout
        body = read_body(rows, header, layout, keys, years)
        if layout.across:
            header, layout, body = stack_hours(header, layout, body, layout.across, self._name)
        groups = series_of_rows(rows, header, layout, body, keys, used)
        if keys.columns and not layout.picked:
            groups = self._chosen(groups, keys.columns, [header.names[c] for c in layout.values])
        unit = stated_unit(rows, header, layout, body, groups)
        names = groups.distinct if groups else [header.names[c] for c in layout.values]
        columns = layout.values * len(names) if groups else layout.values
        stated = unit or (self._export.unit if layout.across else "")
        units = [_unit(header, c, name, stated) for c, name in zip(columns, names, strict=True)]
        origin = Origin(rows.path, rows.origin)  # which does not keep the file open
        origin.notes = rows.notes
        names = [with_unit(name, unit) for name in names]
        return Part(origin, self._export, keys, header, layout, body, groups, names, units)

    def _chosen(self, groups: Coded | None, wanted: list[str], numeric: list[str]) -> Coded | None:
        """The series of a long table that the key `columns` keeps."""
        rows = self._rows
        if groups is None or _names_the_values(groups, wanted, numeric):
            for name in wanted:
                choose_column(rows, numeric, name, rows.place(self.header.line), "columns")
            return groups if groups and len(groups.distinct) > 1 else None
        found = (choose_column(rows, groups.distinct, n, rows.path, "columns") for n in wanted)
        chosen = list(dict.fromkeys(found))
        codes = np.full(len(groups.distinct), -1)
        codes[chosen] = range(len(chosen))
        return Coded([groups.distinct[code] for code in chosen], codes[groups.codes])


def _names_the_values(groups: Coded, wanted: list[str], numeric: list[str]) -> bool:
    is_series = any(map(Headings(groups.distinct).matching, wanted))
    return not is_series and all(map(Headings(numeric).matching, wanted))


def _unit(header: Header, column: int, name: str, of_the_table: str) -> Unit:
    """From the first place that states one, down to a cell such as 12 MWh."""
    if name.isdigit() and name == header.names[column] and not header.units[column]:
        return unit_in(f"({of_the_table})") if of_the_table else Unit()
    in_cell = header.sample[0][column][-3:] if column < len(header.sample[0]) else ""
    texts = (f"({of_the_table})", f"({header.units[column]})", header.names[column], name, in_cell)
    return next((unit for unit in map(unit_in, texts) if unit.text), Unit())
