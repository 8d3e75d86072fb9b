"""The default method: one site's exact curve, or a search and then a proof."""

import time
from contextlib import suppress
from contextvars import copy_context
from math import inf

import numpy as np

from pricemaker.invest._climb import Climb
from pricemaker.invest._effort import Effort, MeanProfit, Objective, OutOfTimeError
from pricemaker.invest._one_site import solve_one_site
from pricemaker.invest._risk import RiskObjective
from pricemaker.invest._search import search
from pricemaker.invest._solution import Solution, solution_at
from pricemaker.invest._venture import Venture
from pricemaker.model._errors import InputError, SolverError, require_whole
from pricemaker.model._progress import listening

_DEFAULT_GAP = 1e-3
_SECONDS_FOR_A_GAP = 600  # unless a time limit is given
_MOST_SITES_TO_PROVE = 10  # a box has 2^sites corners


def solve(
    venture: Venture,
    *,
    gap: float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    starts: int | None = None,
) -> Solution:
    allowed, risk = venture.allowed, venture.study.investor.risk
    if starts is not None:
        require_whole("starts", starts, 1)
    objective: Objective = MeanProfit(venture)
    if risk is not None:
        objective = averse = RiskObjective(venture)
    elif len(allowed.lower) == 1:
        return solve_one_site(venture)

    venture.market.compile()
    began = time.monotonic()
    random, finished, is_safe = np.random.default_rng(int(seed)), False, True
    outer = copy_context()
    with listening(None):
        effort = Effort(objective, allowed.nearest(allowed.lower), outer)
        seconds = time_limit or (_SECONDS_FOR_A_GAP if gap else inf)
        try:
            effort.deadline = began + (seconds / 2 if gap else seconds)
            with suppress(OutOfTimeError):
                search(venture, effort, int(starts or _default_starts(venture)), random)
                finished = True
            _check_last_climb(effort)
            _settle(venture, effort)
            effort.deadline = began + seconds
            if risk is not None:
                note = "No bound is known for a blend of mean and CVaR."
            else:
                note, finished = _prove(venture, effort, gap, random, finished)
            _check_last_climb(effort)
            is_safe = _settle(venture, effort)
        except KeyboardInterrupt:
            _check_last_climb(effort)
            note, finished = "The work was interrupted.", False
        effort.begin("", 0)
        statistics = {"lines": effort.lines, "clearings_for_bound": effort.clearings}
        bound, claim = _claim(effort, bool(allowed.is_stepped.all()))
        if finished and len(allowed.lower) == 1:
            claim, note = "This is the global optimum of the blend of mean and CVaR.", ""
        return solution_at(
            venture,
            effort.sizes,
            warnings=(*(() if is_safe else (_UNSAFE,)), *(averse.notes if risk else ())),
            method="auto",
            upper_bound=bound,
            bound_note=f"{claim} {note}".strip(),
            finished=finished,
            statistics={**statistics, **(averse.statistics(effort.sizes) if risk else {})},
        )


_UNSAFE = (
    "Prices jump right beside this build, and no clear build is near. Another solver may "
    "find another profit here."
)


def _default_starts(venture: Venture) -> int:
    if len(venture.annual_cost) == 1:
        return 1
    return 12 if len(venture.hours) * len(venture.annual_cost) <= 1000 else 6


def _check_last_climb(effort: Effort) -> None:
    if effort.unchecked is not None:
        effort.offer(effort.unchecked, effort.objective.value(effort.unchecked))


def _settle(venture: Venture, effort: Effort) -> bool:
    """Move the best build clear of cliffs, even at a loss. False if no clear build is near."""
    climb = Climb(venture, effort.objective, effort, effort.sizes)
    is_safe = climb.settle()
    effort.sizes, effort.value = climb.sizes, climb.value
    return is_safe


def _prove(
    venture: Venture, effort: Effort, gap: float | None, random: np.random.Generator, finished: bool
) -> tuple[str, bool]:
    """Lowers `effort.bound`. Returns what stopped it short, if anything, and whether all ended."""
    from pricemaker.invest._proof import Proof

    allowed, market = venture.allowed, venture.market
    sites = int(np.count_nonzero(allowed.lower < allowed.upper))
    # Unasked, it takes a few seconds: a count of clearings, so that the answer is repeatable.
    budget = inf if gap else min(2000, 1e9 / (len(venture.hours) * market.limits.grid.bus_count))
    if sites > _MOST_SITES_TO_PROVE:
        return f"The proof cannot handle more than {_MOST_SITES_TO_PROVE} sites.", finished
    if 16 * 2**sites > budget:
        return "A proof would take long here: ask for one with --gap.", finished
    proof = Proof(venture, effort, gap or _DEFAULT_GAP * (not allowed.is_stepped.all()), random)
    fell_back = market.fell_back.copy()
    try:
        proof.run(budget)
    except OutOfTimeError:
        return "The proof ran out of time: give it more with --time-limit.", False
    except (InputError, SolverError):
        market.fell_back[:] = fell_back
        return (
            "The proof needs the market to clear with less of the investor's capacity, "
            "and some hour does not."
        ), finished
    if effort.bound > proof.goal and not gap:
        return "Ask for a closer bound with --gap.", finished
    if proof.floor > effort.value:
        return (
            "No closer bound can be proved: several prices clear the market at some builds, "
            "and the bound must allow for the most favourable."
        ), True
    return "", True


def _claim(effort: Effort, is_discrete: bool) -> tuple[float | None, str]:
    """The bound, if it is worth printing, and what it says."""
    excess, gain = max(effort.bound - effort.value, 0), abs(effort.gain)
    if effort.bound == inf:
        return None, "This is the best build found, and nothing is proved."
    if excess > max(gain, 0.01 * abs(effort.value), 1):
        return None, "This is the best build found. The bound is too loose to be worth printing."
    if is_discrete and excess <= 1e-9 * abs(effort.value) + 0.01:
        return effort.bound, "This is the global optimum: it is proved that no build earns more."
    share = f" ({excess / gain:.2%} of the gain)" if excess < gain else ""
    return (
        effort.bound,
        f"It is proved that no build earns over {np.ceil(excess):,.0f} $/year more{share}.",
    )
