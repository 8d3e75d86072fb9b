"""Opens and decodes a user's text file, and names places in it."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from glob import escape, glob
from io import TextIOWrapper
from pathlib import Path
from typing import TextIO

from pricemaker.model.errors import InputError

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)


@contextmanager
def open_text(path: Path, *, lossy: bool = False) -> Iterator[TextIO]:
    """Open UTF-8, or what a byte-order mark declares, with any line ending.

    `lossy` replaces undecodable bytes. It suits formats in which they can only be comments.
    """
    require_file(path)
    try:
        with path.open("rb") as raw:
            encoding = _encoding(path, raw.peek(256)[:256])
            with TextIOWrapper(raw, encoding, errors="replace" if lossy else "strict") as text:
                yield text
    except UnicodeError:
        raise InputError(f"{_undecodable(path)}: This is not UTF-8. Save it as UTF-8.") from None
    except OSError as error:
        raise unreadable(path, error) from None


def read_text(path: Path, *, lossy: bool = False) -> str:
    with open_text(path, lossy=lossy) as text:
        return text.read()


def require_file(path: Path) -> None:
    """Refuse a path at which there is no file, and offer a neighbour with a like name."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: This is a folder. Give the path of a file.")
        if not path.exists():
            folder = path.parent
            neighbours = [entry.name for entry in folder.iterdir()] if folder.is_dir() else []
            nearest = get_close_matches(path.name, neighbours, n=1)
            remedy = f"Did you mean '{nearest[0]}'?" if nearest else "Correct the path."
            raise InputError(f"{path}: There is no such file. {remedy}")
    except OSError as error:
        raise unreadable(path, error) from None


def files_matching(folder: Path, pattern: str) -> list[str]:
    """In order of name, without Excel's lock files. Only `*` is special in the pattern."""
    found = glob("*".join(map(escape, pattern.split("*"))), root_dir=folder)  # noqa: PTH207
    return sorted(f for f in found if (folder / f).is_file() and not Path(f).name.startswith("~$"))


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: Cannot read it ({error.strerror}). Check its path and permissions.")


@contextmanager
def located(place: Path | str) -> Iterator[None]:
    """Head the block's input errors with `place`, unless they name it already."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{place}:", f"{place},")):
            raise
        raise InputError(f"{place}: {error}") from None


def excerpt(text: str, most: int = 40) -> str:
    """A piece of a file, short and printable enough to quote in a message."""
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def marked_encoding(head: bytes) -> str | None:
    """What the byte-order mark at a file's start declares, if it has one."""
    return next((name for marks, name in _BYTE_ORDER_MARKS if head.startswith(marks)), None)


def _encoding(path: Path, head: bytes) -> str:
    if encoding := marked_encoding(head):
        return encoding
    if b"\0" in head:
        raise InputError(f"{path}: This is binary data or unmarked UTF-16. Save it as UTF-8 text.")
    return "utf-8-sig"


def _undecodable(path: Path) -> str:
    with path.open("rb") as raw:
        for number, line in enumerate(raw, 1):
            try:
                line.decode()
            except UnicodeError:
                return f"{path}, line {number}"
    return str(path)
