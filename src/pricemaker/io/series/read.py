"""From a file to a series."""

from pathlib import Path

import numpy as np

from pricemaker.io.series.exports import implied_zone, with_export_keys
from pricemaker.io.series.formats.detect import open_rows
from pricemaker.io.series.formats.rows import Rows
from pricemaker.io.series.keys import SeriesKeys
from pricemaker.io.series.layout.arrange import arrange
from pricemaker.io.series.layout.body import Body, Coded, read_body
from pricemaker.io.series.layout.cells import Headings, with_unit
from pricemaker.io.series.layout.columns import Layout, find_layout
from pricemaker.io.series.layout.header import Header, find_header
from pricemaker.io.series.layout.long import series_of_rows, stated_unit
from pricemaker.io.series.layout.stack import stack_hours
from pricemaker.io.series.series import Series
from pricemaker.io.series.time.columns import read_times
from pricemaker.io.series.time.dates import Column
from pricemaker.io.series.time.placing import Context, place_rows
from pricemaker.io.series.time.resample import to_hours
from pricemaker.io.series.time.zones import zone_in_heading
from pricemaker.io.text import excerpt
from pricemaker.model.arrays import Bools, Ints
from pricemaker.model.errors import InputError


def read_series(path: Path, keys: SeriesKeys | None = None, frame: object = None) -> Series:
    """A row for each of the file's hours, days or months. `line_up` deals with its gaps."""
    keys = keys or SeriesKeys.model_construct(file=path.name)
    with open_rows(path, keys, frame, of_hours=True) as rows:
        header = find_header(rows, keys, of_hours=True)
        keys = with_export_keys(keys, header, rows.separator)
        layout = find_layout(rows, header, keys)
        body = read_body(rows, header, layout, keys)
    if layout.across:
        header, layout, body = stack_hours(header, layout, body, layout.across, path.stem)
    series = _Assembly(rows, header, layout, body).series(keys)
    extremes = np.fmin.reduce(series.values, axis=None), np.fmax.reduce(series.values, axis=None)
    if np.isinf(extremes).any():
        series.refuse(np.isinf(series.values), "is not a finite number. Give one.")
    return series


class _Assembly:
    """Turns the cells that were read into a series, and can point at any of them."""

    def __init__(self, rows: Rows, header: Header, layout: Layout, body: Body) -> None:
        self._rows, self._header, self._layout, self._body = rows, header, layout, body
        self._time = {role: body.texts[column] for role, column in layout.time.items()}
        self._headings = {role: header.names[column] for role, column in layout.time.items()}

    def series(self, keys: SeriesKeys) -> Series:
        rows, header, body = self._rows, self._header, self._body
        columns = {role: (self._column(role), cells.codes) for role, cells in self._time.items()}
        times = read_times(columns, keys)
        stamps = np.unique(times.wall, return_inverse=True)[1]
        groups = series_of_rows(rows, header, self._layout, body, keys, stamps)
        placement = place_rows(times, self._context(keys, groups))
        kept = np.ones(len(stamps), bool) if placement.void is None else ~placement.void
        if groups is not None and keys.columns:
            groups = self._pick(groups, keys.columns)
            kept &= groups.codes >= 0
        if not kept.any():
            raise InputError(f"{rows.path}: No row holds a number. Add a row for each hour.")
        table = arrange(rows, body, placement.timeline, groups, kept, keys, self._complain)
        timeline = placement.timeline.take(table.rows)
        if placement.lengths is not None:
            labels: tuple[str, ...] = ()
        elif placement.is_verbatim:
            written = self._time["stamp"]
            labels = tuple(written.distinct[code] for code in written.codes[table.rows].tolist())
        else:
            labels = timeline.labels()
        names = groups.distinct if groups else [header.names[c] for c in self._layout.values]
        if unit := stated_unit(rows, header, self._layout, body, kept):
            names = [with_unit(name, unit) for name in names]
        as_headed = placement.is_verbatim or not timeline.is_dated
        series = Series(
            rows.path,
            (self._headings["stamp"] or "hour") if as_headed else "time",
            labels,
            tuple(names),
            table.values,
            table.lines,
            rows.origin,
            timeline,
            keys,
            tuple(rows.notes),
        )
        lengths = placement.lengths
        return series if lengths is None else to_hours(series, lengths[table.rows])

    def _column(self, role: str) -> Column:
        cells, heading = self._time[role], self._headings[role]

        def complain(row: int, complaint: str) -> InputError:
            text = excerpt(cells.distinct[cells.codes[row]])
            return self._rows.error(self._body.lines[row], f"{text} {complaint}", heading)

        return Column(heading, cells.distinct, cells.first_row, complain, self._rows.note)

    def _context(self, keys: SeriesKeys, groups: Coded | None) -> Context:
        heading = self._headings.get("clock", self._headings.get("stamp", ""))
        named_zone = zone_in_heading(" ".join(self._headings.values()))
        return Context(
            self._rows.path,
            keys,
            heading,
            named_zone or implied_zone(self._header, heading),
            np.zeros(len(self._body.lines), np.int64) if groups is None else groups.codes,
            self._is_blank,
            self._complain,
            self._rows.note,
        )

    def _pick(self, groups: Coded, wanted: list[str]) -> Coded:
        headings = Headings(groups.distinct)
        found = list(dict.fromkeys(headings.require(n, self._rows.path, "columns") for n in wanted))
        codes = np.full(len(groups.distinct), -1)
        codes[found] = range(len(found))
        return Coded([groups.distinct[code] for code in found], codes[groups.codes])

    def _is_blank(self, rows: Ints) -> Bools:
        return np.asarray(np.isnan(self._body.values[rows]).all(axis=1))

    def _complain(self, row: int, complaint: str) -> InputError:
        text = " ".join(cells.distinct[cells.codes[row]] for cells in self._time.values())
        return self._rows.error(self._body.lines[row], f"The hour {excerpt(text)} {complaint}")
