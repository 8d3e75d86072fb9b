"""From bytes to text."""

import codecs
import re
from pathlib import Path

from pricemaker.io.text import marked_encoding
from pricemaker.model.errors import InputError

WESTERN = "cp1252"
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


def find_encoding(path: Path, stated: str | None) -> str:
    """A byte-order mark outranks the study's key. UTF-8 is assumed until a byte disproves it."""
    with path.open("rb") as raw:
        head = raw.read(4096)
    if encoding := marked_encoding(head):
        return encoding
    if stated:
        try:
            "a".encode(stated)  # refuses codecs that are not for text, such as zlib
            return codecs.lookup(stated).name
        except (LookupError, UnicodeError):
            raise InputError(
                f"{path}: The encoding '{stated}' is not known. Set encoding to a name such as "
                '"utf-8", "cp1252" or "shift_jis".'
            ) from None
    # In UTF-16, every other byte of digits and Latin letters is zero.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    if even or odd:
        raise InputError(f"{path}: This is binary data. Give a CSV, TSV, xlsx or Parquet file.")
    return "utf-8"


def looks_western(path: Path) -> bool:
    """Accents come one or two at a time. Other alphabets, and damaged UTF-8, look different."""
    with path.open("rb") as raw:
        blocks = (block for block in iter(lambda: raw.read(1 << 20), b"") if not block.isascii())
        return not any(map(_NOT_WESTERN.search, blocks))


def undecodable(path: Path, encoding: str) -> InputError:
    place = str(path)
    try:
        with path.open(encoding=encoding, errors="replace") as text:
            lines = iter(lambda: text.readline(1 << 24), "")
            found = next((n for n, line in enumerate(lines, 1) if "\ufffd" in line), None)
        place += f", line {found}" if found else ""
    except UnicodeError:
        pass
    return InputError(
        f"{place}: This is not {encoding} text. Save it as UTF-8, or set encoding, such as "
        'encoding = "cp1250" or "shift_jis".'
    )
