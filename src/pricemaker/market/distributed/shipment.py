"""A study's hours on the workers: which block holds each period, and where each block lives."""

import threading
from collections import Counter
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pricemaker.market.distributed.block import Parcel
from pricemaker.market.distributed.connection import Connection
from pricemaker.model.arrays import Ints
from pricemaker.model.errors import PricemakerError
from pricemaker.model.hours import Hours
from pricemaker.model.periods import Periods
from pricemaker.model.progress import report_progress
from pricemaker.model.study import Study

# Periods are dealt out to the blocks in runs of this many hours. Neighbours in a run are alike,
# and each block has its share of every season, so any stretch of time keeps all workers busy.
_RUN = 24

# Workers hold a study's hours for as long as the caller does.
_shipments: WeakKeyDictionary[Hours, list["Shipment"]] = WeakKeyDictionary()
_lock = threading.Lock()


class Delivery(NamedTuple):
    worker: str
    parcel: Any  # a future


def shipment_of(study: Study, periods: Periods, link: Connection) -> "Shipment":
    """The one that this client has made of the study's hours and network, or a new one."""
    with _lock:
        known = _shipments.setdefault(study.hours, [])
        known[:] = [shipment for shipment in known if shipment.client.status == "running"]
        for shipment in known:
            is_same = shipment.client is link.client and shipment.network is study.network
            if is_same and np.array_equal(shipment.lengths, periods.lengths):
                return shipment
        known.append(Shipment(study, periods, link))
        return known[-1]


class Shipment:
    """One block for each thread of the cluster. It must not refer to the hours, its key."""

    def __init__(self, study: Study, periods: Periods, link: Connection) -> None:
        self.client, self.network, self.lengths = link.client, study.network, periods.lengths
        self._workers = link.workers()
        run = np.unique(periods.first_hours // _RUN, return_inverse=True)[1]
        count = min(sum(self._workers.values()), int(run[-1]) + 1)
        self.block_of: Ints = run % count  # by period
        self.blocks = [np.flatnonzero(self.block_of == block) for block in range(count)]
        self._deliveries: dict[int, Delivery] = {}
        self._lock = threading.Lock()

    def deliver(self, study: Study, link: Connection, block: int) -> Delivery:
        """Send the block, unless a worker has it."""
        with self._lock:
            if block not in self._deliveries:
                hours = np.flatnonzero(np.repeat(self.block_of, self.lengths) == block)
                self._deliveries[block] = self._send(Parcel.of(study, hours), link)
                report_progress("Sending hours", len(self._deliveries), len(self.blocks))
            return self._deliveries[block]

    def write_off(self, link: Connection, block: int, lost: Delivery) -> None:
        """Scattered data dies with its worker, and Dask cannot make it again."""
        with self._lock:
            if self._deliveries.get(block) is lost:  # another market may have sent it anew
                del self._deliveries[block]
                self._workers = link.workers()

    def _send(self, parcel: Parcel, link: Connection) -> Delivery:
        """To the worker with the fewest blocks for its threads, or failing that the next."""
        held = Counter(delivery.worker for delivery in self._deliveries.values())
        refusals: dict[str, Exception] = {}
        while willing := [worker for worker in self._workers if worker not in refusals]:
            worker = min(willing, key=lambda address: held[address] / self._workers[address])
            try:
                return Delivery(worker, self.client.scatter(parcel, workers=[worker], hash=False))
            except Exception as error:  # a dead worker shows as one of several kinds
                refusals[worker], self._workers = error, link.workers()
        worker, refusal = refusals.popitem()
        raise PricemakerError(
            f"No Dask worker took a block of hours ({worker}: {refusal!r}). They may be short "
            "of memory: see their logs."
        ) from refusal
