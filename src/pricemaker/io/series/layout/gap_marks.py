"""Numbers that the text above a table declares to mean a gap."""

import re

from pricemaker.io.series.formats.rows import Rows
from pricemaker.io.series.layout.header import Header

# Only runs of nines count, so that "missing hours: 12" declares nothing.
_NINES = re.compile(r"(?<![\w.-])(-99+|9999+)(\.(9+|0+))?(?![\w-]|\.\d)")
_ABOUT_GAPS = re.compile(r"missing|no.?data|no.?value|fill.?value|not available", re.IGNORECASE)


def declared_gap_marks(rows: Rows, header: Header) -> list[float]:
    lines = filter(_ABOUT_GAPS.search, map(" ".join, header.above))
    marks = sorted({float(found[0]) for line in lines for found in _NINES.finditer(line)})
    for mark in marks:
        rows.note(f"took {mark:g} for a gap, as the text above the table says.")
    return marks
