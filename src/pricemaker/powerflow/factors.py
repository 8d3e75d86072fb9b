"""LU factors of B, the susceptance matrix of a grid with one bus of each island tied to ground.

SciPy's solvers take longer to import than a small grid's year takes to clear. So a small grid is
factorised here, unless a negative reactance calls for pivoting.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError
from pricemaker.model.network import Branches

if TYPE_CHECKING:
    from scipy.sparse.linalg import SuperLU

_SMALL_GRID = 500  # buses and branches


def factorise(branches: Branches, to_ground: Floats) -> "KronFactors | SuperLU[np.float64]":
    """`to_ground` is each bus's susceptance to ground."""
    start, end, susceptance = branches.from_bus, branches.to_bus, branches.susceptance
    if len(to_ground) + len(start) <= _SMALL_GRID and (susceptance > 0).all():
        return KronFactors(branches, to_ground)
    from scipy.sparse.linalg import splu

    grounded, count = np.flatnonzero(to_ground), len(to_ground)
    rows = np.concatenate([start, end, start, end, grounded])
    columns = np.concatenate([start, end, end, start, grounded])
    entries = [susceptance, susceptance, -susceptance, -susceptance, to_ground[grounded]]
    matrix = sparse.csc_array((np.concatenate(entries), (rows, columns)), (count, count))
    try:
        return splu(
            matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}
        )
    except RuntimeError:
        raise InputError(
            "The branches' reactances cancel, so that flows are not determined. "
            "Check the negative reactances."
        ) from None


class KronFactors:
    """B = L D L' by Kron reduction, under the names that SuperLU gives its factors."""

    def __init__(self, branches: Branches, to_ground: Floats) -> None:
        order, diagonal, shares = _reduce(branches, to_ground.tolist())
        self.perm_r = self.perm_c = place = np.argsort(order)  # of each bus in the factors
        lower, inverse = np.eye(len(order)), np.eye(len(order))  # L', and its inverse by bus
        for bus, other, share in reversed(shares):
            lower[place[bus], place[other]] = -share
            inverse[bus] += share * inverse[other]
        self.L, self.U = _by_columns(lower.T), _by_columns(diagonal[order, None] * lower)
        self._forward, self._backward = _by_columns(inverse.T), _by_columns(inverse / diagonal)

    def solve(self, injections: Floats) -> Floats:
        """inverse(L') inverse(D) inverse(L) injections. A grid's inverse(L) is sparse too."""
        return np.asarray(self._backward @ (self._forward @ injections))


def _by_columns(dense: Floats) -> sparse.csc_array:
    """As `csc_array(dense)`, in a third of its time."""
    columns, rows = np.divmod(np.flatnonzero(dense.T != 0), len(dense))
    first = np.searchsorted(columns, np.arange(len(dense) + 1))
    return sparse.csc_array((dense[rows, columns], rows, first), dense.shape)


def _reduce(
    branches: Branches, to_ground: list[float]
) -> tuple[list[int], Floats, list[tuple[int, int, float]]]:
    """The order in which buses are removed, D, and the shares (k, i, b[i, k] / D[k] = -L[i, k]).

    Bus k, with the fewest neighbours, goes next. D[k] is the sum of its susceptances, and each
    two of its neighbours, ground among them, gain a branch of b[i, k] b[k, j] / D[k].
    """
    count = len(to_ground)
    neighbours: list[dict[int, float]] = [{} for _ in range(count)]
    ends = branches.from_bus.tolist(), branches.to_bus.tolist()
    for start, end, susceptance in zip(*ends, branches.susceptance.tolist(), strict=True):
        if start != end:
            parallel = neighbours[start].get(end, 0.0)
            neighbours[start][end] = neighbours[end][start] = parallel + susceptance
    degrees = np.array(list(map(len, neighbours)))
    order, diagonal, shares = [], np.empty(count), []
    for _ in range(count):
        order.append(bus := int(degrees.argmin()))
        star, degrees[bus] = neighbours[bus], count
        diagonal[bus] = total = sum(star.values()) + to_ground[bus]
        for one, susceptance in star.items():
            shares.append((bus, one, share := susceptance / total))
            to_ground[one] += share * to_ground[bus]
            mesh = neighbours[one]
            del mesh[bus]
            for other in star.keys() - {one}:
                mesh[other] = mesh.get(other, 0.0) + share * star[other]
            degrees[one] = len(mesh)
    return order, diagonal, shares
