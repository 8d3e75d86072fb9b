"""`pricemaker evaluate`, and the answer that `solve` shares with it."""

import pricemaker
from pricemaker.cli import options as shared
from pricemaker.cli.answer import Answer, hour_count_fields, hour_count_rows
from pricemaker.cli.deliveries import delivering


def evaluate(
    path: shared.StudyPath,
    build: shared.Build = None,
    changes: shared.Set = None,
    explain: shared.Explain = False,
    report: shared.Report = None,
    out: shared.Out = None,
    seed: shared.Seed = None,
    as_json: shared.Json = False,
    threads: shared.Threads = None,
) -> None:
    """Give the profit of a build that you choose."""
    sizes = shared.parse_build(build)
    study = shared.open_study(path, changes)
    study.sizes(sizes)  # refuse a bad build before any folder is made
    if explain or report:
        study.require_an_exact_curve()
    with delivering(
        study,
        "evaluate",
        as_json,
        report=report,
        out=out,
        explain=explain,
        seed=seed,
        threads=threads,
    ) as deliveries:
        result = pricemaker.evaluate(study, sizes, threads=threads)
        deliveries.deliver(result, profit_answer(result, profit_fields(result)), {"build": sizes})


def profit_fields(result: "pricemaker.Evaluation") -> dict[str, object]:
    return {
        "build": dict(result.build),
        "profit": float(result.profit),
        "gain": float(result.gain),
        "baseline_profit": float(result.baseline_profit),
        "new_margin": float(result.new_margin),
        "investment_cost": float(result.investment_cost),
        "owned_change": float(result.owned_change),
        **hour_count_fields(result),
        "finished": result.finished,
    }


def profit_answer(result: "pricemaker.Evaluation", fields: dict[str, object]) -> Answer:
    return Answer(
        fields,
        result._headline(),
        [*result._rows(), *hour_count_rows(result)],
        remarks=result._remarks(),
        notes=result._study.notes,
        warnings=result.warnings,
    )
