"""`solve(method="mpec")`: solve the MPEC, step off its cliff, and clear the market again."""

from contextlib import suppress

from pricemaker.invest._mpec._attempt import Attempt, attempt
from pricemaker.invest._mpec._claims import claims, failure
from pricemaker.invest._mpec._clock import Clock, OutOfTime
from pricemaker.invest._mpec._landing import nearest_allowed, step_off_cliffs
from pricemaker.invest._mpec._options import choose_options
from pricemaker.invest._mpec._screening import screened_hours
from pricemaker.invest._solution import Solution, solution_at
from pricemaker.invest._venture import Venture
from pricemaker.model._progress import listening

_AGREEMENT = 5e-4  # of the gain: a larger fall from the MPEC's profit to the market's is a tie


def solve(
    venture: Venture,
    *,
    solver: str | None = None,
    complementarity: str = "big-m",
    big_m: float | None = None,
    gap: float = 1e-4,
    time_limit: float = 120.0,
) -> Solution:
    options = choose_options(venture, solver, complementarity, big_m, gap)
    allowed, baseline = venture.allowed, venture.baseline.owned
    clock = Clock(time_limit)
    sizes = nearest_allowed(allowed, allowed.lower)
    profit = venture.profit(sizes)
    exact: Attempt | None = None
    rests_on_a_tie = finished = False

    def consider(found: Attempt) -> None:
        nonlocal sizes, profit
        if found.sizes is not None:
            with listening(None):
                safe = step_off_cliffs(venture, found.sizes)
                if (real := venture.profit(safe)) > profit:
                    sizes, profit = safe, real

    try:
        with suppress(OutOfTime):
            hours = list(screened_hours(venture, clock))
            exact = last = attempt(venture, hours, options, clock)
            if exact.status == "failed":
                raise failure(exact, options)
            consider(exact)
            rests_on_a_tie = exact.profit - profit > _AGREEMENT * abs(profit - baseline) + 1
            if rests_on_a_tie and exact.status == "optimal":
                hours = [hour.with_hairs(allowed.upper) for hour in hours]
                consider(last := attempt(venture, hours, options, clock))
            finished = last.status != "stopped"
    except KeyboardInterrupt:
        clock.interrupted = True
    said = claims(exact, options, clock, profit, rests_on_a_tie, finished)
    return solution_at(venture, sizes, method="mpec", finished=finished, **said)
