"""Totals, legends and footnotes, which may only follow a table's last hour."""

import re

from pricemaker.io.series.formats.rows import Rows, TextRow
from pricemaker.io.series.layout.cells import is_number, is_stamp
from pricemaker.io.series.layout.columns import Layout
from pricemaker.io.series.layout.header import Header
from pricemaker.io.text import excerpt
from pricemaker.model.errors import InputError
from pricemaker.model.words import count_of

TOTALS = re.compile(
    r"((grand|annual) )?(totals?|sum|summe|average|avg|mean|min|max|minimum|maximum):?( \d{4})?"
)
_WORD = re.compile(r"[^\W\d_]{3}")
_DAMAGED = re.compile(r"#|\d+[-/.]\w+[-/.]")  # a spreadsheet's error, or the start of a date


class Trailer:
    def __init__(self, rows: Rows, header: Header, layout: Layout) -> None:
        self._rows, self._width, self._values = rows, header.width, layout.values
        self._time = min(layout.time.values())
        self._is_dated = is_stamp(header.sample[0][self._time])
        tags = {cells[0] for cells in header.sample[:3]}
        self._tag = tags.pop() if self._time and len(tags) == 1 else None  # that starts each row
        self.held: list[TextRow] = []

    def takes(self, row: TextRow, last: TextRow | None) -> bool:
        """Hold the row back if it is no hour. `last` is the latest that was one."""
        if is_remark := self._is_remark(row, last):
            self.held.append(row)
        return is_remark

    def close(self) -> None:
        if self.held:
            count, first = count_of(len(self.held), "row"), excerpt(self.held[0].cells[0])
            self._rows.note(f"skipped {count} below the table, from {first}.")
        self.held = []

    def refusal(self) -> InputError:
        """For an hour that follows the rows held back."""
        line, cells = self.held[0]
        return self._rows.error(
            line,
            f"{excerpt(next(filter(None, cells)))} is no label for an hour. Remove the row, start "
            f"it with # if it is a remark, or set last_line = {line - 1} if the table ends there.",
        )

    def _is_remark(self, row: TextRow, last: TextRow | None) -> bool:
        cells = row.cells
        label = cells[self._time] if self._time < len(cells) else ""
        if is_stamp(label) or _DAMAGED.match(label):
            return False
        if not label[:1].isdigit() and TOTALS.fullmatch((label or cells[0]).lower()):
            return True
        if last is None:
            return not any(cells[1:]) and not is_number(label)
        if self._tag not in (None, cells[0]) and cells[0].isupper() and len(cells) < self._width:
            return True
        stem = label.rstrip("0123456789")
        if stem and stem == last.cells[self._time].rstrip("0123456789"):  # peak 2 after peak 1
            return False
        has_values = any(is_number(cells[c]) for c in self._values if c < len(cells))
        is_set_apart = bool(self.held) or row.line > last.line + 1
        if is_number(label):
            is_legend = not has_values and any(map(_WORD.search, cells))
            return is_legend and self._is_dated and is_set_apart
        if label[:1].isdigit():
            return not has_values and (is_set_apart or _WORD.search(label) is not None)
        if not has_values or len(cells) != self._width:
            return True
        is_word = bool(_WORD.search(label or cells[0])) and not re.search(r"\d", label)
        return is_word and (self._is_dated or is_set_apart)
