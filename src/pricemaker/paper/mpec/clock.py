"""The time limit and Ctrl-C, which both end the work and keep what it has found."""

from collections.abc import Callable
from threading import Event

from pricemaker.model.progress import report_progress
from pricemaker.model.stopping import OutOfTime, in_watched_threads, seconds_left, stopwatch

_TASK = "Solving the MPEC"
_OVERRUN_SECONDS = 1.0  # for a solver to notice its own limit


class Clock:
    def __init__(self, limit: float) -> None:
        self.limit, self.interrupted = limit, False
        self._start = stopwatch.now()

    @property
    def elapsed(self) -> float:
        return stopwatch.now() - self._start

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(min(self.limit - self.elapsed, seconds_left()), 0.0)

    def check(self) -> None:
        if not self.left:
            raise OutOfTime

    def wait_for(self, solve: Callable[[], object], stop: Callable[[], object]) -> None:
        """A solver that stops when it is told to keeps its best solution."""
        has_ended, shown, latest = Event(), min(self.limit, 1e9), self.elapsed + self.left

        def run(_: None) -> None:
            solve()
            has_ended.set()

        def watch() -> None:
            report_progress(_TASK, self.elapsed, shown, "of the time limit")
            if self.elapsed > latest + _OVERRUN_SECONDS:
                raise OutOfTime

        try:
            watch()
            list(in_watched_threads(run, [None], 1, watch, stop))
        except KeyboardInterrupt as cause:
            self.interrupted = not isinstance(cause, OutOfTime)
            if not has_ended.is_set():
                raise
        report_progress(_TASK, shown, shown)
