"""Picks the engine for a study."""

from pricemaker.market.engine import Engine
from pricemaker.market.hourly.engine import HourlyEngine
from pricemaker.market.periods import Periods
from pricemaker.model.study import Study


def open_market(study: Study, threads: int | None = None, scheduler: object = None) -> Engine:
    """`scheduler` is the address of a Dask scheduler, or a client."""
    periods = Periods.hourly(study.hours)
    if scheduler is None:
        return HourlyEngine(study, periods, threads)
    from pricemaker.market.distributed.engine import ClusterEngine

    return ClusterEngine(study, periods, threads, HourlyEngine, scheduler)
