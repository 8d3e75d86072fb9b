"""Threads over blocks of hours. The kernels release the GIL."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from pricemaker.model.arrays import Ints
from pricemaker.model.errors import require_whole

Part = TypeVar("Part")
Result = TypeVar("Result")

_WATCH_SECONDS = 0.3


def thread_count(threads: int | None) -> int:
    """As given, or one for each processor that this process may use."""
    if threads is None:
        usable = getattr(os, "sched_getaffinity", None)
        return len(usable(0)) if usable else os.cpu_count() or 1
    require_whole("threads", threads, 1)
    return int(threads)


def in_threads(
    work: Callable[[Part], Result], parts: Sequence[Part], threads: int
) -> Iterator[Result]:
    """Results in the order of the parts. An interrupt drops the parts not yet begun."""
    if min(threads, len(parts)) <= 1:
        yield from map(work, parts)
        return
    pool = ThreadPoolExecutor(min(threads, len(parts)), "pricemaker")
    try:
        yield from pool.map(work, parts)
    finally:
        pool.shutdown(cancel_futures=True)


def in_watched_threads(
    work: Callable[[Part], Result],
    parts: Sequence[Part],
    threads: int,
    watch: Callable[[], None],
    halt: Ints,
) -> list[Result]:
    """For parts that take long. This thread only calls `watch`, so an interrupt reaches it at once.

    It then sets `halt`, until the work has seen that and stopped.
    """
    pool = ThreadPoolExecutor(min(threads, len(parts)), "pricemaker")
    try:
        futures = [pool.submit(work, part) for part in parts]
        while wait(futures, _WATCH_SECONDS).not_done:
            watch()
        return [future.result() for future in futures]
    finally:
        with halted(halt):
            pool.shutdown(cancel_futures=True)


@contextmanager
def halted(halt: Ints) -> Iterator[None]:
    """Within the block, work that reads this flag stops at once."""
    halt[:] = 1
    try:
        yield
    finally:
        halt[:] = 0
