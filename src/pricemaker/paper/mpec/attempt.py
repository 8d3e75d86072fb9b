"""One MPEC from start to end: narrow its hours, write it out, solve it, and read the answer."""

from dataclasses import dataclass
from importlib import import_module

import numpy as np

from pricemaker.invest.profit import ProfitModel
from pricemaker.model.arrays import Floats
from pricemaker.model.hours import HOURS_PER_YEAR
from pricemaker.model.progress import report_progress
from pricemaker.paper.mpec.clock import Clock
from pricemaker.paper.mpec.duality import add_strong_duality
from pricemaker.paper.mpec.formulation import add_big_m, add_build, add_kkt, add_sos1, margin
from pricemaker.paper.mpec.hour import Hour
from pricemaker.paper.mpec.model import Model, Outcome
from pricemaker.paper.mpec.narrowing import has_endless_margin, narrow
from pricemaker.paper.mpec.options import Options

_GUESS = 10  # big-M for a dual with no bound, as a multiple of the highest offer


@dataclass(frozen=True)
class Attempt:
    """Money is in $/year."""

    status: str  # as in `Outcome`
    sizes: Floats | None
    profit: float  # the MPEC's own, at those sizes
    bound: float  # the solver's
    big_m: float  # the largest in use
    needed_m: float  # the least that is proved to cut off nothing; infinite if none is
    is_restricted: bool  # some dual is held under a bound that has no proof
    m_binds: bool  # and the solution sits on it
    is_endless: bool  # without such a bound, the MPEC's profit would have none
    choices: int
    nodes: int


def attempt(
    profit_model: ProfitModel,
    hours: list[Hour],
    options: Options,
    clock: Clock,
    known_profit: float,
) -> Attempt:
    """`known_profit` is that of some solution. It tests the solver's bound."""
    allowed, model = profit_model.allowed, Model()
    guess = options.big_m or _GUESS * _highest_offer(profit_model, hours)
    x = add_build(model, allowed)
    model.reward(-1 / HOURS_PER_YEAR, (profit_model.annual_cost, x))
    model.offset = (
        -profit_model.baseline.owned / HOURS_PER_YEAR
    )  # a gap is then a share of the gain

    needed, used, held, choices, is_endless = [0.0], [0.0], [np.empty(0, np.int64)], 0, False
    for done, screened in enumerate(hours):
        report_progress("Bounding the MPEC's duals", done, len(hours))
        hour = narrow(screened, allowed, clock)
        sides = hour.sides(allowed.upper)
        needed.append(sides.most_dual[sides.open].max(initial=0))
        lacks_bound = np.zeros(len(hour.lower), bool)
        if has_endless_margin(hour, allowed):
            lacks_bound = np.isinf(hour.least_dual) | np.isinf(hour.most_dual)
            hour, is_endless = hour.with_duals_within(guess), True

        kkt = add_kkt(model, hour, x, allowed)
        add_strong_duality(model, kkt, allowed)
        model.reward(hour.weight, *margin(kkt))
        held.append(kkt.d[lacks_bound])
        choices += len(kkt.sides.open)
        if options.complementarity == "sos1":
            add_sos1(model, kkt)
        else:
            proved = kkt.sides.most_dual[kkt.sides.open]
            is_held = proved > guess if options.big_m else np.isinf(proved)
            add_big_m(model, kkt, big_m := np.where(is_held, guess, proved))
            held.append(kkt.z[kkt.sides.open[is_held]])
            used.append(big_m.max(initial=0))
    report_progress("Bounding the MPEC's duals", len(hours), len(hours))

    outcome = _solve(model, options, clock, known_profit)
    values, guessed = outcome.values, np.concatenate(held)
    return Attempt(
        status=outcome.status,
        sizes=None if values is None else values[x],
        profit=HOURS_PER_YEAR * (outcome.objective - model.offset),
        bound=HOURS_PER_YEAR * (outcome.bound - model.offset),
        big_m=float(guess if len(guessed) else max(used)),
        needed_m=np.inf if is_endless else float(max(needed)),
        is_restricted=len(guessed) > 0,
        m_binds=values is not None and bool((np.abs(values[guessed]) > 0.9999 * guess).any()),
        is_endless=is_endless,
        choices=choices,
        nodes=outcome.nodes,
    )


def falls_short(bound: float, profit: float) -> bool:
    """By more than rounding."""
    return bound < profit - 1 - 1e-7 * abs(profit)


def _solve(model: Model, options: Options, clock: Clock, known_profit: float) -> Outcome:
    """A solver's presolve can cut off solutions by rounding. If it did, go again without."""
    clock.check()
    back_end = import_module(f"pricemaker.paper.mpec.{options.solver}")
    gap = options.gap / 2  # the other half is for the step off the cliff
    outcome: Outcome = back_end.solve(model, gap, clock)
    bound = HOURS_PER_YEAR * (outcome.bound - model.offset)
    if outcome.status == "failed" or falls_short(bound, known_profit):
        clock.check()
        outcome = back_end.solve(model, gap, clock, presolves=False)
    return outcome


def _highest_offer(profit_model: ProfitModel, hours: list[Hour]) -> float:
    offers = [float(np.abs(hour.cost).max()) for hour in hours]
    return max(profit_model.study.rules.value_of_lost_load, *offers)
