"""EnergyPlus weather files, whose columns have fixed meanings and no headings."""

from collections.abc import Iterator
from itertools import dropwhile, islice, takewhile
from typing import NamedTuple

from pricemaker.io.series.formats.rows import Rows, TextRow


class _Field(NamedTuple):
    heading: str
    column: int
    missing: float  # this value or more marks a gap


_TIME = ["Year", "Month", "Day", "Hour Ending"]
_FIELDS = (
    _Field("Temperature (C)", 6, 99.9),
    _Field("GHI (W/m2)", 13, 9999),
    _Field("DNI (W/m2)", 14, 9999),
    _Field("DHI (W/m2)", 15, 9999),
    _Field("Wind Speed (m/s)", 21, 999),
)
_LAST_DETAIL, _DETAILS = "DATA PERIODS", 8  # rows
_HOURS_FROM_UTC = 8  # its cell in the first row


def is_epw(rows: Rows) -> bool:
    kinds = [row.cells[0] for row in islice(rows, _DETAILS)]
    return kinds[:1] == ["LOCATION"] and _LAST_DETAIL in kinds


class EpwRows(Rows):
    """The weather that bears on load and output, under headings."""

    def __init__(self, rows: Rows) -> None:
        super().__init__(rows.path, rows.origin)
        self._rows, self.separator, self.notes = rows, rows.separator, rows.notes
        details = list(takewhile(_is_above_the_periods, rows))
        periods = next(dropwhile(_is_above_the_periods, rows))
        if periods.cells[2:3] != ["1"]:
            raise self.error(periods.line, "Only one record an hour is read. Give an hourly file.")
        self.header_line = periods.line
        # PVGIS names the site's zone, but counts its hours in UTC.
        is_pvgis = any("Irradiance Time Offset" in cell for row in details for cell in row.cells)
        zone = ["0"] if is_pvgis else details[0].cells[_HOURS_FROM_UTC:][:1]
        self.titles = [["Time zone", *zone]]

    def __iter__(self) -> Iterator[TextRow]:
        rows = dropwhile(_is_above_the_periods, self._rows)
        yield TextRow(next(rows).line, [*_TIME, *(field.heading for field in _FIELDS)])
        for line, cells in rows:
            if len(cells) <= _FIELDS[-1].column + 1:
                raise self.error(line, "The record is cut short. Download the file again.")
            yield TextRow(line, [*cells[: len(_TIME)], *(_value(cells, f) for f in _FIELDS)])


def _is_above_the_periods(row: TextRow) -> bool:
    return row.cells[0] != _LAST_DETAIL


def _value(cells: list[str], field: _Field) -> str:
    cell = cells[field.column]
    return "" if cell.replace(".", "", 1).isdecimal() and float(cell) >= field.missing else cell
