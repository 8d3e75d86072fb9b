"""Congestion rent, from flows and shadow prices alone.

A limit on flow = factors . injection + offset earns its shadow price times its flow. The offset is
the flow that phase shifters drive, and they earn minus the shadow price times that. A link earns
what it delivers at the far bus's price, less what it takes at the near one's.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pricemaker.market.dispatch import SolvedHours
from pricemaker.market.hourly.engine import Market

_LEAST_SHADOW_PRICE = 1e-7
LIMIT, LINK, SHIFTERS = range(3)


class Earner(NamedTuple):
    kind: int
    number: int  # a limit's key, or a link's position


class Rents:
    """$/year and binding hours a year, by earner. `add` takes each block of hours once."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.rent: defaultdict[Earner, float] = defaultdict(float)
        self.hours: defaultdict[Earner, float] = defaultdict(float)

    def add(self, block: SolvedHours) -> None:
        self._add_limits(block)
        if self.market.study.network.links.names:
            self._add_links(block)

    def describe(self, earner: Earner) -> tuple[str, str, str]:
        """Its name, and its two buses if it has them."""
        network, limits = self.market.study.network, self.market.limits
        if earner.kind == SHIFTERS:
            return "phase shifters", "", ""
        if earner.kind == LINK:
            name, index = network.links.names[earner.number], earner.number
            start, end = network.links.from_bus[index], network.links.to_bus[index]
        else:
            name, index = limits.name(earner.number), limits.split(earner.number)[0]
            if index >= limits.branch_count:
                return name, "", ""
            start, end = network.branches.from_bus[index], network.branches.to_bus[index]
        return name, network.buses.names[start], network.buses.names[end]

    def _add_limits(self, block: SolvedHours) -> None:
        limits, weights = self.market.limits, self.market.weights[block.hours]
        binds = np.abs(block.row_duals) > _LEAST_SHADOW_PRICE
        binds &= ~np.isin(block.keys, limits.balances)
        for place in np.flatnonzero(binds.any(axis=0)).tolist():
            key, rows = block.keys[place], binds[:, place]
            duals, offset = block.row_duals[rows, place], limits.row(key).offset
            lower, upper = limits.bounds([key], block.hours[rows])
            flows = np.where(duals > 0, lower[:, 0], upper[:, 0]) + offset
            earning = -weights[rows] * duals  # $/year for each MW
            self._note(Earner(LIMIT, key), (earning * flows).sum(), weights[rows].sum())
            if abs(offset) > 1e-9:
                self._note(Earner(SHIFTERS, 0), -offset * earning.sum(), 0.0)

    def _add_links(self, block: SolvedHours) -> None:
        links, weights = self.market.study.network.links, self.market.weights[block.hours]
        sent, far = block.values[:, self.market.columns.links], block.prices[:, links.to_bus]
        spread = links.efficiency * far - block.prices[:, links.from_bus]
        is_full = (np.abs(spread - links.cost) > _LEAST_SHADOW_PRICE) & (np.abs(sent) > 1e-6)
        rents, hours = weights @ (spread * sent - far * links.fixed_loss), weights @ is_full
        for link in range(len(links.names)):
            self._note(Earner(LINK, link), rents[link], hours[link])

    def _note(self, earner: Earner, rent: float, hours: float) -> None:
        if hours or abs(rent) > 1e-6:
            self.rent[earner] += float(rent)
            self.hours[earner] += float(hours)
