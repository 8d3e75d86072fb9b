"""A block of a study's hours, and the market that a worker keeps for it."""

import pickle
import threading
from dataclasses import dataclass
from typing import Any, NamedTuple

import pricemaker
from pricemaker.market.distributed.connection import wrong_version
from pricemaker.market.engine import Engine
from pricemaker.model.arrays import Bools, Ints
from pricemaker.model.hours import Hours, copy_with
from pricemaker.model.network import Network
from pricemaker.model.periods import Periods
from pricemaker.model.study import Study


@dataclass(frozen=True)
class Parcel:
    """All that is large in a block. Studies that differ in the rest share it."""

    network: Network
    hours: Hours

    @classmethod
    def of(cls, study: Study, hours: Ints) -> "Parcel":
        return cls(study.network, study.hours.part(hours))

    def __sizeof__(self) -> int:
        """Dask weighs this before it moves a task to another worker."""
        return sum(series.values.nbytes for series in self.hours.series().values())

    def __reduce__(self) -> tuple[Any, ...]:
        """Arrays that Dask sent as frames of their own could arrive unaligned."""
        return _unpack, (pickle.dumps((self.network, self.hours), pickle.HIGHEST_PROTOCOL),)


def _unpack(packed: bytes) -> Parcel:
    return Parcel(*pickle.loads(packed))


class Setting(NamedTuple):
    """What makes a parcel a market."""

    kind: type[Engine]
    study: Study  # without its network and hours
    periods: Periods  # the block's
    monitored: tuple[int, ...]  # the limits known to matter
    version: str

    @classmethod
    def of(cls, kind: type[Engine], market: Engine, periods: Ints) -> "Setting":
        bare = copy_with(market.study, network=None, hours=None)
        return cls(kind, bare, market.periods[periods], market.monitored, pricemaker.__version__)


class Reply(NamedTuple):
    answer: Any
    slacks: Ints  # of each period asked for
    fell_back: Bools
    monitored: tuple[int, ...]


class BlockMarket:
    """Lives on a worker between requests. Its market holds nothing that cannot be learned again."""

    def __init__(self, parcel: Parcel, setting: Setting) -> None:
        self._parcel, self._setting = parcel, setting
        self._market: Engine | None = None
        self._lock = threading.Lock()  # an interrupted request may still be running

    def __sizeof__(self) -> int:
        return self._parcel.__sizeof__()

    def __reduce__(self) -> tuple[Any, ...]:
        """If Dask moves or spills this, the market stays behind."""
        return BlockMarket, (self._parcel, self._setting)

    def answer(self, question: str, arguments: tuple[Any, ...], periods: Ints) -> Reply:
        """`question` is a method of `Engine`. `periods` count within the block."""
        with self._lock:
            market = self._market = self._market or self._open()
            answer = getattr(market, question)(*arguments, periods)
            return Reply(
                answer, market.slacks[periods], market.fell_back[periods], market.monitored
            )

    def _open(self) -> Engine:
        kind, bare, periods, monitored, version = self._setting
        if version != pricemaker.__version__:
            raise wrong_version("a worker that joined late", pricemaker.__version__, version)
        study = copy_with(bare, network=self._parcel.network, hours=self._parcel.hours)
        market = kind(study, periods, 1)  # Dask runs a block on each of a worker's threads
        market.monitored = monitored
        return market
