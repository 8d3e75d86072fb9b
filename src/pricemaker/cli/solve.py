"""`pricemaker solve`."""

from pathlib import Path
from typing import Annotated

import typer

import pricemaker
from pricemaker.cli import method_options as steer
from pricemaker.cli.deliveries import delivering
from pricemaker.cli.options import Explain, Json, Out, Report, Scheduler, Seed, StudyPath, Threads
from pricemaker.cli.profit import profit_answer, profit_fields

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
    explain: Explain = False,
    report: Report = None,
    out: Out = None,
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
    batch: steer.Batch = None,
    solver: steer.Solver = None,
    complementarity: steer.Complementarity = None,
    big_m: steer.BigM = None,
) -> None:
    """Find the build with the highest profit."""
    study = pricemaker.load_study(path)
    if curve is not None and len(study.candidates) > 1:
        raise study.error("--curve needs a study with one candidate. Keep one, or drop --curve.")
    options = {
        "gap": gap,
        "time_limit": time_limit,
        "starts": starts,
        "points": points,
        "algorithm": algorithm,
        "step_size": step_size,
        "tolerance": tolerance,
        "iterations": iterations,
        "batch": batch,
        "solver": solver,
        "complementarity": complementarity,
        "big_m": big_m,
    }
    with delivering(
        study, "solve", as_json, report=report, out=out, explain=explain, seed=seed, threads=threads
    ) as deliveries:
        curve_file = None if curve is None else deliveries.open(curve)
        result = pricemaker.solve(study, method, threads, scheduler=scheduler, seed=seed, **options)
        if curve_file is not None:
            from pricemaker.io.results.csv_writer import write_records

            if result.curve is None:
                raise study.error(f"Method '{result.method}' gives no curve here. Drop --curve.")
            write_records(curve_file, result.curve.table())
        answer = profit_answer(result, _fields(result))
        deliveries.deliver(result, answer, {"method": method, **options})


def _fields(result: "pricemaker.Solution") -> dict[str, object]:
    return {
        "method": result.method,
        **profit_fields(result),
        "upper_bound": result.upper_bound,
        "gap": result.gap,
        "bound_note": result.bound_note,
        "finished": result.finished,
        "statistics": dict(result.statistics),
    }
