"""The DC power flow equations, factorised once.

    B angle = injection + C' (susceptance * shift),    flow = susceptance * (C angle - shift)

One bus of each island is tied to ground, which makes B regular. What flows to ground is the
island's imbalance, so it is zero for any dispatch that the market accepts.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.errors import InputError
from pricemaker.model.network import Network

ROUNDING = 1e-11  # entries of the PTDF below this are zero


class DcGrid:
    def __init__(self, network: Network) -> None:
        self.branches = branches = network.branches
        self.bus_count = count = len(network.buses.names)
        start, end, susceptance = branches.from_bus, branches.to_bus, branches.susceptance
        buses, rows = np.arange(count), np.concatenate([start, end, start, end])
        columns = np.concatenate([start, end, end, start])
        entries = np.concatenate([susceptance, susceptance, -susceptance, -susceptance])

        joined = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(count, count))
        self.island_count, islands = connected_components(joined, directed=False)
        self.island: Ints = islands.astype(np.int64)
        strength = np.bincount(rows, np.abs(entries), count) + 1
        by_island = np.lexsort((buses, -strength, self.island))
        self.reference: Ints = by_island[np.unique(self.island[by_island], return_index=True)[1]]
        self.grounding: Floats = strength[self.reference].astype(float)

        places = np.concatenate([rows, self.reference]), np.concatenate([columns, self.reference])
        matrix = sparse.csc_array(
            (np.concatenate([entries, self.grounding]), places), (count, count)
        )
        try:
            self.factors = splu(
                matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}
            )
        except RuntimeError:
            raise InputError(
                "The branches' reactances cancel, so that flows are not determined. "
                "Check the negative reactances."
            ) from None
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
