"""`pricemaker evaluate`."""

import pricemaker
from pricemaker.cli import options as shared
from pricemaker.cli.deliveries import delivering
from pricemaker.cli.profit import profit_answer, profit_fields


def evaluate(
    path: shared.StudyPath,
    build: shared.Build = None,
    explain: shared.Explain = False,
    report: shared.Report = None,
    out: shared.Out = None,
    seed: shared.Seed = None,
    as_json: shared.Json = False,
    threads: shared.Threads = None,
) -> None:
    """Give the profit of a build that you choose."""
    sizes = shared.parse_build(build)
    study = pricemaker.load_study(path)
    study.sizes(sizes)  # refuse a bad build before any folder is made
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
