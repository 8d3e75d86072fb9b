"""The market's variables: the paper's eq. (1a) and (1d) to (1f).

In order: the steps of each unit's offer, the candidates, the links, then shed load and dumped
surplus by bus. The last two are slacks, and join an hour's program only when it needs them.

A unit's output p is the sum of its steps. The step from `start` to `stop` MW is
clip(p, start, stop) - clip(0, start, stop), so all steps are zero at no output.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.hours import Hourly
from pricemaker.model.study import Study

# The slacks that an hour's program holds.
NO_SLACKS, SHEDDING, SURPLUS = 0, 1, 2

UNLIMITED = 1e7  # MW that stand for an infinite limit on a unit or link


@dataclass(frozen=True)
class Follow:
    """Which column of a series each step follows (-1 for none), and with what factor."""

    values: Floats
    column: Ints
    factor: Floats

    def at(self, hours: Ints, static: Floats | float) -> Floats:
        follows = self.column >= 0
        table = np.empty((len(hours), len(follows)))
        table[:] = static
        if follows.any():
            table[:, follows] = (
                self.values[np.ix_(hours, self.column[follows])] * self.factor[follows]
            )
        return table


def follow(series: Hourly | None, elements: Ints, named: list[str | None]) -> Follow:
    """For these elements of a series, and then for columns given by name."""
    count = len(elements) + len(named)
    if series is None:
        return Follow(np.zeros((0, 0)), np.full(count, -1), np.ones(count))
    columns = np.array(
        [-1 if name is None else series.names.index(name) for name in named], np.int64
    )
    return Follow(
        series.values,
        np.concatenate([series.column[elements], columns]),
        np.concatenate([series.factor[elements], np.ones(len(named))]),
    )


@dataclass(frozen=True)
class HourlyColumns:
    """Hours x columns."""

    cost: Floats
    lower: Floats
    upper: Floats
    markup: Floats  # offer less true cost; zero for all but the investor's


class Columns:
    def __init__(self, study: Study) -> None:
        self.study = study
        buses, links = study.network.buses, study.network.links
        self._add_steps()
        self.load = follow(study.hours.load, np.arange(len(buses.names)), [])
        self.link_loss = np.bincount(links.to_bus, links.fixed_loss, len(buses.names)).astype(float)
        loaded = np.flatnonzero(self.load.column >= 0)
        self.load_spread = sparse.csr_array(  # load columns x buses
            (self.load.factor[loaded], (self.load.column[loaded], loaded)),
            (self.load.values.shape[1], len(buses.names)),
        )

        least_load, most_load = self._range_of_load()
        self.peak_load: Floats = np.maximum(most_load + buses.fixed_load, 0)
        self.shed_bus: Ints = np.flatnonzero(most_load > 0)
        must_run = self.bus[(self.min_mw > 0) | (self.minimum.column >= 0)]
        self.surplus_bus: Ints = np.union1d(
            must_run, np.flatnonzero(least_load + buses.fixed_load < 0)
        )

        self.links = slice(self.step_count, self.step_count + len(links.names))
        self.shed = slice(self.links.stop, self.links.stop + len(self.shed_bus))
        self.surplus = slice(self.shed.stop, self.shed.stop + len(self.surplus_bus))
        self.counts = (self.links.stop, self.shed.stop, self.surplus.stop)  # by slacks
        count, ones = self.surplus.stop, np.ones
        at_bus = np.concatenate(
            [self.bus, links.from_bus, self.shed_bus, self.surplus_bus, links.to_bus]
        )
        signs = [ones(self.step_count), -ones(len(links.names)), ones(len(self.shed_bus))]
        gains = np.concatenate([*signs, -ones(len(self.surplus_bus)), links.efficiency])
        column = np.concatenate([np.arange(count), np.arange(self.links.start, self.links.stop)])
        self.injection = sparse.csr_array((gains, (column, at_bus)), (count, len(buses.names)))
        self.curvature: Floats = np.concatenate([self.curvature, np.zeros(count - self.step_count)])

    def _add_steps(self) -> None:
        study, units, hours = self.study, self.study.network.units, self.study.hours
        can_run = (units.min_mw != 0) | (units.max_mw != 0)
        if hours.minimum is not None:
            can_run |= hours.minimum.column >= 0
        is_boundless = ((units.min_mw <= -UNLIMITED) & (units.max_mw >= UNLIMITED)).tolist()
        linear = units.linear.tolist()
        steps: list[tuple[int, float, float, float]] = []
        for index in np.flatnonzero(can_run).tolist():
            if (offer := units.steps.get(index)) is not None:
                spans = zip(pairwise((-np.inf, *offer.edges, np.inf)), offer.prices, strict=True)
                steps += [(index, start, stop, price) for (start, stop), price in spans]
            elif is_boundless[index]:  # two halves, so that each has a real bound to rest at
                steps += [(index, -np.inf, 0, linear[index]), (index, 0, np.inf, linear[index])]
            else:
                steps.append((index, -np.inf, np.inf, linear[index]))
        candidates = study.candidates
        self.unit: Ints = np.array([step[0] for step in steps], np.int64)
        steps += [(-1, -np.inf, np.inf, candidate.offer) for candidate in candidates]
        _, self.start, self.stop, self.offer = np.array(steps).reshape(-1, 4).T
        self.step_count, unit, sites = len(steps), self.unit, len(candidates)
        self.new = slice(len(unit), len(steps))
        self.owned: Ints = np.flatnonzero(np.isin(unit, study.investor.owns))

        # A candidate is a unit of 1 MW, scaled by its size.
        self.bus: Ints = np.append(units.bus[unit], [c.bus for c in candidates]).astype(np.int64)
        self.min_mw: Floats = np.append(np.maximum(units.min_mw[unit], -UNLIMITED), np.zeros(sites))
        self.max_mw: Floats = np.append(np.minimum(units.max_mw[unit], UNLIMITED), np.ones(sites))
        self.curvature = np.append(2 * units.quadratic[unit], np.zeros(sites))
        self.most_minimum = np.inf if study.rules.minimum_output else 0.0
        self.availability = follow(hours.availability, unit, [c.profile for c in candidates])
        self.minimum = follow(hours.minimum, unit, [None] * sites)
        self.offers = follow(hours.offers, unit, [None] * sites)
        self.offer_scale = follow(hours.offer_scale, unit, [c.offer_scale for c in candidates])
        true_costs = [study.investor.true_costs.get(index) for index in unit.tolist()]
        true_costs += [None if c.true_cost == c.offer else c.true_cost for c in candidates]
        self.true_cost: Floats = np.array(true_costs, float)  # NaN where it is the offer
        self.has_markups = not np.isnan(self.true_cost).all()

    def _range_of_load(self) -> tuple[Floats, Floats]:
        load, static = self.load, self.study.network.buses.load
        if (series := self.study.hours.load) is None or not series.names:
            return static, static
        ends = series.extremes[:, load.column] * load.factor
        least, most = np.sort(np.where(load.column >= 0, ends, static), axis=0)
        return least, most

    def step_bounds(self, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
        """The steps' bounds, for units that run between these outputs."""
        lowest = np.minimum(np.minimum(lowest, self.most_minimum), highest)
        at_zero = np.clip(0, self.start, self.stop)
        return (
            np.clip(lowest, self.start, self.stop) - at_zero,
            np.clip(highest, self.start, self.stop) - at_zero,
        )

    def loads(self, hours: Ints) -> Floats:
        """Hours x buses: the load that series replace, and that may be shed."""
        return self.load.at(hours, self.study.network.buses.load)

    def demand(self, hours: Ints) -> Floats:
        """Hours x buses: all that is drawn whatever the dispatch."""
        demand = self.loads(hours)
        demand += self.study.network.buses.fixed_load + self.link_loss
        return demand

    def at(self, hours: Ints, sizes: Floats, slacks: int) -> HourlyColumns:
        """Costs and bounds, with `sizes` MW at the candidates."""
        links, rules = self.study.network.links, self.study.rules
        cost, lower, upper, markup = np.zeros((4, len(hours), self.counts[slacks]))
        steps, scale = slice(0, self.step_count), self.offer_scale.at(hours, 1.0)
        cost[:, steps] = self.offers.at(hours, self.offer) * scale
        scale[:, : self.new.start] = 1  # a true cost given for an owned unit is constant
        markup[:, steps] = np.nan_to_num(cost[:, steps] - self.true_cost * scale)
        available = self.availability.at(hours, 1.0)
        lowest = self.minimum.at(hours, self.min_mw * available)
        lower[:, steps], upper[:, steps] = self.step_bounds(lowest, self.max_mw * available)
        upper[:, self.new] *= sizes
        cost[:, self.links] = links.cost
        lower[:, self.links] = np.maximum(links.min_mw, -UNLIMITED)
        upper[:, self.links] = np.minimum(links.max_mw, UNLIMITED)
        if slacks >= SHEDDING:
            loads = self.loads(hours)
            cost[:, self.shed] = rules.value_of_lost_load
            upper[:, self.shed] = np.maximum(loads[:, self.shed_bus], 0)
        if slacks == SURPLUS:
            forced = np.maximum(lower[:, steps], 0) @ self.injection[steps]
            forced += np.maximum(-loads - self.study.network.buses.fixed_load, 0)
            cost[:, self.surplus] = rules.surplus_cost
            upper[:, self.surplus] = forced[:, self.surplus_bus]
        return HourlyColumns(cost, lower, upper, markup)
