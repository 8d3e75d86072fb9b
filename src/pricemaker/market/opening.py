"""Picks the engine for a study. Each is imported only when it is needed."""

import os

import numpy as np

from pricemaker.market.engine import Engine
from pricemaker.market.years.engine import YearsEngine
from pricemaker.model.errors import InputError
from pricemaker.model.periods import Periods
from pricemaker.model.study import Study

_MOST_FACTORS = 5e7  # in the sparse walk's dense tables: the PTDF, and a period's flows


def open_market(study: Study, threads: int | None = None, scheduler: object = None) -> Engine:
    """`scheduler` is the address of a Dask scheduler, or a client."""
    if study.life is not None:
        return YearsEngine.open(study, lambda year: open_market(year, threads, scheduler))
    periods, kind = _periods_of(study, threads), _kind_of(study)
    if scheduler is None:
        return kind(study, periods, threads)
    if study.has_integer_commitment:
        raise study.error("Integer commitment clears its periods in sequence. Drop the scheduler.")
    from pricemaker.market.distributed.engine import ClusterEngine

    return ClusterEngine(study, periods, threads, kind, scheduler)


def open_like(market: Engine, study: Study) -> Engine:
    """The market of any study, started warm from `market` if they are alike enough."""
    if study.life is not None:
        known_years = iter(market.engines if isinstance(market, YearsEngine) else ())
        return YearsEngine.open(study, lambda year: open_like(next(known_years, market), year))
    periods, kind = _periods_of(study, market.threads), _kind_of(study)
    known = market.periods
    if (
        type(market) is kind
        and not (periods.levels or known.levels)
        and np.array_equal(periods.lengths, known.lengths)
        and np.array_equal(periods.shares, known.shares)
        and set(market.study.rules.outages) <= set(study.rules.outages)
        and _limits_of(market.study) == _limits_of(study)
    ):
        return market.for_study(study)
    return kind(study, periods, market.threads)


def _limits_of(study: Study) -> object:
    """What decides which limits there are, and their keys."""
    network, branches, ratings = study.network, study.network.branches, study.hours.ratings
    columns = branches.from_bus, branches.to_bus, branches.susceptance, np.isfinite(branches.rating)
    hourly = ratings and ratings.column.tobytes()
    return network.buses.names, network.interfaces, hourly, [each.tobytes() for each in columns]


def _periods_of(study: Study, threads: int | None) -> Periods:
    if not study.links_hours:
        return Periods.hourly(study.hours)
    from pricemaker.market.linked.periods import linked_periods

    return linked_periods(study, threads)


def _kind_of(study: Study) -> type[Engine]:
    if study.has_integer_commitment:
        from pricemaker.market.linked.integer import IntegerEngine

        return IntegerEngine
    if study.beyond_the_paper and _may_walk(study):
        from pricemaker.market.linked.walk.engine import WalkEngine

        return WalkEngine
    if study.beyond_the_paper:
        from pricemaker.market.general.engine import GeneralEngine

        return GeneralEngine
    from pricemaker.market.hourly.engine import HourlyEngine

    return HourlyEngine


def _may_walk(study: Study) -> bool:
    choice, network = os.environ.get("PRICEMAKER_LINKED_ENGINE") or "walk", study.network
    if choice not in ("walk", "general"):
        raise InputError(f"PRICEMAKER_LINKED_ENGINE is '{choice}'. Make it 'walk' or 'general'.")
    length = (study.rules.period_hours or len(study.hours)) if study.links_hours else 1
    rows = max(len(network.buses.names), 4 * length)
    return choice == "walk" and rows * len(network.branches.names) <= _MOST_FACTORS
