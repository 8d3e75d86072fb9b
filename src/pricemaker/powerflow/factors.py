"""LU factors of B, the susceptance matrix of a grid with one bus of each island tied to ground.

SciPy's solvers take longer to import than a small grid's year takes to clear. So a small grid is
factorised here, unless a negative reactance calls for pivoting.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from pricemaker.model.arrays import Floats, Ints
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
        order, self._diagonal, self._shares = _reduce(branches, to_ground.tolist())
        count = len(order)
        self.perm_r = self.perm_c = place = np.argsort(order)  # of each bus in the factors
        ones = zip(range(count), range(count), [-1.0] * count, strict=True)
        buses, others, shares = map(np.array, zip(*self._shares, *ones, strict=True))
        self.L = _by_columns(place[others], place[buses], -shares, count)
        self.U = _by_columns(
            place[buses], place[others], -shares * np.take(self._diagonal, buses), count
        )

    def solve(self, injections: Floats) -> Floats:
        """inverse(L') inverse(D) inverse(L) injections, for buses x cases."""
        is_one = injections.shape[1] == 1  # then plain numbers are quicker than arrays
        rows = injections[:, 0].tolist() if is_one else list(np.array(injections, float, order="C"))
        for bus, other, share in self._shares:
            rows[other] += share * rows[bus]
        rows = [row / total for row, total in zip(rows, self._diagonal, strict=True)]
        for bus, other, share in reversed(self._shares):
            rows[bus] += share * rows[other]
        return np.array(rows).reshape(injections.shape)


def _by_columns(rows: Ints, columns: Ints, entries: Floats, count: int) -> sparse.csc_array:
    """As `csc_array((entries, (rows, columns)))`, in a third of its time."""
    order = np.argsort(columns * count + rows)
    first = np.searchsorted(columns[order], np.arange(count + 1))
    return sparse.csc_array((entries[order], rows[order], first), (count, count))


def _reduce(
    branches: Branches, to_ground: list[float]
) -> tuple[list[int], list[float], list[tuple[int, int, float]]]:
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
    order, diagonal, shares = [], [0.0] * count, []
    for _ in range(count):
        order.append(bus := int(degrees.argmin()))
        star, degrees[bus] = neighbours[bus], count
        diagonal[bus] = total = sum(star.values()) + to_ground[bus]
        for one, susceptance in star.items():
            shares.append((bus, one, share := susceptance / total))
            to_ground[one] += share * to_ground[bus]
            mesh = neighbours[one]
            del mesh[bus]
            for other, onward in star.items():
                if other != one:
                    mesh[other] = mesh.get(other, 0.0) + share * onward
            degrees[one] = len(mesh)
    return order, diagonal, shares
