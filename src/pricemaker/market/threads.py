"""Threads over blocks of hours. The kernels release the GIL."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from pricemaker.model.errors import require_whole

Part = TypeVar("Part")
Result = TypeVar("Result")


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
