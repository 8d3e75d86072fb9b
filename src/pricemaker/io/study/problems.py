"""Gathers a study's problems, so that one run reports them all."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from pricemaker.model.errors import InputError, InputErrors

MOST_OF_A_KIND = 25

Item = TypeVar("Item")


class _NotedError(Exception):
    """Ends a step whose problems are on record."""


class Problems:
    """A problem that mentions a faulty part most likely follows from it, and is left out."""

    def __init__(self) -> None:
        self.count = 0  # with repeats, and those that are left out
        self.has_stopped = False  # before the end of some list
        self._messages: dict[str, None] = {}
        self._faulty_names: set[str] = set()
        self._faulty_keys: set[str] = set()

    def note(self, message: str) -> None:
        self.count += 1
        message = re.sub(r"[\x00-\x1f\x7f]", lambda found: repr(found[0])[1:-1], message)
        names = {name.casefold() for name in re.findall(r"(?<!\w)'([^']*)'", message)}
        if not (names & self._faulty_names or {*re.findall(r"\w+", message)} & self._faulty_keys):
            self._messages[message] = None

    def mark_faulty(self, *, names: Iterable[str] = (), keys: Iterable[str] = ()) -> None:
        self._faulty_names.update(name.casefold() for name in names)
        self._faulty_keys.update(keys)

    @contextmanager
    def noting(self, *keys: str) -> Iterator[None]:
        """Record the block's problem, mark `keys` as faulty if it has one, and go on."""
        try:
            yield
        except (InputError, _NotedError) as error:
            if isinstance(error, InputError):
                self.note(str(error))
            self.mark_faulty(keys=keys)

    @contextmanager
    def together(self) -> Iterator[None]:
        """For a block whose parts note their problems. If they had any, the step ends after it."""
        before = self.count
        yield
        if self.count > before:
            raise _NotedError

    def each(self, items: Iterable[Item]) -> Iterator[Item]:
        """As `together`, for the turns of a loop."""
        before = self.count
        with self.together():
            for item in items:
                if self.count - before >= MOST_OF_A_KIND:
                    self.has_stopped = True
                    break
                yield item

    def error(self) -> InputError:
        first, *others = self._messages
        return InputErrors([first, *others], self.has_stopped) if others else InputError(first)
