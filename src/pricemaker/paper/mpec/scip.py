"""The SCIP back end, which also takes parabolas and SOS1 sets."""

from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import pyscipopt

from pricemaker.paper.mpec.clock import Clock
from pricemaker.paper.mpec.model import Model, Outcome


def solve(model: Model, gap: float, clock: Clock, presolves: bool = True) -> Outcome:
    scip, variables = _load(model)
    scip.setParam("limits/gap", gap)
    scip.setParam("limits/absgap", 1e-6)
    scip.setParam("limits/time", min(clock.left, 1e9))
    scip.setParam("numerics/feastol", 1e-7)
    scip.setParam("misc/catchctrlc", False)
    scip.setParam("nlp/disable", True)  # cuts serve convex parabolas; Ipopt only adds time
    scip.setParam("separating/aggregation/freq", -1)  # slow on dense rows, for little
    if not presolves:
        scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)

    def run() -> None:
        with suppress(Exception):  # SCIP's errors have no class; its status tells of them
            scip.optimizeNogil()

    def stop() -> None:
        with suppress(Exception):  # refused between stages, and tried again
            scip.interruptSolve()

    clock.wait_for(run, stop)
    status = scip.getStatus()
    if status not in ("optimal", "gaplimit", "timelimit", "userinterrupt"):
        return Outcome("failed", None, -np.inf, np.inf, 0)
    best, bound = scip.getBestSol() if scip.getNSols() else None, scip.getDualbound()
    return Outcome(
        "optimal" if status in ("optimal", "gaplimit") else "stopped",
        None if best is None else np.array([best[variable] for variable in variables]),
        -np.inf if best is None else scip.getSolObjVal(best),
        np.inf if scip.isInfinity(abs(bound)) else bound,
        scip.getNTotalNodes(),
    )


def _load(model: Model) -> tuple[Any, list[Any]]:
    scip = pyscipopt.Model()
    scip.hideOutput()
    variables = [
        scip.addVar(vtype="I" if whole else "C", lb=_finite(lower), ub=_finite(upper), obj=reward)
        for lower, upper, whole, reward in zip(*model.columns(), model.objective(), strict=True)
    ]
    scip.setMaximize()
    scip.addObjoffset(model.offset)
    matrix, at_least, at_most = model.rows()
    entries = list(zip(matrix.data.tolist(), matrix.indices.tolist(), strict=True))
    for (start, stop), low, high in zip(pairwise(matrix.indptr), at_least, at_most, strict=True):
        row = pyscipopt.quicksum(factor * variables[j] for factor, j in entries[start:stop])
        scip.addCons(pyscipopt.ExprCons(row, _finite(low), _finite(high)))
    for parabolas in model.parabolas:
        for above, factor, j in zip(*parabolas, strict=True):
            scip.addCons(float(factor) * variables[j] * variables[j] <= variables[above])
    for exclusions in model.exclusions:
        for one, other in zip(*exclusions, strict=True):
            scip.addConsSOS1([variables[one], variables[other]])
    return scip, variables


def _finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None
