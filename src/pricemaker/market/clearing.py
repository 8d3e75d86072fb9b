"""`clear`: the market's outcome in every hour, as labelled tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pricemaker.market.dispatch import Dispatch, dispatch_in_blocks
from pricemaker.market.opening import open_market
from pricemaker.market.summary import ClearingSummary
from pricemaker.model.arrays import Floats
from pricemaker.model.study import Study

if TYPE_CHECKING:
    import pandas as pd


class Clearing:
    """Made by `clear`. Tables have a row an hour, and are worked out when first asked for.

    Attributes:
        build (dict[str, float]): MW by candidate.
        hours (int): How many hours were cleared.
        hours_with_shedding (int): How many of them shed load.
        hours_with_surplus (int): How many dump must-run output.
        fallback_hours (int): How many a general solver had to clear.
        warnings (tuple[str, ...]): Reasons to treat the answer with care.
    """

    def __init__(self, solved: Dispatch) -> None:
        self._solved, self._study = solved, solved.study
        settled = solved.settlement
        self._summary = summary = ClearingSummary(
            study=self._study,
            build=self._study.build(solved.build),
            hours=len(solved.hours),
            weight=float(solved.weights.sum()),
            weighted_cost=solved.yearly_cost,
            hours_with_shedding=int(settled.shed_hours.sum()),
            hours_with_surplus=int(settled.surplus_hours.sum()),
            fallback_hours=solved.fallback_hours,
            notes=solved.notes,
        )
        self.build, self.hours, self.warnings = summary.build, summary.hours, summary.warnings
        self.hours_with_shedding = summary.hours_with_shedding
        self.hours_with_surplus = summary.hours_with_surplus
        self.fallback_hours = summary.fallback_hours

    def __repr__(self) -> str:
        return f"Clearing({self.hours} hours, mean cost {self.mean_cost:,.2f} $/h)"

    @property
    def mean_cost(self) -> float:
        """$/h, with constant cost terms, shed load and dumped surplus."""
        return self._summary.mean_cost

    @property
    def prices(self) -> "pd.DataFrame":
        """$/MWh by bus."""
        return self._by_bus(self._solved.prices)

    @property
    def energy_prices(self) -> "pd.DataFrame":
        """$/MWh by bus: the load-weighted mean price of the bus's island."""
        return self._by_bus(self._solved.energy_prices)

    @property
    def congestion_prices(self) -> "pd.DataFrame":
        """$/MWh by bus: the price less its energy part."""
        return self._by_bus(self._solved.prices - self._solved.energy_prices)

    @property
    def dispatch(self) -> "pd.DataFrame":
        """MW by unit, then by candidate."""
        return self._table(self._solved.outputs, [*self._study.network.units.names, *self.build])

    @property
    def flows(self) -> "pd.DataFrame":
        """MW by branch, then by link, from its first bus towards its second."""
        network = self._study.network
        return self._table(self._solved.flows, [*network.branches.names, *network.links.names])

    @property
    def shed(self) -> "pd.DataFrame":
        """MW of load shed, by bus."""
        return self._by_bus(self._solved.shed)

    @property
    def surplus(self) -> "pd.DataFrame":
        """MW of must-run output dumped, by bus."""
        return self._by_bus(self._solved.surplus)

    @property
    def binding(self) -> "pd.DataFrame":
        """A row for each hour and limit that binds: `limit`, `flow_mw`, `shadow_price`."""
        import pandas as pd

        rows, keys, flows, duals, _ = self._solved.binding()
        names = {key: self._solved.opf.limits.name(key) for key in np.unique(keys).tolist()}
        limits = [names[key] for key in keys.tolist()]
        columns = {"limit": limits, "flow_mw": flows, "shadow_price": np.abs(duals)}
        return pd.DataFrame(columns, self._index()[rows])

    def _by_bus(self, values: Floats) -> "pd.DataFrame":
        return self._table(values, self._study.network.buses.names)

    def _table(self, values: Floats, names: Sequence[str]) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(values, self._index(), list(names))

    def _index(self) -> "pd.Index[str]":
        import pandas as pd

        hours = self._study.hours
        labels = [hours.describe(hour) for hour in self._solved.hours.tolist()]
        return pd.Index(labels, name=hours.label_name)


def clear(
    study: Study,
    build: Mapping[str, float] | None = None,
    *,
    threads: int | None = None,
    scheduler: object = None,
) -> Clearing:
    """Clear the market in every hour, with `build` MW at the candidates that it names."""
    sizes = study.sizes(build)
    with open_market(study, threads, scheduler) as market:
        return Clearing(Dispatch(market, sizes, market.periods.every))


def clear_in_blocks(
    study: Study, build: Mapping[str, float] | None, threads: int | None, scheduler: object = None
) -> Iterator[Clearing]:
    with open_market(study, threads, scheduler) as market:
        yield from map(Clearing, dispatch_in_blocks(market, study.sizes(build)))
