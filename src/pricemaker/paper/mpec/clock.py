"""The time limit and Ctrl-C, which both end the work and keep what it has found."""

import time
from collections.abc import Callable
from threading import Event, Thread

from pricemaker.model.progress import report_progress

_GLANCE_SECONDS = 0.05


class OutOfTime(Exception):
    """Raised by work that has nothing to show until it ends."""


class Clock:
    def __init__(self, limit: float) -> None:
        self.limit, self.interrupted = limit, False
        self._start = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(self.limit - self.elapsed, 0.0)

    def check(self) -> None:
        if not self.left:
            raise OutOfTime

    def wait_for(self, solve: Callable[[], object], stop: Callable[[], object]) -> None:
        """Run a solver in a thread, since Python hears no Ctrl-C inside foreign code."""
        done, failures = Event(), []

        def run() -> None:
            try:
                solve()
            except Exception as failure:
                failures.append(failure)
            finally:
                done.set()

        Thread(target=run, daemon=True).start()
        shown = min(self.limit, 1e9)
        try:
            while self.left and not done.is_set():
                report_progress("Solving the MPEC", self.elapsed, shown, "of the time limit")
                done.wait(_GLANCE_SECONDS)
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            while not done.is_set():
                stop()
                done.wait(_GLANCE_SECONDS)
        report_progress("Solving the MPEC", shown, shown)
        if failures:
            raise failures[0]
