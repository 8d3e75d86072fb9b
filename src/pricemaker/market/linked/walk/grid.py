"""The grid's limits as dense tables, for the kernels of the security check."""

import numpy as np
from scipy import sparse

from pricemaker.jit.compile import Indices, Record
from pricemaker.jit.vectors import aligned_zeros, padded
from pricemaker.market.formulation.opf import Opf
from pricemaker.model.arrays import Floats, Ints
from pricemaker.powerflow.limits import Limits
from pricemaker.powerflow.ptdf import ROUNDING


class Grid(Record):
    """By monitor, unless said. The balances have no bounds here: they are always rows."""

    monitors: int
    ptdf: Floats  # buses x monitors
    most_factor: Floats
    lower: Floats
    upper: Floats
    rating: Floats
    hourly_rated: Ints  # the branches whose ratings follow a series
    emergency_rating: float
    outage_first: Ints
    outage_lost: Indices
    outage_factor: Floats
    outage_impact: Floats
    island: Ints  # by bus
    shed_bus: Ints
    value_of_lost_load: float


def _monitored_branches(limits: Limits) -> sparse.csr_array:
    """Branches x monitors: the weights in each monitor's flow."""
    weights = sparse.lil_array(sparse.eye_array(limits.branch_count, padded(limits.monitor_count)))
    for monitor, face in enumerate(limits.study.network.interfaces, limits.first_interface):
        for branch, weight in zip(face.branches, face.weights, strict=True):
            weights[branch, monitor] += weight
    return sparse.csr_array(weights)


def ptdf_table(limits: Limits) -> Floats:
    buses, weights = limits.grid.bus_count, _monitored_branches(limits)
    table = aligned_zeros(buses, weights.shape[1])
    for first in range(0, buses, 256):
        injections = np.eye(min(256, buses - first), buses, first)
        factors = limits.grid.unshifted_flows(injections) @ weights
        table[first : first + 256] = np.where(np.abs(factors) < ROUNDING, 0, factors)
    return table


def lay_out_grid(opf: Opf, ptdf: Floats) -> Grid:
    limits, rules, outages = opf.limits, opf.study.rules, opf.limits.outages
    lower, upper, rating = np.repeat([[-np.inf], [np.inf], [np.inf]], ptdf.shape[1], axis=1)
    lower[: limits.monitor_count], upper[: limits.monitor_count] = limits.lower, limits.upper
    lower[list(limits.balances)], upper[list(limits.balances)] = -np.inf, np.inf
    rating[: limits.branch_count] = limits.rating
    return Grid(
        monitors=int(limits.monitor_count),
        ptdf=ptdf,
        most_factor=np.maximum(np.maximum(ptdf.max(axis=0), -ptdf.min(axis=0)), ROUNDING),
        lower=lower,
        upper=upper,
        rating=rating,
        hourly_rated=np.flatnonzero(limits.rating_column >= 0),
        emergency_rating=float(rules.emergency_rating),
        outage_first=outages.first,
        outage_lost=outages.lost,
        outage_factor=outages.factor,
        outage_impact=outages.impact,
        island=limits.grid.island,
        shed_bus=opf.shed_bus,
        value_of_lost_load=float(rules.value_of_lost_load),
    )


class DemandFlows:
    """What the demand and the phase shifters alone put on each monitor, and draw in each island."""

    def __init__(self, opf: Opf, ptdf: Floats) -> None:
        limits, load = opf.limits, opf.demand.load
        grid, follows = limits.grid, np.flatnonzero(load.column >= 0)
        places, shape = (load.column[follows], follows), (load.values.shape[1], grid.bus_count)
        spread = sparse.csr_array((load.factor[follows], places), shape)  # series x buses
        static = np.where(load.column >= 0, 0, opf.study.network.buses.load)
        static = static + opf.demand.fixed_load + opf.demand.link_loss
        islands = sparse.eye_array(grid.island_count, format="csr")[grid.island]
        shifted = grid.shift_injection @ ptdf - grid.shift_flow @ _monitored_branches(limits)
        self._flows = np.vstack([-np.asarray(spread @ ptdf), shifted - static @ ptdf])
        self._drawn = np.vstack([(spread @ islands).toarray(), static @ islands])
        self._series = load.values

    def at(self, hours: Ints) -> tuple[Floats, Floats]:
        """Hours x monitors, and hours x islands."""
        terms = self._terms(hours)
        return terms @ self._flows, terms @ self._drawn

    def drawn(self, hours: Ints) -> Floats:
        """The second of those, without the cost of the first."""
        return self._terms(hours) @ self._drawn

    def _terms(self, hours: Ints) -> Floats:
        terms = np.ones((len(hours), len(self._flows)))
        if self._series.size:
            terms[:, :-1] = self._series[hours]
        return terms
