"""Files whose first cell gives each row's type, as AEMO and ISO New England publish them."""

from collections.abc import Iterator
from itertools import islice, pairwise

from pricemaker.io.series.formats.rows import Rows, TextRow
from pricemaker.model.errors import InputError

_HEADERS, _DATA, _REMARKS = ("H", "I"), "D", ("C", "T")
_FIRST_HEADER_WITHIN = 20  # rows
_TABLE_NAME = 4  # cells of an I record, and of its D records, that come before the columns


def has_typed_records(rows: Rows) -> bool:
    kinds = (row.cells[0] for row in islice(rows, _FIRST_HEADER_WITHIN))
    return any(kind in _HEADERS and below == _DATA for kind, below in pairwise(kinds))


class RecordRows(Rows):
    """One table of the file, without the cells that give the type."""

    def __init__(self, rows: Rows, header_line: int | None) -> None:
        super().__init__(rows.path, rows.origin)
        self._rows, self.separator, self.notes = rows, rows.separator, rows.notes
        tables: dict[tuple[str, ...], int] = {}  # by header, its first line
        units: dict[int, list[str]] = {}
        last = TextRow(0, [""])
        for row in rows:
            if row.cells[0] == last.cells[0] == "H":
                units[last.line] = row.cells[1:]
            elif row.cells[0] in _HEADERS:
                tables.setdefault(tuple(row.cells), row.line)
            elif row.cells[0] in _REMARKS and not tables:
                self.titles.append(row.cells[1:])
            last = row
        chosen = [(names, line) for names, line in tables.items() if header_line in (None, line)]
        if len(chosen) != 1:
            choices = (f"{line} for {' '.join(names[1:3])}" for names, line in tables.items())
            raise InputError(
                f"{rows.path}: Choose one of its tables. Set header_line to {', '.join(choices)}."
            )
        self._names, self.header_line = chosen[0]
        self.units = units.get(self.header_line, [])

    def __iter__(self) -> Iterator[TextRow]:
        skipped = _TABLE_NAME if self._names[0] == "I" else 1
        is_chosen, last = False, ""
        for line, cells in self._rows:
            kind = cells[0]
            if kind in _HEADERS and not kind == last == "H":
                is_chosen = tuple(cells) == self._names
            elif is_chosen and not (len(kind) == 1 and kind.isupper()) and any(cells[1:]):
                raise self.error(line, "The row does not start with a type, such as D. Add one.")
            if line == self.header_line or (is_chosen and kind == _DATA):
                yield TextRow(line, cells[skipped:] or [""])
            last = kind
