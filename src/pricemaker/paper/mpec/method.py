"""`solve(method="mpec")`: solve the MPEC, step off its cliff, and clear the market again."""

from math import inf

from pricemaker.invest.profit import ProfitModel
from pricemaker.invest.solution import Solution, solution_at
from pricemaker.invest.unfinished import spread_of_builds
from pricemaker.model.arrays import Floats
from pricemaker.model.progress import listening
from pricemaker.model.stopping import OutOfTime, briefly
from pricemaker.paper.mpec.attempt import Attempt, attempt
from pricemaker.paper.mpec.claims import claims, failure
from pricemaker.paper.mpec.clock import Clock
from pricemaker.paper.mpec.landing import step_off_cliffs
from pricemaker.paper.mpec.options import choose_options
from pricemaker.paper.mpec.screening import screened_hours

_AGREEMENT = 5e-4  # of the gain: a larger fall from the MPEC's profit to the market's is a tie


def solve(
    profit_model: ProfitModel,
    *,
    solver: str | None = None,
    complementarity: str = "big-m",
    big_m: float | None = None,
    gap: float = 1e-4,
    time_limit: float = 60.0,
) -> Solution:
    options = choose_options(profit_model, solver, complementarity, big_m, gap)
    best, allowed, baseline = _Best(profit_model), profit_model.allowed, profit_model.baseline.owned
    clock = Clock(time_limit)
    exact: Attempt | None = None
    rests_on_a_tie = finished = False
    try:
        hours = list(screened_hours(profit_model, clock))
        exact = last = attempt(profit_model, hours, options, clock, best.profit)
        if exact.status == "failed":
            raise failure(exact, options)
        best.consider(exact.sizes)
        rests_on_a_tie = exact.profit - best.profit > _AGREEMENT * abs(best.profit - baseline) + 1
        if rests_on_a_tie and exact.status == "optimal":
            # No step reaches the MPEC's profit, so ask again with the ties broken.
            hours = [hour.perturbed(allowed.upper) for hour in hours]
            last = attempt(profit_model, hours, options, clock, -inf)
            best.consider(last.sizes)
        finished = last.status != "stopped"
    except OutOfTime:
        pass
    except KeyboardInterrupt:
        clock.interrupted = True
    if not finished:  # a solver may need all its time for a first solution
        with briefly(0 if clock.interrupted else inf), listening(None):
            best.consider(max(spread_of_builds(allowed), key=profit_model.profit))
    said = claims(exact, options, clock, best.profit, rests_on_a_tie, finished)
    stop = KeyboardInterrupt() if clock.interrupted else None
    return solution_at(
        profit_model, best.sizes, method="mpec", finished=finished, stop=stop, **said
    )


class _Best:
    """The build that the market has paid most so far."""

    def __init__(self, profit_model: ProfitModel) -> None:
        self.profit_model = profit_model
        self.sizes = profit_model.allowed.nearest(profit_model.allowed.lower)
        self.profit = profit_model.profit(self.sizes)

    def consider(self, sizes: Floats | None) -> None:
        if sizes is not None:
            with listening(None):
                safe = step_off_cliffs(self.profit_model, sizes)
                if (profit := self.profit_model.profit(safe)) > self.profit:
                    self.sizes, self.profit = safe, profit
