"""An hour that the walk could not finish, answered by a general solver in the walk's own form."""

import numpy as np

from pricemaker.market.formulation.opf import Opf
from pricemaker.market.formulation.period import formulate
from pricemaker.market.formulation.storage import Levels
from pricemaker.market.general.solver import Optimum, PeriodSolver
from pricemaker.market.general.tracing import trace_line
from pricemaker.market.hourly.requests import Answer, Request
from pricemaker.market.trace import BREAKPOINT, LINE, POSITION, TERMS, Trace
from pricemaker.model.arrays import Floats


def general_solver(opf: Opf, monitored: tuple[int, ...], hour: int, slack: int) -> PeriodSolver:
    program = formulate(opf, np.array([[hour]]), slack, Levels({})).program
    limits = np.array([(0, key) for key in monitored if key not in opf.limits.balances], np.int64)
    return PeriodSolver(opf, program, limits.reshape(-1, 2))


def general_answer(solver: PeriodSolver, request: Request, position: int, weight: float) -> Answer:
    solver.load(0, request.fleet_scale, request.markdown)
    totals, values, row_duals = np.empty((3, 0))
    first_terms, breakpoints = np.empty((len(request.lengths), TERMS)), [np.empty((0, BREAKPOINT))]
    if len(request.builds):
        totals = np.concatenate([_totals(solver, solver.solve(build)) for build in request.builds])
    elif not len(request.lengths):
        optimum = solver.solve_with_ties(request.sizes)
        totals, values = _totals(solver, optimum), optimum.values[: solver.columns]
        row_duals = optimum.duals[solver.columns :]
    for line, length in enumerate(request.lengths.tolist()):
        direction = (request.ends[line] - request.sizes) / length
        trace = Trace.of_period(
            *trace_line(solver, request.sizes, direction, length), weight, length
        )
        trace.breakpoints[:, [LINE, POSITION]] = line, position
        first_terms[line] = trace.first_terms[0]
        breakpoints.append(trace.breakpoints)
    solution = values[None], row_duals[None], tuple(solver.places[:, 1].tolist())
    return Answer(
        np.array([position]), totals[None], first_terms[None], np.vstack(breakpoints), *solution
    )


def _totals(solver: PeriodSolver, optimum: Optimum) -> Floats:
    """As `ledger` lays them out."""
    x = optimum.values[: solver.columns]
    slacks = x[solver.opf.shed].sum(), x[solver.opf.surplus].sum()
    return np.array([optimum.cost, *solver.margins(optimum), *slacks, *solver.savings(optimum)])
