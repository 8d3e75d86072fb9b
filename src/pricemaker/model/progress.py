"""How long work tells whoever is listening how far it is. Silent by default."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol


class Listener(Protocol):
    def __call__(self, task: str, done: float, total: float, detail: str) -> None:
        """`task` has reached `done` of `total`, which is inf if unknown. 0 makes it a notice."""


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_is_silenced: ContextVar[bool] = ContextVar("is_silenced", default=False)


def report_progress(task: str, done: float = 0, total: float = 0, detail: str = "") -> None:
    """Call from the thread that started the work."""
    if not _is_silenced.get():
        report_aloud(task, done, total, detail)


def report_aloud(task: str, done: float = 0, total: float = 0, detail: str = "") -> None:
    """For a single step that may be long, even within work that is silenced."""
    if (listener := _listener.get()) is not None:
        listener(task, done, total, detail)


def notices_only() -> Listener:
    """The listener of a thread that helps this one."""
    listener = _listener.get()

    def forward(task: str, done: float, total: float, detail: str) -> None:
        if listener is not None and not total:
            listener(task, done, total, detail)

    return forward


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send progress to `listener` within the block; `None` silences inner work."""
    heard, silenced = _listener.set(listener or _listener.get()), _is_silenced.set(not listener)
    try:
        yield
    finally:
        _is_silenced.reset(silenced)
        _listener.reset(heard)
