"""A raw file as tables of records, each named by the line on which it starts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import isfinite
from pathlib import Path

from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.psse import layouts
from pricemaker.io.grids.psse.fields import Line, split
from pricemaker.io.grids.psse.revision import (
    apparent_revision,
    has_loads_in_buses,
    named_revision,
    starts_with_buses,
)
from pricemaker.io.text import read_text
from pricemaker.model.errors import InputError

_ENDED = re.compile(r"END OF (BUS|LOAD|FIXED SHUNT|GENERATOR|BRANCH|TRANSFORMER) DATA")
_REMEDY = "Save the case again as a raw file of revision 33."


@dataclass(frozen=True)
class Raw:
    base_mva: float
    revision: int
    tables: dict[str, Elements] = field(default_factory=dict)
    corrections: dict[int, list[tuple[float, complex]]] = field(default_factory=dict)

    def __getitem__(self, section: str) -> Elements:
        return self.tables.get(section) or Elements.of_cells(section, (), {})


def read_raw(path: Path, notes: list[str]) -> Raw:
    numbered = enumerate(read_text(path, lossy=True).replace("\x1a", "").split("\n"), 1)
    texts = [(number, text) for number, text in numbered if not text.lstrip().startswith("@!")]
    while texts and not texts[0][1].strip():
        del texts[0]
    if len(texts) < 4:
        raise InputError(f"This is not a PSS/E raw file. {_REMEDY}")
    base_mva, revision = _header(split(*texts[0]))
    lines = [line for number, text in texts[3:] if (line := split(number, text)).fields]
    if revision is None and has_loads_in_buses(lines):
        raise InputError(f"The buses are laid out as in revision 23; 29 to 35 are read. {_REMEDY}")
    if revision is None:
        revision = apparent_revision(lines)
        notes.append(f"The raw file gives no revision. Its records are laid out as in {revision}.")
    if revision >= 34 and lines and not starts_with_buses(lines):
        lines = lines[next((n for n, line in enumerate(lines) if line.ends_a_section), 0) + 1 :]
    raw = Raw(base_mva, revision)
    _read_sections(raw, iter(lines))
    return raw


def _header(line: Line) -> tuple[float, int | None]:
    """The base in MVA, and the revision."""
    try:
        base_mva = float(line.field(1) or 100)
        revision = int(line.field(2).partition(".")[0] or 0) or named_revision(line.comment)
        if line.field(0) not in ("0", "") or not 0 < base_mva < float("inf"):
            raise ValueError
    except ValueError:
        raise InputError(
            f"Line {line.number} is not the head of a whole PSS/E case, such as '0, 100.0, 33'."
        ) from None
    if revision is not None and revision not in layouts.REVISIONS:
        raise InputError(
            f"Line {line.number} gives the revision as {revision}; 29 to 35 are read. {_REMEDY}"
        )
    return base_mva, revision


def _read_sections(raw: Raw, lines: Iterator[Line]) -> None:
    sections, comment = layouts.sections(raw.revision), ""
    for section in sections:
        if section == "system switching device" and "BEGIN TRANSFORMER" in comment:
            continue  # some programs write revision 34 without it
        layout, records = layouts.lines(section, raw.revision), []
        while (line := next(lines, None)) and not line.ends_a_section:
            if section == "impedance correction":
                raw.corrections[line.whole(0)] = _correction(line, lines, raw.revision)
            else:
                records.append([line, *_continuation(section, line, lines)])
        raw.tables[section] = _table(section, layout, records)
        if line is None and (records or sections.index(section) <= sections.index("facts")):
            raise InputError(
                f"The file ends in its {section} data. Get all of it, or end it with Q."
            )
        if line is None or line.fields[0] != "0" or (section == "gne" and records):
            return
        comment = line.comment
        if (ended := _ENDED.search(comment)) and ended[1] != section.upper():
            raise InputError(
                f"Line {line.number} ends the {ended[1].lower()} data, where revision "
                f"{raw.revision} has {section} data. {_REMEDY}"
            )


def _continuation(section: str, first: Line, lines: Iterator[Line]) -> list[Line]:
    """The further lines of the record that starts at `first`."""
    count = 2 if section in ("two-terminal dc", "vsc dc") else 0
    if section == "transformer":
        count = 4 if first.whole(2) else 3
    if section == "multi-terminal dc":
        count = first.whole(1) + first.whole(2) + first.whole(3)
    more = [line for _, line in zip(range(count), lines, strict=False)]
    if len(more) < count or any(_ENDED.search(line.comment) for line in more):
        raise InputError(f"The {section} on line {first.number} needs {count} more lines.")
    return more


def _correction(first: Line, lines: Iterator[Line], revision: int) -> list[tuple[float, complex]]:
    """Points of (tap or angle, factor). Since revision 34 factors are complex, over many lines."""
    width, texts = 3 if revision >= 34 else 2, first.fields[1:]
    try:
        numbers = [float(text or 0) for text in texts]
        while width == 3 and any(numbers[-3:]) and len(texts) == 18:
            texts = next(lines).fields
            numbers += [float(text or 0) for text in texts]
        if not all(map(isfinite, numbers)):
            raise ValueError
    except (ValueError, StopIteration):
        raise InputError(
            f"The correction table on line {first.number} is damaged. Mend it."
        ) from None
    points = [numbers[at : at + width] for at in range(0, len(numbers) - 1, width)]
    return [(setting, complex(*factor)) for setting, *factor in points if any(factor)]


def _table(section: str, layout: list[list[str]], records: list[list[Line]]) -> Elements:
    def cell(record: list[Line], row: int, at: int) -> str:
        return record[row].field(at) if row < len(record) else ""

    columns = {
        name: [cell(record, row, at) for record in records]
        for row, names in enumerate(layout)
        for at, name in enumerate(names)
        if not name.startswith("_")
    }
    names = [str(record[0].number) for record in records]
    return Elements.of_cells(f"The {section} record on line", names, columns)
