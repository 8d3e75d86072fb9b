"""Ctrl-C and SIGTERM."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


@contextmanager
def noticing_interrupts() -> Iterator[threading.Event]:
    """The event is set by an interrupt, even one that a method catches to return its best."""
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


@contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """Unwind on SIGTERM as on Ctrl-C, so that half-written files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
