"""The method's options, and the studies that it cannot serve."""

from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from pricemaker.invest.profit import ProfitModel
from pricemaker.model.errors import InputError, missing_extra, suggestion
from pricemaker.paper.mpec.screening import intact_keys

MOST_ENTRIES = 100_000  # variables and limits of the market, over all hours
MOST_HOURS = 2_000
MOST_PTDF_ENTRIES = 10_000_000  # limits times variables, in one hour


@dataclass(frozen=True)
class Options:
    solver: str
    complementarity: str
    big_m: float | None
    gap: float


def choose_options(
    profit_model: ProfitModel,
    solver: str | None,
    complementarity: str,
    big_m: float | None,
    gap: float,
) -> Options:
    for name, value, known in (
        ("solver", solver, ("highs", "scip")),
        ("complementarity", complementarity, ("big-m", "sos1")),
    ):
        if value is not None and value not in known:
            raise InputError(f"{name} cannot be '{value}'. {suggestion(str(value), known)}")
    if big_m is not None and not 0 < big_m < np.inf:
        raise InputError(f"big_m is {big_m}. Give a positive, finite price in $/MWh.")
    if big_m is not None and complementarity == "sos1":
        raise InputError("sos1 has no big-M. Drop big_m, or use complementarity big-m.")
    _check_study(profit_model)

    if complementarity == "sos1":
        need, instead = "Complementarity sos1", "complementarity big-m"
    elif profit_model.market.opf.curvature.any():
        need, instead = "With quadratic offers, method mpec", "method auto"
    elif solver == "scip":
        need, instead = "Solver scip", "solver highs"
    else:
        return Options("highs", complementarity, big_m, gap)
    if solver == "highs":
        raise InputError(f"{need} needs SCIP, not HiGHS. Use solver scip, or {instead}.")
    if find_spec("pyscipopt") is None:
        raise missing_extra(need, "scip", f"Use {instead}.")
    return Options("scip", complementarity, big_m, gap)


def _check_study(profit_model: ProfitModel) -> None:
    study, market = profit_model.study, profit_model.market
    study.require_the_papers_market("Method mpec")
    if study.investor.risk is not None:
        raise study.error(
            "Method mpec maximises the mean profit, and this study sets investor.risk. "
            "Use method auto, or remove the risk table."
        )
    hours, variables = np.count_nonzero(profit_model.weights), market.opf.shed.stop
    limits = len(intact_keys(market.opf.limits)) + len(market.opf.limits.outages.lost)
    most_hours = min(MOST_ENTRIES // (variables + limits), MOST_HOURS)
    if (
        not most_hours
        or limits * max(variables, market.opf.limits.grid.bus_count) > MOST_PTDF_ENTRIES
    ):
        raise study.error(
            f"This grid is too large for method mpec: one hour has {variables:,} variables and "
            f"{limits:,} limits, each with its own optimality conditions. Use method auto."
        )
    if hours > most_hours:
        raise study.error(
            f"This study is too large for method mpec, which writes out the optimality conditions "
            f"of every hour. It has {hours:,} hours, and on this grid mpec takes at most "
            f"{most_hours:,}. Use method auto, or fewer hours."
        )
