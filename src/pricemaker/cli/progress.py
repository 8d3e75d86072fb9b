"""Shows the progress of long work on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pricemaker.cli import startup
from pricemaker.model.progress import listening

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_PATIENCE_SECONDS = 0.5  # work that ends sooner gets no bar


@contextmanager
def showing_progress() -> Iterator[None]:
    """Around every command's long work."""
    startup.finish()
    display = _Display()
    try:
        with listening(display):
            yield
    finally:
        display.close()


class _Display:
    """A task of unknown length is a plain line, once. Others are bars, on a terminal only."""

    def __init__(self) -> None:
        self._announced: set[str] = set()
        self._started: dict[str, float] = {}
        self._bars: dict[str, TaskID] = {}
        self._progress: Progress | None = None

    def __call__(self, task: str, done: float, total: float, detail: str) -> None:
        if not total:
            if task not in self._announced:
                self._announced.add(task)
                print(f"{task} {detail}".rstrip(), file=sys.stderr, flush=True)
            return
        now = time.monotonic()
        if done >= total:
            self._started.pop(task, None)
            if self._progress is not None and task in self._bars:
                self._progress.remove_task(self._bars.pop(task))
        elif now - self._started.setdefault(task, now) >= _PATIENCE_SECONDS and sys.stderr.isatty():
            self._progress = self._progress or _started_progress()
            if task not in self._bars:
                self._bars[task] = self._progress.add_task(task, total=total, detail=detail)
            self._progress.update(self._bars[task], completed=done, total=total, detail=detail)

    def close(self) -> None:
        if self._progress is not None:
            self._progress.stop()


def _started_progress() -> "Progress":
    from rich import progress as bars
    from rich.console import Console

    progress = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        bars.TextColumn("{task.fields[detail]}", markup=False),
        console=Console(stderr=True, markup=False, emoji=False, highlight=False),
        transient=True,
        redirect_stdout=False,
    )
    progress.start()
    return progress
