"""Threads over blocks of hours. The kernels release the GIL."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from pricemaker.model.arrays import Ints
from pricemaker.model.errors import require_whole
from pricemaker.model.stopping import Part, Result, check_in, in_watched_threads


def thread_count(threads: int | None) -> int:
    """As given, or one for each processor that this process may use."""
    if threads is None:
        usable = getattr(os, "sched_getaffinity", None)
        return len(usable(0)) if usable else os.cpu_count() or 1
    require_whole("threads", threads, 1)
    return int(threads)


def in_threads(
    work: Callable[[Part], Result],
    parts: Sequence[Part],
    threads: int,
    watch: Callable[[], None] = check_in,
) -> Iterator[Result]:
    """Results in the order of the parts, which must be short or else check in themselves."""
    if min(threads, len(parts)) <= 1:
        return map(work, parts)
    return in_watched_threads(work, parts, threads, watch)


@contextmanager
def halted(halt: Ints) -> Iterator[None]:
    """Within the block, work that reads this flag stops at once."""
    halt[:] = 1
    try:
        yield
    finally:
        halt[:] = 0
