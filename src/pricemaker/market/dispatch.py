"""The full solution of some hours at one build, as arrays with a row an hour."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pricemaker.market.hourly.engine import Market
from pricemaker.market.hourly.requests import Request
from pricemaker.market.hourly.totals import Totals
from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.progress import listening, report_progress

_CELLS_PER_BLOCK = 2_000_000  # hours times buses
_LEAST_SHADOW_PRICE = 1e-7


class SolvedHours:
    def __init__(self, market: Market, sizes: Floats, hours: Ints) -> None:
        self.market, self.sizes, self.hours = market, sizes, hours
        self._answers = market.answer(Request(sizes, keeps_solution=True), hours)
        self.totals = Totals.of(self._answers)
        self.keys = list(dict.fromkeys(key for answer in self._answers for key in answer.keys))

    @cached_property
    def values(self) -> Floats:
        """By column of `Columns`, as far as any of these hours has them."""
        width = max(answer.values.shape[1] for answer in self._answers)
        values = np.zeros((len(self.hours), width))
        for answer in self._answers:
            values[answer.positions, : answer.values.shape[1]] = answer.values
        return values

    @cached_property
    def row_duals(self) -> Floats:
        """By key: positive at a limit's lower bound, negative at its upper."""
        place = {key: index for index, key in enumerate(self.keys)}
        duals = np.zeros((len(self.hours), len(self.keys)))
        for answer in self._answers:
            duals[answer.positions[:, None], [place[key] for key in answer.keys]] = answer.row_duals
        return duals

    @cached_property
    def prices(self) -> Floats:
        """By bus. The paper's eq. (2): price = balance dual + S' (line duals)."""
        return self.row_duals @ self._factors

    @cached_property
    def energy_prices(self) -> Floats:
        """By bus: the mean price of its island, weighted by load. No reference bus affects it."""
        island = self.market.limits.grid.island
        loads = np.maximum(self.market.columns.loads(self.hours), 0)
        energy = np.empty_like(loads)
        for buses in np.split(np.argsort(island), np.cumsum(np.bincount(island))[:-1]):
            weights = loads[:, buses]
            weights[~weights.any(axis=1)] = 1
            means = np.average(self.prices[:, buses], axis=1, weights=weights)
            energy[:, buses] = means[:, None]
        return energy

    @cached_property
    def dispatch(self) -> Floats:
        """By unit, then by candidate."""
        columns, units = self.market.columns, len(self.market.study.network.units.names)
        dispatch = np.zeros((len(self.hours), units + len(self.sizes)))
        running, first_step = np.unique(columns.unit, return_index=True)
        if len(running):
            steps = self.values[:, : columns.new.start]
            dispatch[:, running] = np.add.reduceat(steps, first_step, axis=1)
        dispatch[:, units:] = self.values[:, columns.new]
        return dispatch

    @cached_property
    def injections(self) -> Floats:
        """By bus: supply less demand."""
        columns = self.market.columns
        supply: Floats = np.asarray(self.values @ columns.injection[: self.values.shape[1]])
        return supply - columns.demand(self.hours)

    @cached_property
    def flows(self) -> Floats:
        """By branch, then by link."""
        branches = self.market.limits.grid.flows(self.injections)
        return np.hstack([branches, self.values[:, self.market.columns.links]])

    @property
    def shed(self) -> Floats:
        return self._by_bus(self.market.columns.shed, self.market.columns.shed_bus)

    @property
    def surplus(self) -> Floats:
        return self._by_bus(self.market.columns.surplus, self.market.columns.surplus_bus)

    def binding(self) -> tuple[Ints, Ints, Floats, Floats]:
        """Each limit with a shadow price: its row among the hours, key, flow and that price."""
        limits, keys = self.market.limits, np.array(self.keys)
        binds = (np.abs(self.row_duals) > _LEAST_SHADOW_PRICE) & ~np.isin(keys, limits.balances)
        row, place = np.nonzero(binds)
        duals = self.row_duals[row, place]
        lower, upper = limits.bounds(self.keys, self.hours)
        offsets = np.array([limits.row(key).offset for key in self.keys])
        flows = np.where(duals > 0, lower[row, place], upper[row, place]) + offsets[place]
        return row, keys[place], flows, np.abs(duals)

    @property
    def _factors(self) -> Floats:
        return np.array([self.market.limits.row(key).factors for key in self.keys])

    def _by_bus(self, columns: slice, buses: Ints) -> Floats:
        table = np.zeros((len(self.hours), self.market.limits.grid.bus_count))
        if (amounts := self.values[:, columns]).size:
            table[:, buses] = np.where(amounts > 1e-9, amounts, 0)
        return table


def solve_in_blocks(market: Market, sizes: Floats) -> Iterator[SolvedHours]:
    """All hours in order, a block at a time, so that memory does not grow with the hours."""
    count = len(market.all_hours)
    size = max(_CELLS_PER_BLOCK // market.limits.grid.bus_count, 200)
    for start in range(0, count, size):
        if count <= size:
            block = SolvedHours(market, sizes, market.all_hours)
        else:
            market.compile()
            with listening(None):
                block = SolvedHours(market, sizes, market.all_hours[start : start + size])
            report_progress("Clearing hours", min(start + size, count), count)
        yield block
