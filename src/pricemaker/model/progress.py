"""How long work tells whoever is listening how far it is. Silent by default."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol


class Listener(Protocol):
    def __call__(self, task: str, done: float, total: float, detail: str) -> None:
        """`task` has reached `done` of `total`; a total of 0 means that it is not known."""


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report_progress(task: str, done: float = 0, total: float = 0, detail: str = "") -> None:
    """Call from the thread that started the work."""
    if (listener := _listener.get()) is not None:
        listener(task, done, total, detail)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send progress to `listener` within the block; `None` silences inner work."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
