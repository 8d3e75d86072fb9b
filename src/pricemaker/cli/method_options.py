"""The options of `solve` that steer its methods."""

from typing import Annotated

from typer import Option

Method = Annotated[str, Option("--method", metavar="NAME", help="auto, grid, sgd or mpec.")]
Gap = Annotated[
    float | None,
    Option("--gap", metavar="FRACTION", help="Prove that no build gains this share more."),
]
TimeLimit = Annotated[
    float | None,
    Option("--time-limit", metavar="SECONDS", help="Stop then, with the best build so far."),
]
Starts = Annotated[int | None, Option("--starts", metavar="N", help="auto, sgd: starts to try.")]
Points = Annotated[int | None, Option("--points", metavar="N", help="grid: sizes for each site.")]
Algorithm = Annotated[
    str | None,
    Option("--algorithm", metavar="NAME", help="grid: engine, or published for Algorithm 1."),
]
StepSize = Annotated[
    float | None,
    Option("--step-size", metavar="ETA", help="sgd: MW for each $/MW-year of gradient."),
]
Tolerance = Annotated[
    float | None,
    Option("--tolerance", metavar="FRACTION", help="sgd: stop when the average moves less."),
]
Iterations = Annotated[
    int | None, Option("--iterations", metavar="N", help="sgd: the most from each start.")
]
Batch = Annotated[
    int | None,
    Option("--batch", metavar="HOURS", help="sgd: hours to sweep for each step's region."),
]
Solver = Annotated[str | None, Option("--solver", metavar="NAME", help="mpec: highs or scip.")]
Complementarity = Annotated[
    str | None, Option("--complementarity", metavar="FORM", help="mpec: big-m or sos1.")
]
BigM = Annotated[float | None, Option("--big-m", metavar="PRICE", help="mpec: the bound on duals.")]
