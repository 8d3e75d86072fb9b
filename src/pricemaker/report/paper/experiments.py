"""The three tests of the paper's Section VI, each beside the answer of `--method auto`."""

import time
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

from pricemaker.invest.solution import Solution
from pricemaker.io.example.section_six import MEAN_FACTORS, SectionSix
from pricemaker.market import open_market
from pricemaker.methods import solve
from pricemaker.model.progress import listening, report_progress
from pricemaker.model.study import Study

BUSES = (29, 67, 95, 117)
DESCENT_FACTORS = (0.75, 1.0)
MAIN_FACTOR = 0.75  # of Table II, and of the wind at several sites
CAP_MW = 300.0
SITE_COUNTS = (2, 4, 8, 16)
# The paper does not name its 16 buses. These are its four, then load buses across the grid.
_MANY_BUSES = (*BUSES, 13, 44, 78, 106, 20, 35, 52, 58, 84, 101, 109, 114)
_GRID_POINTS, _CURVE_POINTS, _STARTS = 10, 241, 4


class Timed(NamedTuple):
    solution: Solution
    seconds: float


@dataclass(frozen=True)
class Experiments:
    """One site's results are by (bus, mean capacity factor), and several sites' by their count."""

    grids: dict[tuple[int, float], Timed]
    fine_grids: dict[tuple[int, float], Timed]  # for drawing
    optima: dict[tuple[int, float], Timed]
    descents: dict[tuple[int, float], Timed]
    joint_descents: dict[int, Timed]
    joint_searches: dict[int, Timed]
    hours: int
    algorithm: str


def run_experiments(
    studies: SectionSix, algorithm: str, iterations: int | None, seed: int, threads: int | None
) -> Experiments:
    single = {key: studies.study([key[0]], key[1]) for key in product(BUSES, MEAN_FACTORS)}
    windy = {key: study for key, study in single.items() if key[1] in DESCENT_FACTORS}
    joint = {n: studies.study(_MANY_BUSES[:n], MAIN_FACTOR, CAP_MW) for n in SITE_COUNTS}
    open_market(studies.base, threads).compile()  # so that no time includes it

    def run(task: str, keyed: dict[Any, Study], method: str, **options: Any) -> dict[Any, Timed]:
        results = {}
        for done, (key, study) in enumerate(keyed.items()):
            report_progress(task, done, len(keyed))
            began = time.perf_counter()
            with listening(None):  # each study draws its own starts
                solution = solve(study, method, threads, seed=100 * seed + done, **options)
            if not solution.finished:  # the method took a Ctrl-C as its cue to stop
                raise KeyboardInterrupt
            results[key] = Timed(solution, time.perf_counter() - began)
        report_progress(task, 1, 1)
        return results

    return Experiments(
        grids=run("Grid search", single, "grid", points=_GRID_POINTS, algorithm=algorithm),
        fine_grids=run("Cost curves", single, "grid", points=_CURVE_POINTS),
        optima=run("Exact optima", single, "auto"),
        descents=run("SGD at one site", windy, "sgd", starts=_STARTS, iterations=iterations),
        joint_descents=run("SGD at several sites", joint, "sgd", starts=2, iterations=iterations),
        joint_searches=run("Search at several sites", joint, "auto"),
        hours=len(studies.base.hours),
        algorithm=algorithm,
    )
