"""What the benchmarks share: their arguments, the clock and the table."""

import argparse
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import median
from typing import TypeVar

Result = TypeVar("Result")


def parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--shared",
        type=Path,
        default=Path(__file__).resolve().parents[2] / "shared",
        help="the folder with the reference studies and public data",
    )
    parser.add_argument("--quick", action="store_true", help="less work, to see that it runs")
    return parser


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The shortest time in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def mean_time(work: Callable[[], object], seconds: float = 0.5) -> float:
    """Over as many runs as fill that long."""
    start, runs = time.perf_counter(), 0
    while not runs or time.perf_counter() - start < seconds:
        work()
        runs += 1
    return (time.perf_counter() - start) / runs


def side_by_side(
    first: Callable[[], object], second: Callable[[], object], rounds: int = 5
) -> tuple[float, float, float]:
    """The median seconds of each, and of the second over the first.

    They take turns, so that a machine whose speed drifts favours neither.
    """
    pairs = [(mean_time(first), mean_time(second)) for _ in range(rounds)]
    firsts, seconds = zip(*pairs, strict=True)
    return median(firsts), median(seconds), median(two / one for one, two in pairs)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = f"{len(names)} x {names[0]}" if names else platform.processor()
    return f"{processor}, {platform.system()}, Python {platform.python_version()}"


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, a row at a time as they come."""
    print(f"\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
