"""Periods are formulated in batches, and kept for later requests while memory allows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricemaker.market.formulation.period import PeriodMarket
from pricemaker.market.formulation.slacks import NO_SLACKS
from pricemaker.market.general.engine import GeneralEngine
from pricemaker.model.arrays import Ints

_COLUMN_HOURS_IN_A_BATCH = 1e6  # the columns of `Opf`, times the hours
_MOST_BYTES = 1e9


class Batch(NamedTuple):
    market: PeriodMarket
    positions: Ints  # in the request
    rows: Ints  # of the market's tables


class FormulatedPeriods:
    def __init__(self) -> None:
        self._kept: dict[int, tuple[PeriodMarket, int]] = {}  # by period: its market and row
        self._bytes = 0

    def batches(self, engine: GeneralEngine, periods: Ints, positions: Ints) -> Iterator[Batch]:
        """Of these positions among the periods, with the slacks that each now has."""
        found: dict[int, tuple[PeriodMarket, list[tuple[int, int]]]] = {}
        missing = []
        for position, period in zip(positions.tolist(), periods[positions].tolist(), strict=True):
            market, row = self._kept.get(period, (None, 0))
            if market and market.program.slack == engine.slacks[period]:
                found.setdefault(id(market), (market, []))[1].append((position, row))
            else:
                missing.append(position)
        for market, places in found.values():
            yield Batch(market, *np.array(places).T.copy())
        hours = int(_COLUMN_HOURS_IN_A_BATCH / max(engine.opf.counts[NO_SLACKS], 1)) + 1
        for part in engine.batches(periods[missing], hours) if missing else ():
            own = np.array(missing)[part]
            market = engine.formulate(periods[own])
            if self._bytes < _MOST_BYTES:
                self._bytes += 2 * market.program.lower.nbytes + 3 * market.program.cost.nbytes
                self._kept |= {period: (market, row) for row, period in enumerate(periods[own])}
            yield Batch(market, own, np.arange(len(own)))
