"""What the parts of the study reader share: the study's path, and a record of what they did."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from pricemaker.io.text import located, require_file

Entry = TypeVar("Entry")


@dataclass
class Context:
    path: Path
    sources: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # assumed or left out: every command says so
    steps: list[str] = field(default_factory=list)  # done as the study asked: `check` says so

    def at(self, section: str) -> AbstractContextManager[None]:
        """Head the block's errors with a section of the study file."""
        return located(f"{self.path}, {section}")

    def each(
        self, section: str, entries: Sequence[Entry]
    ) -> Iterator[tuple[Entry, AbstractContextManager[None]]]:
        """The entries of a repeated section, each with a context that heads its errors."""
        for number, entry in enumerate(entries, 1):
            yield entry, self.at(f"[[{section}]] number {number}")

    def file(self, section: str, name: str) -> Path:
        path = self.path.parent / name.replace("\\", "/")  # a study from Windows works anywhere
        with self.at(section):
            require_file(path)
        self.sources.append(path)
        return path


def some_of(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
