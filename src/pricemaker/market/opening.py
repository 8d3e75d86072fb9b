"""Picks the engine for a study. Each is imported only when it is needed."""

from pricemaker.market.engine import Engine
from pricemaker.market.periods import Periods
from pricemaker.model.study import Study


def open_market(study: Study, threads: int | None = None, scheduler: object = None) -> Engine:
    """`scheduler` is the address of a Dask scheduler, or a client."""
    periods, kind = Periods.hourly(study.hours), _kind_of(study)
    if study.links_hours:
        from pricemaker.market.linked.periods import linked_periods

        periods = linked_periods(study, threads)
    if scheduler is None:
        return kind(study, periods, threads)
    if study.has_integer_commitment:
        raise study.error("Integer commitment clears its periods in sequence. Drop the scheduler.")
    from pricemaker.market.distributed.engine import ClusterEngine

    return ClusterEngine(study, periods, threads, kind, scheduler)


def _kind_of(study: Study) -> type[Engine]:
    if study.has_integer_commitment:
        from pricemaker.market.linked.integer import IntegerEngine

        return IntegerEngine
    if study.beyond_the_paper:
        from pricemaker.market.general.engine import GeneralEngine

        return GeneralEngine
    from pricemaker.market.hourly.engine import HourlyEngine

    return HourlyEngine
