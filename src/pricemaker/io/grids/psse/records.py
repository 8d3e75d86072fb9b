"""A raw file as tables of records, each named by the line on which it starts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import isfinite
from pathlib import Path
from typing import NamedTuple

from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.psse import layouts
from pricemaker.io.text import excerpt, read_text
from pricemaker.model.errors import InputError

# Fields are parted by a comma or by blanks, and a slash starts a comment.
_FIELD = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|([^\s,/'"]*))\s*(,?)""")
_ENDED = re.compile(r"END OF (BUS|LOAD|FIXED SHUNT|GENERATOR|BRANCH|TRANSFORMER) DATA")
_REMEDY = "Save the case again as a raw file of revision 33."


class _Line(NamedTuple):
    number: int
    fields: list[str]
    comment: str

    def count(self, at: int) -> int:
        text = self.fields[at] if at < len(self.fields) else ""
        if not re.fullmatch(r"-?\d{0,9}", text) or text == "-":
            raise InputError(
                f"Line {self.number} has {excerpt(text)} for a whole number. Give one."
            )
        return int(text or 0)


@dataclass(frozen=True)
class Raw:
    base_mva: float
    revision: int
    tables: dict[str, Elements] = field(default_factory=dict)
    corrections: dict[int, list[tuple[float, float]]] = field(default_factory=dict)

    def __getitem__(self, section: str) -> Elements:
        return self.tables.get(section) or Elements.of_cells(section, (), {})


def read_raw(path: Path) -> Raw:
    numbered = enumerate(read_text(path, lossy=True).replace("\x1a", "").split("\n"), 1)
    texts = [(number, text) for number, text in numbered if not text.lstrip().startswith("@!")]
    while texts and not texts[0][1].strip():
        del texts[0]
    if len(texts) < 4:
        raise InputError(f"This is not a PSS/E raw file. {_REMEDY}")
    raw = _header(_split(*texts[0]))
    lines = [line for number, text in texts[3:] if (line := _split(number, text)).fields]
    if raw.revision >= 34 and lines and not re.match(r"[1-9]", lines[0].fields[0]):
        lines = lines[next((n for n, line in enumerate(lines) if _ends(line)), 0) + 1 :]
    _read_sections(raw, iter(lines))
    return raw


def _split(number: int, text: str) -> _Line:
    fields, at, text = [], 0, text.rstrip()
    while at < len(text) and text[at] != "/":
        found = _FIELD.match(text, at)
        if found is None or found.end() == at:
            raise InputError(f"Line {number} has a quote that is not closed. Close it.")
        if found[0].strip():
            fields.append((found[1] or found[2] or found[3] or "").strip())
        at = found.end()
    return _Line(number, fields, text[at:].upper())


def _header(line: _Line) -> Raw:
    try:
        change, base, revision = (*line.fields, "", "", "")[:3]
        named = re.search(r"(?:PSS.{0,4}E-|RAWD?)(\d\d)", line.comment)
        raw = Raw(float(base or 100), int(revision or (named[1] if named else 0)))
        if change not in ("0", "") or not 0 < raw.base_mva < float("inf"):
            raise ValueError
    except ValueError:
        raise InputError(
            f"Line {line.number} is not the head of a whole PSS/E case, such as '0, 100.0, 33'."
        ) from None
    if raw.revision not in layouts.REVISIONS:
        raise InputError(
            f"Line {line.number} gives the revision as {raw.revision or 'blank'}; 29 to 35 are "
            f"read. {_REMEDY}"
        )
    return raw


def _ends(line: _Line) -> bool:
    return line.fields[0] in ("0", "Q", "q")


def _read_sections(raw: Raw, lines: Iterator[_Line]) -> None:
    sections, comment = layouts.sections(raw.revision), ""
    for section in sections:
        if section == "system switching device" and "BEGIN TRANSFORMER" in comment:
            continue  # some programs write revision 34 without it
        layout, records = layouts.lines(section, raw.revision), []
        while (line := next(lines, None)) and not _ends(line):
            if section == "impedance correction":
                raw.corrections[line.count(0)] = _correction(line, lines, raw.revision)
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


def _continuation(section: str, first: _Line, lines: Iterator[_Line]) -> list[_Line]:
    """The further lines of the record that starts at `first`."""
    count = 2 if section in ("two-terminal dc", "vsc dc") else 0
    if section == "transformer":
        count = 4 if first.count(2) else 3
    if section == "multi-terminal dc":
        count = first.count(1) + first.count(2) + first.count(3)
    more = [line for _, line in zip(range(count), lines, strict=False)]
    if len(more) < count or any(_ENDED.search(line.comment) for line in more):
        raise InputError(f"The {section} on line {first.number} needs {count} more lines.")
    return more


def _correction(first: _Line, lines: Iterator[_Line], revision: int) -> list[tuple[float, float]]:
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
    return [point for point in zip(numbers[::width], numbers[1::width], strict=False) if point[1]]


def _table(section: str, layout: list[list[str]], records: list[list[_Line]]) -> Elements:
    def cell(record: list[_Line], row: int, at: int) -> str:
        return record[row].fields[at] if row < len(record) and at < len(record[row].fields) else ""

    columns = {
        name: [cell(record, row, at) for record in records]
        for row, names in enumerate(layout)
        for at, name in enumerate(names)
        if not name.startswith("_")
    }
    names = [str(record[0].number) for record in records]
    return Elements.of_cells(f"The {section} record on line", names, columns)
