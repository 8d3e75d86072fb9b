"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pricemaker import InputError

if TYPE_CHECKING:
    from pricemaker.model.study import Study

StudyPath = Annotated[Path, Argument(metavar="STUDY", help="The study file (.toml).")]
Build = Annotated[
    list[str] | None,
    Option("--build", metavar="NAME=MW", help="Build this much of a candidate. Repeat for each."),
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key of the study, as in load.scale=1.05."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, for scripts.")]
Report = Annotated[
    Path | None,
    Option("--report", metavar="FILE.html", help="Write a report: one page, with charts."),
]
Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR|FILE.xlsx", help="Write the tables, and a record of the run."),
]
Explain = Annotated[
    bool, Option("--explain", help="Also say why the build pays, and how sure that is.")
]
Seed = Annotated[
    int | None,
    Option("--seed", metavar="N", help="The seed of every random choice; 0 by default."),
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
]
Threads = Annotated[
    int | None,
    Option("--threads", min=1, metavar="N", help="Threads to use; all cores by default."),
]

# Those that steer the methods of `solve`.
Method = Annotated[str, Option("--method", metavar="NAME", help="auto, grid, sgd or mpec.")]
Gap = Annotated[
    float | None,
    Option("--gap", metavar="FRACTION", help="Prove that no build gains this share more."),
]
TimeLimit = Annotated[
    float | None,
    Option("--time-limit", metavar="SECONDS", help="Stop then, with the best build so far."),
]
Starts = Annotated[int | None, Option("--starts", metavar="N", help="auto, sgd: starts to try.")]
Points = Annotated[int | None, Option("--points", metavar="N", help="grid: sizes for each site.")]
Algorithm = Annotated[
    str | None,
    Option("--algorithm", metavar="NAME", help="grid: engine, or published for Algorithm 1."),
]
StepSize = Annotated[
    float | None,
    Option("--step-size", metavar="ETA", help="sgd: MW for each $/MW-year of gradient."),
]
Tolerance = Annotated[
    float | None,
    Option("--tolerance", metavar="FRACTION", help="sgd: stop when the average moves less."),
]
Iterations = Annotated[
    int | None, Option("--iterations", metavar="N", help="sgd: the most from each start.")
]
Batch = Annotated[
    int | None,
    Option("--batch", metavar="HOURS", help="sgd: hours to sweep for each step's region."),
]
Solver = Annotated[str | None, Option("--solver", metavar="NAME", help="mpec: highs or scip.")]
Complementarity = Annotated[
    str | None, Option("--complementarity", metavar="FORM", help="mpec: big-m or sos1.")
]
BigM = Annotated[float | None, Option("--big-m", metavar="PRICE", help="mpec: the bound on duals.")]


def parse_build(entries: list[str] | None) -> dict[str, float]:
    build: dict[str, float] = {}
    for entry in entries or ():
        name, _, size = (part.strip() for part in entry.rpartition("="))
        try:
            mw = float(size)
        except ValueError:
            mw = None
        if not name or mw is None:
            raise InputError(f"--build {entry}: Write NAME=MW, such as --build wind29=150.")
        if name in build:
            raise InputError(f"--build {entry}: '{name}' is given twice. Give it once.")
        build[name] = mw
    return build


def parse_changes(entries: list[str] | None) -> dict[str, object]:
    from pricemaker.io.study.file import typed_value

    changes: dict[str, object] = {}
    for entry in entries or ():
        key, _, text = (part.strip() for part in entry.partition("="))
        if not key or not text:
            raise InputError(
                f"--set {entry}: Write KEY=VALUE, such as --set load.scale=1.05. To remove a key, "
                "write KEY=null."
            )
        if key in changes:
            raise InputError(f"--set {entry}: '{key}' is given twice. Give it once.")
        changes[key] = typed_value(text, f"--set {key}")
    return changes


def open_study(path: Path, changes: list[str] | None) -> "Study":
    from pricemaker.io.study.read import read_study

    return read_study(path, parse_changes(changes)).study
