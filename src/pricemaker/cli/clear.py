"""`pricemaker clear`."""

from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pricemaker
from pricemaker.cli.answer import Answer, hour_count_fields, hour_count_rows
from pricemaker.cli.options import Build, Json, Scheduler, Threads, parse_build
from pricemaker.cli.progress import showing_progress
from pricemaker.io.results.outputs import Outputs
from pricemaker.model.words import SummaryRow, count_of, describe_build, dollars

if TYPE_CHECKING:
    from pricemaker.market.summary import ClearingSummary


class _Format(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


StudyOrNetwork = Annotated[
    Path,
    typer.Argument(metavar="STUDY_OR_NETWORK", help="A study (.toml), or a network's file."),
]
Folder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Write prices, dispatch, flows and more."),
]
Format = Annotated[
    _Format | None, typer.Option("--format", help="Of the files in --out; csv by default.")
]


def clear(
    path: StudyOrNetwork,
    build: Build = None,
    out: Folder = None,
    file_format: Format = None,
    as_json: Json = False,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> None:
    """Clear the market in every hour: prices, dispatch and flows."""
    if file_format is not None and out is None:
        raise pricemaker.InputError("--format is that of the files in --out. Add --out DIR.")
    sizes = parse_build(build)
    study = pricemaker.load_study(path)
    with showing_progress():
        result = _clear(study, sizes, out, file_format, threads, scheduler)
    hours = count_of(result.hours, "hour")
    Answer(
        {
            "hours": int(result.hours),
            "mean_cost": float(result.mean_cost),
            **hour_count_fields(result),
            "build": dict(result.build),
        },
        f"Cleared {hours}" + (f" with {describe_build(result.build)} built" if sizes else ""),
        [SummaryRow("Mean cost", dollars(result.mean_cost), "$/h"), *hour_count_rows(result)],
        remarks=[] if out is None else [f"Wrote prices, dispatch, flows and limits to {out}"],
        notes=study.notes,
        warnings=result.warnings,
    ).show(as_json)


def _clear(
    study: "pricemaker.Study",
    build: dict[str, float],
    out: Path | None,
    file_format: _Format | None,
    threads: int | None,
    scheduler: str | None,
) -> "ClearingSummary":
    """Only one block of hours is in memory at a time."""
    from pricemaker.market.clearing import clear_in_blocks
    from pricemaker.market.summary import ClearingSummary

    study.sizes(build)  # refuse a bad build before any folder is made
    summaries, files = [], None
    with Outputs(study.sources) as outputs, ExitStack() as stack:
        if out is not None:
            from pricemaker.io.results.clearing_files import ClearingFiles

            as_parquet = file_format is _Format.PARQUET
            files = stack.enter_context(ClearingFiles(outputs, out, as_parquet=as_parquet))
        for block in clear_in_blocks(study, build, threads, scheduler):
            summaries.append(block._summary)
            if files is not None:
                files.append(block)
        return ClearingSummary.of(summaries)
