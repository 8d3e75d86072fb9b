"""The tie rules, as a lexicographic perturbation of bounds and offers.

Of the prices that clear the market, take those that hold with a little more of each candidate,
then of all that the investor has, then with each hub's price nearest zero, then with every other
bound wider.

Equal offers share their output as `sharing` says, which is not linear in the build. So a trace puts
them in an order instead: those sold as produced run last, and before them the investor's with the
highest markup. It marks the pieces on which that order may change a margin.
"""

import numpy as np

from pricemaker.market.formulation.opf import Opf
from pricemaker.market.formulation.program import FIRST_SIZE, parameters
from pricemaker.market.formulation.terms import Terms
from pricemaker.model.arrays import Floats, Ints

CANDIDATE_RULE, FLEET_RULE, HUB_RULE, OTHER_RULE = 1e3, 1.0, 1e-2, 1e-3  # each one's weight
LEAST_DUAL = 1e-7  # a variable with less is tied: it can move at no cost
_PRIORITY = 100.0  # $/MWh of markup that one rank outweighs


def irregular(numbers: Ints) -> Floats:
    """Weights between 1 and 2 with no simple ratios, so that sums of them do not tie."""
    return np.asarray(1 + np.sqrt(numbers + 1.5) * 1234.567 % 1)


def curtailment_priority(rank: Ints, hour: Ints) -> Floats:
    """What a plant adds to its markup, at its rank of `Contracts` and an hour of the period.

    No two weights are alike, so they fix each hour's output of every plant that has a rank.
    """
    return np.asarray(_PRIORITY * (rank + (irregular(37 * hour + rank) - 1) / 2) * (rank > 0))


def hub_widening(count: int) -> Floats:
    """Room on either side of zero, for the hubs' columns."""
    return HUB_RULE * irregular(np.arange(count))


def perturbation(opf: Opf, hours: Ints, sizes: Floats, slack: int) -> Terms:
    """The direction in which `opf.at` moves. `sizes` is one build, or a row for each hour."""
    terms, new, mine = opf.at(hours, 1.0, slack), opf.steps.new, opf.steps.investors
    available = terms.upper[:, new].copy()
    terms.upper[:, new] *= sizes
    fleet = np.maximum(terms.upper[:, mine], 0)
    wider = np.tile(OTHER_RULE * irregular(np.arange(opf.counts[slack])), (len(hours), 1))
    upper = wider.copy()
    upper[:, mine] += FLEET_RULE * fleet / (1 + fleet.sum(axis=1, keepdims=True))
    upper[:, new] += CANDIDATE_RULE * available
    return Terms(terms.markup, -0.01 * wider / CANDIDATE_RULE, upper / CANDIDATE_RULE, 0 * upper)


def widening(
    lower: Floats, upper: Floats, scaled_by: Ints, build: Floats, columns: int, hubs: Ints
) -> tuple[Floats, Floats]:
    """The same rules for a period's program: how each variable's two bounds move."""
    is_column = np.arange(len(lower)) < columns
    wider = OTHER_RULE * irregular(np.arange(len(lower)))
    down = -np.where(is_column, 0.01, 0.1 * (lower < upper)) * wider
    up = np.where(is_column, 1.0, 0.1 * (lower < upper)) * wider
    up[hubs] = hub_widening(len(hubs))
    down[hubs] = -up[hubs]
    lower, upper = (np.nan_to_num(bound, posinf=0, neginf=0) for bound in (lower, upper))
    fleet = parameters(build)[scaled_by] * (scaled_by > 0)
    fleet *= FLEET_RULE / np.abs(fleet * np.array([lower, upper])).max(initial=1)
    new = CANDIDATE_RULE * (scaled_by >= FIRST_SIZE)
    return down + fleet * np.minimum(lower, 0) + new * lower, up + fleet * np.maximum(
        upper, 0
    ) + new * upper
