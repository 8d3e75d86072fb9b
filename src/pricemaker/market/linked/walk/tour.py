"""An order in which each period is like the one before, so that few pivots lie between them."""

import numpy as np

from pricemaker.market.engine import nearest_first
from pricemaker.market.formulation.opf import Opf
from pricemaker.market.linked.walk.grid import DemandFlows
from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.periods import Periods

_MOST_PERIODS = 400  # in one tour, whose cost grows as their square
_WEIGHT_OF_OFFERS = 0.5  # against that of the net load


def tour(opf: Opf, demand: DemandFlows, periods: Periods, chosen: Ints) -> Ints:
    """Positions in `chosen`. Periods are alike if their hourly net loads and their offers are."""
    lengths, parts = periods.lengths[chosen], [np.empty(0, np.int64)]
    for length in np.unique(lengths).tolist():
        positions = np.flatnonzero(lengths == length)
        for part in np.array_split(positions, -(-len(positions) // _MOST_PERIODS)):
            hours = periods.first_hours[chosen[part], None] + np.arange(length)
            traits = _traits(opf, demand, hours)
            squares = np.square(traits).sum(axis=1)
            parts.append(part[nearest_first(squares + squares[:, None] - 2 * traits @ traits.T)])
    return np.concatenate(parts)


def _traits(opf: Opf, demand: DemandFlows, hours: Ints) -> Floats:
    """A row for each row of `hours`."""
    steps, net_load = opf.steps, demand.drawn(hours.ravel()).sum(axis=1).reshape(hours.shape)
    series, follows = steps.availability, steps.availability.column >= 0
    if follows.any():
        mw = (steps.max_mw * series.factor)[follows]
        net_load -= series.values[hours] @ np.bincount(
            series.column[follows], mw, series.values.shape[1]
        )
    middle = hours[:, hours.shape[1] // 2]
    offers = steps.offers.at(middle, steps.offer) * steps.offer_scale.at(middle, 1.0)
    return np.hstack([_standardised(net_load), _WEIGHT_OF_OFFERS * _standardised(offers)])


def _standardised(rows: Floats) -> Floats:
    deviations = rows - rows.mean(axis=0)
    return np.asarray(deviations / max(np.linalg.norm(deviations), 1e-6))
