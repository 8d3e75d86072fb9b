"""`pricemaker solve`."""

from pathlib import Path
from typing import Annotated

import typer

import pricemaker
from pricemaker.cli import _method_options as steer
from pricemaker.cli._answer import Answer, Row, describe_build, dollars
from pricemaker.cli._options import Json, Scheduler, Seed, StudyPath, Threads
from pricemaker.cli._profit import profit_fields, profit_rows
from pricemaker.cli._progress import showing_progress
from pricemaker.io._outputs import Outputs

CurvePath = Annotated[
    Path | None,
    typer.Option("--curve", metavar="FILE.csv", help="Write one site's exact profit curve."),
]


def solve(
    path: StudyPath,
    method: steer.Method = "auto",
    gap: steer.Gap = None,
    seed: Seed = None,
    time_limit: steer.TimeLimit = None,
    curve: CurvePath = None,
    as_json: Json = False,
    threads: Threads = None,
    scheduler: Scheduler = None,
    starts: steer.Starts = None,
    points: steer.Points = None,
    algorithm: steer.Algorithm = None,
    step_size: steer.StepSize = None,
    tolerance: steer.Tolerance = None,
    iterations: steer.Iterations = None,
    solver: steer.Solver = None,
    complementarity: steer.Complementarity = None,
    big_m: steer.BigM = None,
) -> None:
    """Find the build with the highest profit."""
    from pricemaker.io._csv_writer import write_records

    study = pricemaker.load_study(path)
    if curve is not None and len(study.candidates) > 1:
        raise study.error("--curve needs a study with one candidate. Keep one, or drop --curve.")
    with showing_progress(), Outputs(study.sources) as outputs:
        curve_file = None if curve is None else outputs.open(curve)
        result = pricemaker.solve(
            study,
            method,
            threads,
            scheduler=scheduler,
            gap=gap,
            seed=seed,
            time_limit=time_limit,
            starts=starts,
            points=points,
            algorithm=algorithm,
            step_size=step_size,
            tolerance=tolerance,
            iterations=iterations,
            solver=solver,
            complementarity=complementarity,
            big_m=big_m,
        )
        if curve_file is not None:
            if result.curve is None:
                raise study.error(f"Method '{result.method}' gives no curve here. Drop --curve.")
            write_records(curve_file, result.curve.table())

    rows, bound = profit_rows(result), result.upper_bound
    if bound is not None:
        rows.append(Row("Proved upper bound on profit", dollars(bound), "$/year"))
    Answer(
        {
            "method": result.method,
            **profit_fields(result),
            "upper_bound": None if bound is None else float(bound),
            "bound_note": result.bound_note,
            "finished": result.finished,
            "statistics": dict(result.statistics),
        },
        f"{'Build' if result.finished else 'Unfinished. The best build so far is'} "
        + describe_build(result.build),
        rows,
        remarks=[line for line in (result.bound_note, curve and f"Wrote {curve}") if line],
        notes=study.notes,
        warnings=result.warnings,
    ).show(as_json)
