"""The HiGHS back end. It leaves out parabolas and exclusions, so for those it is a relaxation."""

from threading import Event
from typing import Any

import highspy
import numpy as np

from pricemaker.model.arrays import Floats, Ints
from pricemaker.paper.mpec.clock import Clock
from pricemaker.paper.mpec.model import Model, Outcome

_STATUS = highspy.HighsModelStatus
_PRIMAL_SIMPLEX = 4
_MARGIN = 5e-3  # far above any tolerance: solvers misjudge ranges that are nearly a point
_ENDLESS = 1e8  # an extreme beyond this is no use as a bound


def solve(model: Model, gap: float, clock: Clock, presolves: bool = True) -> Outcome:
    highs, stop = _load(model, model.objective()), Event()
    highs.setOptionValue("mip_rel_gap", gap)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-8)  # times big-M, it is the leak in (8)
    highs.setOptionValue("presolve", "on" if presolves else "off")
    highs.setOptionValue("time_limit", clock.left)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    clock.wait_for(highs.run, stop.set)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt):
        return Outcome("failed", None, -np.inf, np.inf, 0)
    has_point = info.primal_solution_status == highspy.kSolutionStatusFeasible
    is_solved, objective = status == _STATUS.kOptimal, info.objective_function_value
    if model.columns()[2].any():
        bound = info.mip_dual_bound if np.isfinite(info.mip_dual_bound) else np.inf
    else:
        bound = objective if is_solved else np.inf
    return Outcome(
        "optimal" if is_solved else "stopped",
        np.array(highs.getSolution().col_value) if has_point else None,
        objective if has_point else -np.inf,
        bound,
        max(info.mip_node_count, 0),
    )


class Extremes:
    """How far linear functions can go in a model's linear relaxation. One basis is kept warm."""

    def __init__(self, model: Model) -> None:
        self._highs = _load(model, np.zeros(model.size), relaxed=True)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        self._seen = np.full((2, model.size), -np.inf)  # the most of -x and of x in any solution

    def most(self, factors: Floats, variables: Ints) -> float:
        """With a margin for the solver's tolerances. Infinite unless the solver is sure."""
        highs, places = self._highs, variables.astype(np.int32)
        highs.changeColsCost(len(places), places, factors)
        highs.run()
        is_sure = highs.getModelStatus() == _STATUS.kOptimal
        most: float = highs.getObjectiveValue() if is_sure else np.inf
        if is_sure:
            values = np.array(highs.getSolution().col_value)
            np.maximum(self._seen, (-values, values), out=self._seen)
        highs.changeColsCost(len(places), places, np.zeros(len(places)))
        return most + _MARGIN * (1 + 1e-3 * abs(most))

    def span(self, factors: Floats, variables: Ints) -> tuple[float, float]:
        low, high = (self.most(sign * factors, variables) for sign in (-1, 1))
        return -low if low < _ENDLESS else -np.inf, high if high < _ENDLESS else np.inf

    def narrow(self, variables: Ints, least: Floats, most: Floats, picked: Ints) -> None:
        """Shrink, in place, the ranges of the picked variables."""
        for sign, ends in ((-1.0, least), (1.0, most)):  # like extremes lie few pivots apart
            for index in picked.tolist():
                variable, end = variables[index : index + 1], sign * ends[index]
                if self._seen[int(sign > 0), variable[0]] >= end - 2 * _MARGIN:
                    continue  # an earlier solution has reached this end
                if (found := self.most(np.array([sign]), variable)) < min(end, _ENDLESS):
                    ends[index] = sign * found


def _load(model: Model, objective: Floats, relaxed: bool = False) -> Any:
    (lower, upper, whole), (matrix, at_least, at_most) = model.columns(), model.rows()
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-11)
    highs.passModel(
        model.size,
        len(at_least),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMaximize),
        0.0 if relaxed else model.offset,
        objective,
        lower,
        upper,
        at_least,
        at_most,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        (whole & (not relaxed)).astype(np.int32),
    )
    return highs
