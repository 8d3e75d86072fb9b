"""`clear --out` on a year of a large grid: its time and memory, and its writer against others."""

import shutil
import subprocess
import sys
import tempfile
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.common import hardware, parser, print_table, timed
from benchmarks.large_studies import case_path, large_study
from pricemaker.io.results.csv_writer import write_hours, write_row
from pricemaker.market.clearing import clear_in_blocks
from pricemaker.model.study import Study

# The command, and then its own peak memory. The figure that a parent gets includes the parent's.
_MEASURED = """
import atexit, pathlib
from pricemaker.cli.main import main
atexit.register(lambda: print(pathlib.Path("/proc/self/status").read_text()))
main()
"""


def write_study(study: Study, case: str, folder: Path) -> Path:
    for name in ("load", "offers"):
        series = getattr(study.hours, name)
        with (folder / f"{name}.csv").open("w") as file:
            write_row(file, ["hour", *series.names])
            write_hours(file, study.hours.labels, series.values, compiled=True)
    shutil.copy(case_path(case), folder / "case.m")
    (folder / "study.toml").write_text(
        'network = "case.m"\nmarket.minimum_output = false\n'
        'hours = { load = "load.csv", offers = "offers.csv" }\n'
    )
    return folder / "study.toml"


def compare_writers(table: pd.DataFrame) -> tuple[str, ...]:
    def ours() -> str:
        write_hours(file := StringIO(), table.index, table.to_numpy(), compiled=True)
        return file.getvalue()

    def arrow() -> None:
        """It cannot be given a count of digits, so the numbers are rounded first."""
        columns = list(np.ascontiguousarray(table.to_numpy().T).round(9))
        csv.write_csv(pa.table(columns, names=list(table.columns)), pa.BufferOutputStream())

    our_time, our_text = timed(ours, repeats=3)
    their_time, their_text = timed(lambda: (table + 0.0).to_csv(header=False, float_format="%.12g"))
    times = (f"{seconds / table.size * 1e9:.0f} ns" for seconds in (our_time, their_time))
    same = "yes" if our_text == their_text else "NO"
    ratios = f"{their_time / our_time:.0f}", same, f"{timed(arrow, repeats=3)[0] / our_time:.1f}"
    return *times, *ratios


def run_clear(study: Path, kind: str | None) -> tuple[str, ...]:
    out = study.parent / "out"
    options = ["--out", str(out), "--format", kind] if kind else []
    command = [sys.executable, "-c", _MEASURED, "clear", str(study), *options]
    seconds, status = timed(lambda: subprocess.check_output(command, text=True))
    peak = int(status.partition("VmHWM:")[2].split()[0]) / 2**10
    size = sum(file.stat().st_size for file in out.glob("*")) / 2**20
    shutil.rmtree(out, ignore_errors=True)
    return kind or "none", f"{seconds:.1f} s", f"{peak:,.0f} MiB", f"{size:,.0f} MiB"


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--case", default="case2000_goc", help="of PGLib")
    arguments = options.parse_args()
    study = large_study(arguments.case, hours=100 if arguments.quick else None)
    print(f"{hardware()}; {arguments.case}, {len(study.hours):,} hours")

    flows = next(clear_in_blocks(study, None, None)).flows
    headings = "A number of flows.csv", "With pandas", "Ratio", "Same text", "Ratio of pyarrow"
    print_table(headings, [compare_writers(flows.head(300))])
    with tempfile.TemporaryDirectory() as folder:
        path = write_study(study, arguments.case, Path(folder))
        rows = (run_clear(path, kind) for kind in (None, "csv", "parquet"))
        print_table(("Output", "Whole command", "Peak memory", "Files"), rows)


if __name__ == "__main__":
    main()
