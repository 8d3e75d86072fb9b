"""The search grid of Section V-A: its sizes at each site, and its allowed builds by line."""

from collections.abc import Iterator

import numpy as np

from pricemaker.invest.feasible_set import FeasibleSet
from pricemaker.model.arrays import Floats

_DEFAULT_POINTS = {1: 101, 2: 41, 3: 11}  # by the count of sites that can vary
_DEFAULT_POINTS_BEYOND = 3
_MOST_CELLS = 10_000_000  # builds times sites, in the surface
SMALLER = "Give fewer --points or a larger step_mw, or use --method auto."


class SearchGrid:
    """`builds` has a row for each allowed build. Those of a line differ only at site `along`."""

    def __init__(self, allowed: FeasibleSet, points: int | None) -> None:
        self.allowed = allowed
        varies = allowed.upper > allowed.lower
        step = np.where(allowed.is_stepped, allowed.step, 1)
        choices = np.round((allowed.upper - allowed.lower) / step) + 1
        choices[varies & ~allowed.is_stepped] = np.inf
        default = _DEFAULT_POINTS.get(int(varies.sum()), _DEFAULT_POINTS_BEYOND)
        counts = np.minimum(choices, points or np.where(np.isinf(choices), default, np.inf))
        self.is_complete = bool((counts == choices).all())  # it holds every allowed build
        self.along = int(len(counts) - 1 - np.argmax(counts[::-1]))
        self.builds = self._allowed_builds(counts)
        if not len(self.builds):
            raise (
                allowed.no_build()
                if self.is_complete
                else allowed.study.error(
                    "No build on the grid meets the investor's limits. Give more --points, or use "
                    "--method auto."
                )
            )
        others = np.delete(self.builds, self.along, axis=1)
        self._firsts = np.flatnonzero(np.append(True, (others[1:] != others[:-1]).any(axis=1)))
        self.line_count = len(self._firsts)

    def lines(self) -> Iterator[Floats]:
        for first, stop in zip(self._firsts, [*self._firsts[1:], len(self.builds)], strict=True):
            yield self.builds[first:stop]

    def _sizes(self, site: int, count: int) -> Floats:
        lower, upper = self.allowed.lower[site], self.allowed.upper[site]
        sizes = np.linspace(lower, upper, count)
        if step := self.allowed.step[site]:
            sizes = np.round(sizes / step) * step
        return np.asarray(np.clip(np.round(sizes, 9), lower, upper))

    def _allowed_builds(self, counts: Floats) -> Floats:
        """Site by site, dropping what no choice at the later sites can bring within the limits."""
        allowed, sites = self.allowed, len(counts)
        least = np.minimum(allowed.matrix * allowed.lower, allowed.matrix * allowed.upper)
        room = (allowed.at_most + allowed.slack - least.sum(axis=1))[None]  # builds x limits
        builds = allowed.lower[None]
        for site in [*np.delete(np.arange(sites), self.along), self.along]:
            self._refuse_beyond(len(builds) * counts[site] * max(len(least), 1), counts)
            sizes = self._sizes(site, int(counts[site]))
            left = room[:, None] - (np.outer(sizes, allowed.matrix[:, site]) - least[:, site])
            parent, choice = np.nonzero((left >= 0).all(axis=2))
            self._refuse_beyond(len(parent) * sites, counts)
            builds, room = builds[parent], left[parent, choice]
            builds[:, site] = sizes[choice]
        return builds

    def _refuse_beyond(self, cells: float, counts: Floats) -> None:
        if cells > _MOST_CELLS:
            digits = float(np.log10(counts).sum())
            size = f"{counts.prod():,.0f}" if digits < 12 else f"about 10^{digits:.0f}"
            raise self.allowed.study.error(f"A grid of {size} builds is too large. {SMALLER}")
