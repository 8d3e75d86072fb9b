"""N-1 security: the flow on branch l after losing branch o is flow_l + LODF[l, o] flow_o."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.model.errors import InputError
from pricemaker.powerflow.ptdf import DcGrid

MOST_PAIRS = 60_000_000  # of a rated branch and an outage; each takes 20 bytes
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Outages:
    """Each branch's LODFs, those that can move it most first."""

    first: Ints  # branch l has the pairs first[l] to first[l + 1]
    lost: NDArray[np.uint32]
    factor: Floats
    impact: Floats  # |factor| times the most that the lost branch can carry
    splitting: tuple[int, ...]  # outages that would split the grid, and are skipped

    def factor_of(self, branch: int, lost: int) -> float:
        pairs = slice(self.first[branch], self.first[branch + 1])
        return float(self.factor[pairs][self.lost[pairs] == lost][0])


def find_outages(grid: DcGrid, listed: tuple[int, ...], rated: Bools, most_flow: Floats) -> Outages:
    branches, lost = grid.branches, np.unique(np.array(listed, np.int64))
    if len(lost) * np.count_nonzero(rated) > MOST_PAIRS:
        raise InputError(
            f"{len(lost):,} outages on {np.count_nonzero(rated):,} rated branches are more than "
            f"{MOST_PAIRS:,} pairs. List the outages that matter."
        )
    if not len(lost):
        nothing = np.empty(0)
        return Outages(
            np.zeros(len(rated) + 1, np.int64), lost.astype(np.uint32), nothing, nothing, ()
        )
    cases = np.arange(len(lost))
    transfers = np.zeros((len(lost), grid.bus_count))
    transfers[cases, branches.from_bus[lost]] += 1
    transfers[cases, branches.to_bus[lost]] -= 1
    ptdf = grid.unshifted_flows(transfers)
    detour = 1 - ptdf[cases, lost]  # the share of a transfer that takes other paths
    splits = np.abs(detour) < _NEGLIGIBLE
    ptdf[cases, lost] = 0
    lodf = np.ascontiguousarray((ptdf[~splits] / detour[~splits, None])[:, rated].T)
    lodf[np.abs(lodf) < _NEGLIGIBLE] = 0
    impact = np.abs(lodf) * (most_flow[lost[~splits]] + 1e-3)
    order = np.argsort(-impact, axis=1)
    lodf = np.take_along_axis(lodf, order, axis=1)
    kept = lodf != 0
    counts = np.zeros(len(rated) + 1, np.int64)
    counts[1:][rated] = kept.sum(axis=1)
    return Outages(
        first=np.cumsum(counts),
        lost=lost[~splits].astype(np.uint32)[order][kept],
        factor=lodf[kept],
        impact=np.take_along_axis(impact, order, axis=1)[kept],
        splitting=tuple(lost[splits].tolist()),
    )
