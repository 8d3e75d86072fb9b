"""The DC power flow equations, factorised once.

    B angle = injection + C' (susceptance * shift),    flow = susceptance * (C angle - shift)

One bus of each island is tied to ground, which makes B regular. What flows to ground is the
island's imbalance, so it is zero for any dispatch that the market accepts.
"""

import numpy as np

from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.network import Network
from pricemaker.powerflow.factors import factorise

ROUNDING = 1e-11  # entries of the PTDF below this are zero


class DcGrid:
    def __init__(self, network: Network) -> None:
        self.branches = branches = network.branches
        self.bus_count = count = len(network.buses.names)
        start, end, susceptance = branches.from_bus, branches.to_bus, branches.susceptance
        self.island = _islands(start, end, count)
        self.island_count = int(self.island.max()) + 1
        rows = np.concatenate([start, end, start, end])  # of each branch's four entries in B
        strength = np.bincount(rows, np.tile(np.abs(susceptance), 4), count) + 1
        by_island = np.lexsort((np.arange(count), -strength, self.island))
        self.reference: Ints = by_island[np.unique(self.island[by_island], return_index=True)[1]]
        self.grounding: Floats = strength[self.reference].astype(float)
        to_ground = np.bincount(self.reference, self.grounding, count).astype(float)
        self.factors = factorise(branches, to_ground)
        self.shift_flow: Floats = susceptance * branches.shift
        self.shift_injection: Floats = self.injection_along(self.shift_flow)

    def injection_along(self, amounts: Floats) -> Floats:
        """C' amounts: each branch's amount put in at its start and taken out at its end."""
        put_in = np.bincount(self.branches.from_bus, amounts, self.bus_count)
        return (put_in - np.bincount(self.branches.to_bus, amounts, self.bus_count)).astype(float)

    def solve(self, injections: Floats) -> Floats:
        """Angles, for one row of injections a case. B is symmetric."""
        return np.asarray(self.factors.solve(injections.T).T, float)

    def unshifted_flows(self, injections: Floats) -> Floats:
        """PTDF x injections: the flows that the injections cause, one row a case."""
        angles, branches = self.solve(injections), self.branches
        return (angles[:, branches.from_bus] - angles[:, branches.to_bus]) * branches.susceptance

    def flows(self, injections: Floats) -> Floats:
        return self.unshifted_flows(injections + self.shift_injection) - self.shift_flow


def _islands(start: Ints, end: Ints, count: int) -> Ints:
    """Each bus's island, numbered in the order of their first buses."""
    first = np.arange(count)  # the first bus to which each is known to be joined
    while (first[start] != first[end]).any():
        low, high = np.sort([first[start], first[end]], axis=0)
        np.minimum.at(first, high, low)
        while (first[first] != first).any():
            first = first[first]
    return np.unique(first, return_inverse=True)[1]
