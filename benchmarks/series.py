"""Time and memory to read a year of loads, against pandas on the same file."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import hardware, parser, print_table, timed
from pricemaker.io.series import line_up, read_series

DISTINCT_ROWS = 97  # formatting every row would take longer than the benchmark


def write_year(path: Path, hours: int, columns: int, form: str) -> None:
    loads = np.random.default_rng(0).uniform(1, 300, (DISTINCT_ROWS, columns))
    rows = [[f"{load:.2f}" for load in row] for row in loads.tolist()]
    stamps = pd.date_range("2019-01-01", periods=hours, freq="h").strftime("%Y-%m-%dT%H:%MZ")
    with path.open("w") as file:
        if form == "long":
            file.write("time,bus,mw\n")
            for hour, stamp in enumerate(stamps):
                cells = enumerate(rows[hour % DISTINCT_ROWS], 1)
                file.writelines(f"{stamp},{bus},{cell}\n" for bus, cell in cells)
            return
        separator, mark = (";", ",") if form == "decimal comma" else (",", ".")
        lines = [separator.join(row).replace(".", mark) for row in rows]
        file.write(separator.join(["time", *map(str, range(1, columns + 1))]) + "\n")
        for hour, stamp in enumerate(stamps):
            file.write(f"{stamp}{separator}{lines[hour % DISTINCT_ROWS]}\n")


def ours(path: Path) -> np.ndarray:
    return line_up([read_series(path)]).series[0].values


def with_pandas(path: Path, form: str) -> np.ndarray:
    options = {"sep": ";", "decimal": ","} if form == "decimal comma" else {}
    frame = pd.read_csv(path, index_col=0, parse_dates=True, **options)
    if form == "long":
        frame = frame.pivot(columns="bus", values="mw")
    return frame.to_numpy()


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def measure(path: Path, hours: int, cases: list[tuple[int, str]]) -> Iterator[list[str]]:
    for columns, form in cases:
        write_year(path, hours, columns, form)
        repeats = 3 if columns <= 100 else 1
        seconds, values = timed(partial(ours, path), repeats)
        peer_seconds, expected = timed(partial(with_pandas, path, form), repeats)
        assert np.array_equal(values, expected)
        size = values.nbytes
        del values, expected
        yield [
            f"{columns:,} columns, {form}",
            f"{path.stat().st_size / 1e6:,.0f}",
            f"{seconds:.2f}",
            f"{peer_seconds:.2f}",
            f"{seconds / peer_seconds:.2f}",
            f"{peak_bytes(partial(ours, path)) / size:.2f}",
        ]


def main() -> None:
    quick = parser(__doc__).parse_args().quick
    hours = 200 if quick else 8760
    cases = [(100, "plain"), (2000, "plain"), (10_000, "plain"), (2000, "decimal comma")]
    print(f"{hours:,} hours. {hardware()}")
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            ["File", "MB", "Seconds", "pandas", "Ratio", "Peak memory over the array's"],
            measure(Path(folder) / "load.csv", hours, [*cases, (100, "long")]),
        )


if __name__ == "__main__":
    main()
