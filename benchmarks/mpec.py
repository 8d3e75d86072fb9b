"""How the MPEC's time grows with hours until it reaches its limit, beside the exact curve."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np

import pricemaker
from benchmarks.common import hardware, parser, print_table, timed
from pricemaker.model.study import Study

HEADINGS = ("Hours", "Pairs", "mpec", "Exact curve", "Ratio", "Gain missed", "Proved gap")


def some_hours(study: Study, count: int) -> Study:
    """Hours drawn from the whole study. A larger draw holds every smaller one."""
    hours = study.hours
    picked = np.sort(np.random.default_rng(0).permutation(len(hours))[:count])
    series = {name: replace(s, values=s.values[picked]) for name, s in hours.series().items()}
    labels = tuple(hours.labels[hour] for hour in picked)
    equal = {"weights": np.ones(count), "durations": np.ones(count)}
    return replace(study, hours=replace(hours, labels=labels, **equal, **series))


def rows(whole: Study, counts: list[int], time_limit: float) -> Iterator[tuple[object, ...]]:
    pricemaker.solve(some_hours(whole, 1), "mpec", 1)  # imports and compiled code
    for count in counts:
        study = some_hours(whole, count)
        quick, exact = timed(partial(pricemaker.solve, study, "auto", 1), repeats=3)
        slow, found = timed(partial(pricemaker.solve, study, "mpec", 1, time_limit=time_limit))
        gain, bound = max(exact.gain, 1.0), found.upper_bound
        yield (
            count,
            found.statistics.get("complementarity_pairs", ""),
            f"{slow:.2f} s" + ("" if found.finished else " (limit)"),
            f"{1000 * quick:.1f} ms",
            f"{slow / quick:,.0f}",
            f"{max(exact.gain - found.gain, 0) / gain:.3%}",
            "none" if bound is None else f"{(bound - found.profit) / gain:.3%}",
        )
        if not found.finished:
            return


def main() -> None:
    arguments = parser(__doc__).parse_args()
    time_limit = 10.0 if arguments.quick else 45.0
    print(f"{hardware()}. The MPEC's limit is {time_limit:g} s.")
    for file, offers, counts in (
        ("ieee118-year/one-site.toml", "linear offers, HiGHS", [1, 4, 16, 32, 64, 128, 256]),
        ("goc500-quadratic/study.toml", "quadratic offers, SCIP", [1, 4, 16, 32, 48]),
    ):
        if "SCIP" in offers and find_spec("pyscipopt") is None:
            print(f'\n{file} is left out. It needs: pip install ".[scip]"')
            continue
        study = pricemaker.load_study(arguments.shared / "studies" / file)
        print(f"\n{len(study.network.buses.names)} buses, one site, {offers}:")
        print_table(HEADINGS, rows(study, counts[: 2 if arguments.quick else None], time_limit))


if __name__ == "__main__":
    main()
