"""The whole command `pricemaker solve` on the 118-bus year, against another checkout's.

git worktree add ../release 2d2a886
python -m benchmarks.startup ../release
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.common import hardware, parser, print_table
from benchmarks.speed import linear_year


def run(checkout: Path, study: Path) -> tuple[float, float]:
    """Seconds on the clock, and of the processor. Bytecode is cached, as after an install."""
    environment = {**os.environ, "PYTHONPATH": str(checkout / "src"), "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-m", "pricemaker", "solve", str(study)]
    start, process = (
        time.perf_counter(),
        subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL),
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"The command failed in {checkout}.")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime


def main() -> None:
    options = parser(__doc__)
    options.add_argument("other", type=Path, help="the checkout to compare with")
    arguments = options.parse_args()
    checkouts = Path(__file__).resolve().parents[1], arguments.other.resolve()
    with tempfile.TemporaryDirectory() as folder:
        study, count = linear_year(arguments.shared, Path(folder)), 2 if arguments.quick else 12
        _, *rounds = [
            [run(each, study) for each in checkouts] for _ in range(count)
        ]  # 1st compiles
    rows = []
    for place, measure in enumerate(("Clock", "Processor")):
        pairs = [(ours[place], other[place]) for ours, other in rounds]
        seconds = [f"{median(column):.2f} s" for column in zip(*pairs, strict=True)]
        rows.append([measure, *seconds, f"{median(other / ours for ours, other in pairs):.2f}"])
    print(hardware())
    print_table(("Time", "This checkout", "The other", "Ratio"), rows)


if __name__ == "__main__":
    main()
