"""What a method that is stopped, or that fails, can still answer."""

from contextlib import suppress

import numpy as np

from pricemaker.invest.feasible_set import FeasibleSet
from pricemaker.invest.profit import Margins, ProfitModel
from pricemaker.invest.solution import Solution, solution_at
from pricemaker.market import Engine, Settlement
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import PricemakerError
from pricemaker.model.stopping import is_late

_SPREAD = 8  # builds along each ray
_SLOW = 2e7  # work times buses, from which one clearing may take a second or more


class RememberedProfit(ProfitModel):
    """Any build that it has cleared can be the answer, with no more clearing."""

    def __init__(self, market: Engine) -> None:
        super().__init__(market)
        self._cleared: dict[tuple[float, ...], tuple[Margins, int]] = {}
        self._last: tuple[tuple[float, ...], Settlement] | None = None

    def settle(self, sizes: Floats) -> Settlement:
        if self._last is None or self._last[0] != tuple(sizes):
            self._last = tuple(sizes), super().settle(sizes)
            margins = super().margins(sizes)  # of the settlement just kept
            self._cleared[tuple(sizes)] = margins, int(self._last[1].surplus_hours.sum())
        return self._last[1]

    def margins(self, sizes: Floats) -> Margins:
        known = self._cleared.get(tuple(sizes))
        return known[0] if known else super().margins(sizes)

    def hours_with_surplus(self, sizes: Floats) -> int:
        known = self._cleared.get(tuple(sizes))
        return known[1] if known else super().hours_with_surplus(sizes)

    def best_cleared(self, method: str, stop: BaseException) -> Solution:
        """Raises `stop` if there is no allowed build whose gain is known."""
        builds = [build for build in map(np.array, self._cleared) if self.allowed.contains(build)]
        if not builds or tuple(0 * builds[0]) not in self._cleared:
            raise stop
        note = "This is the best of the builds that were cleared, and nothing is proved."
        best = max(builds, key=self.profit)
        return solution_at(self, best, method=method, bound_note=note, stop=stop)


def is_slow(profit_model: ProfitModel) -> bool:
    """Whether to clear each better build at once, as a stop would leave no time to."""
    return profit_model.work * max(len(profit_model.study.network.buses.names), 100) > _SLOW


def spread_of_builds(allowed: FeasibleSet) -> list[Floats]:
    """A few allowed builds, along each site's range and along all of them together."""
    widths = allowed.upper - allowed.lower
    fractions = np.linspace(0, 1, _SPREAD + 1)[1:]
    rays = np.unique([*np.diag(widths), widths], axis=0)
    builds = [allowed.nearest(allowed.lower + t * ray) for ray in rays for t in fractions]
    return list(np.unique(builds, axis=0))


def clearable_spread(profit_model: ProfitModel) -> list[Floats]:
    """In place of a search that cannot finish its first line. An empty market must clear."""
    allowed, builds = profit_model.allowed, list[Floats]()
    profit_model.margins(np.zeros_like(allowed.lower))
    for sizes in (allowed.nearest(allowed.lower), *spread_of_builds(allowed)):
        if builds and is_late():
            break
        with suppress(PricemakerError):
            profit_model.margins(sizes)
            builds.append(sizes)
    return builds
