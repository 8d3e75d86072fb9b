"""Tells whether the user interrupted, even where a method caught it and returned its best."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


@contextmanager
def noticing_interrupts() -> Iterator[threading.Event]:
    """The event is set by Ctrl-C or SIGTERM, which otherwise act as before."""
    noticed = threading.Event()
    handlers: dict[int, Callable[[int, FrameType | None], Any]] = {}

    def notice(number: int, frame: FrameType | None) -> None:
        noticed.set()
        handlers[number](number, frame)

    if threading.current_thread() is threading.main_thread():
        for kind in (signal.SIGINT, signal.SIGTERM):
            if callable(handler := signal.getsignal(kind)):
                handlers[kind] = handler
                signal.signal(kind, notice)
    try:
        yield noticed
    finally:
        for number, previous in handlers.items():
            signal.signal(number, previous)
