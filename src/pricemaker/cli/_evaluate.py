"""`pricemaker evaluate`."""

import pricemaker
from pricemaker.cli._answer import Answer, describe_build
from pricemaker.cli._options import Build, Json, StudyPath, Threads, parse_build
from pricemaker.cli._profit import profit_fields, profit_rows
from pricemaker.cli._progress import showing_progress


def evaluate(
    path: StudyPath, build: Build = None, as_json: Json = False, threads: Threads = None
) -> None:
    """Give the profit of a build that you choose."""
    sizes = parse_build(build)
    with showing_progress():
        study = pricemaker.load_study(path)
        result = pricemaker.evaluate(study, sizes, threads=threads)
    Answer(
        profit_fields(result),
        f"With {describe_build(result.build)} built",
        profit_rows(result),
        notes=study.notes,
        warnings=result.warnings,
    ).show(as_json)
