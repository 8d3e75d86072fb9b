"""Tables I and II, and how the paper's methods compare with `--method auto`."""

from typing import Any, NamedTuple

from pricemaker.invest.solution import Solution
from pricemaker.io.example.section_six import MEAN_FACTORS
from pricemaker.model.words import dollars
from pricemaker.report.paper.experiments import BUSES, CAP_MW, MAIN_FACTOR, Experiments

_BUILT_MW = 5.0  # from which a site counts as used


class PaperTable(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]


def records(experiments: Experiments) -> dict[str, list[dict[str, Any]]]:
    """The tables' figures in full, for scripts."""
    grid = [
        {
            "bus": bus,
            "mean_factor": mean,
            "seconds": run.seconds,
            **_answer(run.solution),
            "statistics": run.solution.statistics,
            "optimum": _answer(experiments.optima[bus, mean].solution),
        }
        for (bus, mean), run in experiments.grids.items()
    ]
    descents = [
        {
            "bus": bus,
            "mean_factor": mean,
            "first_mw": start[f"wind{bus}_mw_first"],
            "seconds": start["seconds"],
            "build": {f"wind{bus}": start[f"wind{bus}_mw"]},
            "gain": start["gain"],
        }
        for (bus, mean), run in experiments.descents.items()
        for start in run.solution.tables["starts"].to_dict("records")
    ]
    joint = [
        {
            "sites": count,
            "seconds": run.seconds,
            **_answer(run.solution),
            "auto": _answer(experiments.joint_searches[count].solution),
        }
        for count, run in experiments.joint_descents.items()
    ]
    return {"grid": grid, "sgd": descents, "several_sites": joint}


def _answer(solution: Solution) -> dict[str, Any]:
    return {"build": solution.build, "gain": solution.gain}


def table_one(experiments: Experiments) -> PaperTable:
    opfs = next(iter(experiments.grids.values())).solution.statistics["opfs"]
    way = "on the engine" if experiments.algorithm == "engine" else "by Algorithm 1"
    return PaperTable(
        f"Table I. Seconds for a grid search of {opfs:,.0f} OPFs {way}",
        ["Bus", *(f"Mean factor {mean:g}" for mean in MEAN_FACTORS)],
        [
            [str(bus), *(f"{experiments.grids[bus, mean].seconds:.3f}" for mean in MEAN_FACTORS)]
            for bus in BUSES
        ],
    )


def table_two(experiments: Experiments) -> PaperTable:
    rows = []
    for bus in BUSES:
        starts = experiments.descents[bus, MAIN_FACTOR].solution.tables["starts"]
        pairs = zip(starts[f"wind{bus}_mw_first"], starts["seconds"], strict=True)
        rows.append([str(bus), *(f"{mw:.0f} MW, {seconds:.2f} s" for mw, seconds in pairs)])
    return PaperTable(
        f"Table II. SGD's first size and its time, at a mean factor of {MAIN_FACTOR:g}",
        ["Bus", *(f"Start {number}" for number in range(1, len(rows[0])))],
        rows,
    )


def one_site_answers(experiments: Experiments) -> PaperTable:
    rows = []
    for key, optimum in experiments.optima.items():
        row = [str(key[0]), f"{key[1]:g}"]
        for run in (optimum, experiments.grids[key], experiments.descents.get(key)):
            found = None if run is None else run.solution
            row += [f"{sum(found.build.values()):.1f}", dollars(found.gain)] if found else ["", ""]
        rows.append(row)
    return PaperTable(
        "One site: MW built, and the gain in $/year",
        ["Bus", "Factor", "Optimum", "Gain", "Grid", "Gain", "SGD", "Gain"],
        rows,
    )


def several_site_answers(experiments: Experiments) -> PaperTable:
    rows = []
    for count, descent in experiments.joint_descents.items():
        rows.append([str(count)])
        for solution, seconds in (experiments.joint_searches[count], descent):
            used = sum(mw >= _BUILT_MW for mw in solution.build.values())
            rows[-1] += [dollars(solution.gain), str(used), f"{seconds:.1f}"]
    return PaperTable(
        f"Several sites under {CAP_MW:g} MW: the gain in $/year, and the sites used "
        f"({_BUILT_MW:g} MW or more)",
        ["Sites", "Auto", "Used", "Seconds", "SGD", "Used", "Seconds"],
        rows,
    )


def all_tables(experiments: Experiments) -> list[PaperTable]:
    makers = (table_one, table_two, one_site_answers, several_site_answers)
    return [make(experiments) for make in makers]
