"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from pricemaker import InputError

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file (.toml).")]
Build = Annotated[
    list[str] | None,
    typer.Option(
        "--build", metavar="NAME=MW", help="Build this much of a candidate. Repeat for each."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, for scripts.")]
Report = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.html", help="Write a report: one page, with charts."),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Write the tables as CSV, and a record of the run."),
]
Explain = Annotated[
    bool, typer.Option("--explain", help="Also say why the build pays, and how sure that is.")
]
Seed = Annotated[
    int | None,
    typer.Option("--seed", metavar="N", help="The seed of every random choice; 0 by default."),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
]
Threads = Annotated[
    int | None,
    typer.Option("--threads", min=1, metavar="N", help="Threads to use; all cores by default."),
]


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
