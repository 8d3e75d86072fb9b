"""Long tables, in which a column names the series that each row belongs to."""

import re
from collections.abc import Callable
from itertools import compress

import numpy as np

from pricemaker.io.series.formats.rows import Rows
from pricemaker.io.series.keys import SeriesKeys
from pricemaker.io.series.layout.body import Body, Coded
from pricemaker.io.series.layout.cells import (
    as_name,
    fold,
    is_number,
    is_unit,
    listed,
    with_unit,
    words,
)
from pricemaker.io.series.layout.columns import NAME_HEADING, REMARK_HEADING, ZONE_HEADING, Layout
from pricemaker.io.series.layout.header import Header
from pricemaker.io.text import excerpt

Used = Callable[[tuple[str, ...]], list[bool]]  # which of these series the study uses

# These tell apart the two hours at 01:00.
_CLOCK_REMARK = re.compile(rf".*flag|{ZONE_HEADING.pattern}")


def series_of_rows(
    rows: Rows,
    header: Header,
    layout: Layout,
    body: Body,
    keys: SeriesKeys,
    used: Used | None,
) -> Coded | None:
    """None for a wide table."""
    column = _name_column(rows, header, layout, body, keys)
    others = [other for other in layout.texts if other not in (column, layout.zone)]
    if column is None and not (keys.columns or keys.value_column):
        _leave_out(rows, header, body, others, used)
    if column is None:
        return None
    if len(layout.values) > 1:
        choices = listed([header.names[value] for value in layout.values], most=30)
        raise rows.error(
            header.line,
            f"Each row belongs to one '{header.names[column]}', but several columns hold numbers. "
            f"Set value_column to one of {choices}.",
        )
    cells = body.texts[column]
    if "" in cells.distinct:
        line = body.lines[cells.first_row(cells.distinct.index(""))]
        raise rows.error(line, "The cell is blank. Name the row's series.", header.names[column])
    return _merge_spellings(cells)


def stated_unit(
    rows: Rows, header: Header, layout: Layout, body: Body, groups: Coded | None
) -> str:
    """What a column of units says of the values that are kept; blank if there is none."""
    for column in _unit_columns(header, layout, body):
        kept = ~np.isnan(body.values).all(axis=1) & (groups is None or groups.codes >= 0)
        cells = body.texts[column]
        units: list[str] = [cells.distinct[code] for code in np.unique(cells.codes[kept]).tolist()]
        if len({with_unit("", unit) for unit in units}) > 1:
            message = f"The rows are in {listed(units)}. Set where to keep those of one unit."
            raise rows.error(header.line, message, header.names[column])
        return units[0] if units else ""
    return ""


def _unit_columns(header: Header, layout: Layout, body: Body) -> list[int]:
    headed = (c for c in layout.texts if re.search(r"\bunits?$", words(header.names[c])))
    return [column for column in headed if all(map(is_unit, body.texts[column].distinct))]


def _name_column(
    rows: Rows, header: Header, layout: Layout, body: Body, keys: SeriesKeys
) -> int | None:
    if keys.name_column:
        return layout.texts[0]
    units = _unit_columns(header, layout, body)
    candidates = [
        column
        for column in layout.texts
        if column not in units and not _CLOCK_REMARK.fullmatch(words(header.names[column]))
    ]
    if not candidates or (layout.picked and (keys.repeats or len(layout.values) > 1)):
        return None
    stamps = np.zeros(len(body.lines), np.int64)  # a code for each distinct time
    for cells in (body.texts[column] for column in layout.time.values()):
        stamps = np.unique(stamps * len(cells.distinct) + cells.codes, return_inverse=True)[1]
    # The names are in the column that best tells apart the rows of one time.
    pairs = {
        column: len(np.unique(stamps * len(cells.distinct) + cells.codes))
        for column, cells in ((column, body.texts[column]) for column in candidates)
    }
    most = max(pairs.values())
    headings = {column: words(header.names[column]) for column in pairs if pairs[column] == most}
    named = [column for column, heading in headings.items() if NAME_HEADING.fullmatch(heading)]
    varied = [column for column in named if len(body.texts[column].distinct) > 1]
    is_named = bool(varied or (named and len(layout.values) == 1)) and not layout.picked
    if most < 1.3 * (stamps.max() + 1) and not is_named:
        return None
    best = named or list(headings)
    for preferred in (r".* name", "load area", "balancing authority"):
        best = [column for column in best if re.fullmatch(preferred, headings[column])] or best
    if len(best) > 1:
        raise rows.error(
            header.line,
            f"Each of {listed([header.names[column] for column in best])} could name the series. "
            "Set name_column to one.",
        )
    return best[0]


def _leave_out(
    rows: Rows, header: Header, body: Body, columns: list[int], used: Used | None
) -> None:
    """Remarks may go unread, but not a series whose numbers are spoilt."""
    is_used = used(tuple(header.names)) if used and columns else [True] * len(header.names)
    for column in compress(columns, (is_used[column] for column in columns)):
        name, cells = header.names[column], body.texts[column]
        if NAME_HEADING.fullmatch(words(name)) or REMARK_HEADING.fullmatch(words(name)):
            continue
        spoilt = [code for code, cell in enumerate(cells.distinct) if cell and not is_number(cell)]
        has_numbers = any(re.match(r"\W*\d|[#=]", cell) for cell in cells.distinct)
        if spoilt and (has_numbers or any(map(str.isdigit, name))):
            code = spoilt[0]
            raise rows.error(
                body.lines[cells.first_row(code)],
                f"{excerpt(cells.distinct[code])} is not a number. Write it like 1234.5, with no "
                "unit, or set columns to the ones to read.",
                name,
            )
    if columns:
        rows.note(f"left out the text in {listed([header.names[column] for column in columns])}.")


def _merge_spellings(cells: Coded) -> Coded:
    """'AE', 'ae' and 'A E' are one series, and so are 12 and 12.0."""
    names = [as_name(cell) for cell in cells.distinct]
    first: dict[str, tuple[int, str]] = {}
    codes = [first.setdefault(fold(name), (len(first), name))[0] for name in names]
    return Coded([name for _, name in first.values()], np.array(codes)[cells.codes])
