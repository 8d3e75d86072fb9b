"""What can be asked of the market, and the answers that come back."""

from dataclasses import dataclass, field

import numpy as np

from pricemaker.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Request:
    """Clear each hour at a build; or, given lines, walk from that build along each.

    Given several `builds`, an hour's totals are those of each build in turn, with any valid prices.
    """

    sizes: Floats
    ends: Floats = field(default_factory=lambda: np.empty((0, 0)))  # lines x sites
    lengths: Floats = field(default_factory=lambda: np.empty(0))
    builds: Floats = field(default_factory=lambda: np.empty((0, 0)))  # in place of `sizes`
    fleet_scale: float = 1.0  # of the owned units
    markdown: float = 0.0  # the share of the investor's markups taken off its offers
    keeps_solution: bool = False


@dataclass(frozen=True)
class Answer:
    """The answer for some of the hours asked for. Layouts are in `ledger` and `market.trace`."""

    positions: Ints  # among the hours asked for
    totals: Floats
    first_terms: Floats  # positions x lines x TERMS
    breakpoints: Floats  # their POSITION is among the hours asked for, too
    values: Floats  # if kept: positions x columns, which may stop short of the slacks
    row_duals: Floats  # if kept: positions x keys
    keys: tuple[int, ...]
    ties: Ints  # if kept: by position, as in `ledger`


@dataclass(frozen=True)
class ActiveSet:
    """Statuses that a walk can start from, in a program with at least these columns and limits."""

    columns: Floats
    limits: dict[int, float]  # by key
