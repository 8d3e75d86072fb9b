"""Several sites on two threads: the search, the proof, and the four methods side by side."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import pricemaker
from benchmarks.common import hardware, parser, print_table, timed
from pricemaker.model.investor import BuildLimit
from pricemaker.model.study import Study

solve = partial(pricemaker.solve, threads=2)


def with_sites(eight: Study, count: int, cap: float) -> Study:
    """The eight-site study's kinds of plant in turn, at buses drawn at random."""
    buses = np.random.default_rng(count).choice(118, count, replace=False).tolist()
    sites = [replace(eight.candidates[i % 8], name=f"s{i}", bus=b) for i, b in enumerate(buses)]
    investor = replace(eight.investor, limits=(BuildLimit("max_total_mw", (1.0,) * count, cap),))
    return replace(eight, candidates=tuple(sites), investor=investor)


def millions(amount: float | None) -> str:
    return "none" if amount is None else f"{amount / 1e6:.4f}"


def bound_on_gain(result: pricemaker.Solution) -> str:
    return millions(result.upper_bound and result.upper_bound - result.baseline_profit)


def by_auto(name: str, study: Study, gap: float | None) -> list[object]:
    clearing = timed(lambda: pricemaker.clear(study, threads=2), 7)[0]
    seconds, result = timed(lambda: solve(study, gap=gap))
    rival = millions(solve(study, "sgd", starts=10).gain)
    times = f"**{seconds:.1f} s**", f"{seconds / clearing:,.0f}"
    return [name, gap or "", millions(result.gain), bound_on_gain(result), rival, *times]


def by_each_method(name: str, study: Study, seconds_for_mpec: float) -> Iterator[list[object]]:
    for method in ("auto", "grid", "sgd", "mpec"):
        limit = seconds_for_mpec if method == "mpec" else None
        try:
            seconds, result = timed(partial(solve, study, method, time_limit=limit))
        except pricemaker.PricemakerError:
            yield [name, f"`{method}`", "refused", "", ""]
        else:
            took = f"{seconds:.2f} s" + ", unfinished" * (not result.finished)
            yield [name, f"`{method}`", millions(result.gain), bound_on_gain(result), took]


def main() -> None:
    arguments = parser(__doc__).parse_args()
    names = [
        f"ieee118-year/{name}" for name in ("one-site", "two-sites", "three-sites", "eight-sites")
    ]
    studies = {
        name.partition("/")[2]: pricemaker.load_study(arguments.shared / f"studies/{name}.toml")
        for name in ("ieee118-day/turbines", *names)
    }
    solve(studies["turbines"])
    print(hardware())
    eight = studies["eight-sites"]
    runs = [
        ("two-sites", studies["two-sites"], 0.01),
        ("three-sites", studies["three-sites"], 0.01),
        ("eight-sites", eight, None),
        ("16 sites under 1,000 MW", with_sites(eight, 16, 1000), None),
        ("50 sites under 1,500 MW", with_sites(eight, 50, 1500), None),
    ]
    count = 1 if arguments.quick else None
    print_table(
        [
            "Study",
            "`--gap`",
            "Gain",
            "Bound on gain",
            "Best of ten SGD starts",
            "Time",
            "In clearings",
        ],
        (by_auto(*run) for run in runs[:count]),
    )
    print_table(
        ["Study", "Method", "Gain", "Bound on gain", "Time"],
        (
            row
            for name, study in list(studies.items())[:count]
            for row in by_each_method(name, study, 2 if arguments.quick else 30)
        ),
    )


if __name__ == "__main__":
    main()
