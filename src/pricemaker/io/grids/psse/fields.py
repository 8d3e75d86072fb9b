"""A line of a raw file as its fields."""

import re
from typing import NamedTuple

from pricemaker.io.text import excerpt
from pricemaker.model.errors import InputError

# Fields are parted by a comma or by blanks, and a slash starts a comment. Names hold apostrophes
# unescaped, so a quote within a word does not end one,
_FIELD = re.compile(
    r"""\s*(?:'((?:[^']|\b'\b)*)'|"([^"]*)"|((?:[^\s,/'"]|(?<=[A-Za-z])'(?=[A-Za-z]))*))\s*(,?)"""
)
# and between commas only the last quote does.
_NAME_AFTER_COMMA = re.compile(r"(?<=,)\s*'([^,]*?)'()()\s*(,|(?=/)|$)")


class Line(NamedTuple):
    number: int
    fields: list[str]
    comment: str

    @property
    def ends_a_section(self) -> bool:
        return self.fields[0] in ("0", "Q", "q")

    def field(self, at: int) -> str:
        return self.fields[at] if at < len(self.fields) else ""

    def whole(self, at: int) -> int:
        text = self.field(at)
        if not re.fullmatch(r"-?\d{0,9}", text) or text == "-":
            raise InputError(
                f"Line {self.number} has {excerpt(text)} for a whole number. Give one."
            )
        return int(text or 0)


def split(number: int, text: str) -> Line:
    fields, at, text = [], 0, text.rstrip()
    while at < len(text) and text[at] != "/":
        found = _NAME_AFTER_COMMA.match(text, at) or _FIELD.match(text, at)
        if found is None or found.end() == at:
            raise InputError(f"Line {number} has a quote that is not closed. Close it.")
        if found[0].strip():
            fields.append((found[1] or found[2] or found[3] or "").strip())
        at = found.end()
    return Line(number, fields, text[at:].upper())
