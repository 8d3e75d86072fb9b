"""A year's totals at one build, summed a block of hours at a time so that memory stays small."""

import numpy as np

from pricemaker.analysis.explain.rents import Rents
from pricemaker.market.dispatch import SolvedHours, solve_in_blocks
from pricemaker.market.formulation.columns import NO_SLACKS
from pricemaker.market.hourly.engine import Market
from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.hours import HOURS_PER_YEAR

_SAME_PRICE = 1e-7


class Tally:
    """In $/year and MWh/year. Plants are those owned, in the study's order, then the candidates."""

    def __init__(self, market: Market, sizes: Floats, followed_buses: Ints) -> None:
        self.market, self._followed = market, followed_buses
        study, columns = market.study, market.columns
        owns, sites = study.investor.owns, len(sizes)
        self._steps = np.append(columns.owned, np.arange(columns.new.start, columns.new.stop))
        plants = [owns.index(unit) for unit in columns.unit[columns.owned].tolist()]
        self._plant_of_step = np.array([*plants, *range(len(owns), len(owns) + sites)], np.int64)
        self.owned, self.new = slice(0, len(owns)), slice(len(owns), None)

        self.energy, self.revenue, self.variable_cost = np.zeros((3, len(owns) + sites))
        self.available_per_mw, self.price_taking_margin_per_mw = np.zeros((2, sites))
        self.mean_price, self.load, self.payments = np.zeros((3, len(study.network.buses.names)))
        self.generator_revenue = self.shed = 0.0
        self.system_cost = HOURS_PER_YEAR * float(study.network.units.constant.sum())
        self.hourly_prices = np.empty((len(study.hours), 1 + len(followed_buses)))  # system first
        self.rents = Rents(market)
        for block in solve_in_blocks(market, sizes):
            weights = market.weights[block.hours]
            self._add_market(block, weights)
            self._add_plants(block, weights)
            self.rents.add(block)

    @property
    def margin(self) -> Floats:
        return np.asarray(self.revenue - self.variable_cost)

    @property
    def accounts(self) -> dict[str, float]:
        return {
            "consumer_payments": float(self.payments.sum()),
            "generator_revenue": self.generator_revenue,
            "congestion_rent": float(sum(self.rents.rent.values())),
            "system_cost": self.system_cost,
            "shed_mwh": self.shed,
        }

    def _add_market(self, block: SolvedHours, weights: Floats) -> None:
        """Shed load pays nothing. Dumped output earns nothing."""
        columns, prices, shed = self.market.columns, block.prices, block.shed
        loads = columns.loads(block.hours) + self.market.study.network.buses.fixed_load
        self.mean_price += weights @ prices / HOURS_PER_YEAR
        self.load += weights @ loads
        self.payments += weights @ (prices * (loads - shed))
        self.shed += float(weights @ shed.sum(axis=1))
        sold = (prices[:, columns.bus] * block.values[:, : columns.step_count]).sum(axis=1)
        self.generator_revenue += float(weights @ (sold - (prices * block.surplus).sum(axis=1)))
        self.system_cost += float(weights @ block.totals.cost)

        drawn = np.maximum(loads, 0, out=loads)
        drawn[~drawn.any(axis=1)] = 1
        self.hourly_prices[block.hours, 0] = np.average(prices, axis=1, weights=drawn)
        self.hourly_prices[block.hours, 1:] = prices[:, self._followed]

    def _add_plants(self, block: SolvedHours, weights: Floats) -> None:
        columns, steps = self.market.columns, self._steps
        hourly = columns.at(block.hours, np.ones(len(block.sizes)), NO_SLACKS)
        output, prices = block.values[:, steps], block.prices[:, columns.bus[steps]]
        true_cost = hourly.cost[:, steps] - hourly.markup[:, steps]
        for total, by_step in (
            (self.energy, output),
            (self.revenue, prices * output),
            (self.variable_cost, (true_cost + 0.5 * columns.curvature[steps] * output) * output),
        ):
            np.add.at(total, self._plant_of_step, weights @ by_step)

        new, available = slice(len(columns.owned), None), hourly.upper[:, columns.new]
        runs = prices[:, new] > hourly.cost[:, columns.new] + _SAME_PRICE
        self.available_per_mw += weights @ available
        spread = prices[:, new] - true_cost[:, new]
        self.price_taking_margin_per_mw += weights @ (runs * available * spread)
