"""`solve(method="mpec")`: solve the MPEC, step off its cliff, and clear the market again."""

from math import inf

from pricemaker.invest._mpec._attempt import Attempt, attempt
from pricemaker.invest._mpec._claims import claims, failure
from pricemaker.invest._mpec._clock import Clock, OutOfTime
from pricemaker.invest._mpec._landing import spread_of_builds, step_off_cliffs
from pricemaker.invest._mpec._options import choose_options
from pricemaker.invest._mpec._screening import screened_hours
from pricemaker.invest._solution import Solution, solution_at
from pricemaker.invest._venture import Venture
from pricemaker.model._arrays import Floats
from pricemaker.model._progress import listening

_AGREEMENT = 5e-4  # of the gain: a larger fall from the MPEC's profit to the market's is a tie


def solve(
    venture: Venture,
    *,
    solver: str | None = None,
    complementarity: str = "big-m",
    big_m: float | None = None,
    gap: float = 1e-4,
    time_limit: float = 60.0,
) -> Solution:
    options = choose_options(venture, solver, complementarity, big_m, gap)
    best, allowed, baseline = _Best(venture), venture.allowed, venture.baseline.owned
    clock = Clock(time_limit)
    exact: Attempt | None = None
    rests_on_a_tie = finished = False
    try:
        hours = list(screened_hours(venture, clock))
        exact = last = attempt(venture, hours, options, clock, best.profit)
        if exact.status == "failed":
            raise failure(exact, options)
        best.consider(exact.sizes)
        rests_on_a_tie = exact.profit - best.profit > _AGREEMENT * abs(best.profit - baseline) + 1
        if rests_on_a_tie and exact.status == "optimal":
            # No step reaches the MPEC's profit, so ask again with the ties broken.
            hours = [hour.with_hairs(allowed.upper) for hour in hours]
            last = attempt(venture, hours, options, clock, -inf)
            best.consider(last.sizes)
        finished = last.status != "stopped"
    except OutOfTime:
        pass
    except KeyboardInterrupt:
        clock.interrupted = True
    if not finished:  # a solver may need all its time for a first solution
        with listening(None):
            best.consider(max(spread_of_builds(allowed), key=venture.profit))
    said = claims(exact, options, clock, best.profit, rests_on_a_tie, finished)
    return solution_at(venture, best.sizes, method="mpec", finished=finished, **said)


class _Best:
    """The build that the market has paid most so far."""

    def __init__(self, venture: Venture) -> None:
        self.venture = venture
        self.sizes = venture.allowed.nearest(venture.allowed.lower)
        self.profit = venture.profit(self.sizes)

    def consider(self, sizes: Floats | None) -> None:
        if sizes is not None:
            with listening(None):
                safe = step_off_cliffs(self.venture, sizes)
                if (profit := self.venture.profit(safe)) > self.profit:
                    self.sizes, self.profit = safe, profit
