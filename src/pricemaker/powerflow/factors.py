"""LU factors of B, the susceptance matrix of a grid with one bus of each island tied to ground.

SciPy's solvers take longer to import than a small grid's year takes to clear. So a small grid is
factorised here, unless a negative reactance calls for pivoting.
"""

from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.errors import InputError
from pricemaker.model.network import Branches

if TYPE_CHECKING:
    from scipy.sparse.linalg import SuperLU

_SMALL_GRID = 500  # buses and branches

# A bus k, D[k], and for each neighbour i its share b[i, k] / D[k] = -L[i, k].
_Star = tuple[int, float, list[tuple[int, float]]]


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
        self._stars = stars = _reduce(branches, to_ground.tolist())
        order, diagonal, shares = zip(*stars, strict=True)
        self.perm_r = self.perm_c = place = np.argsort(order)  # of each bus in the factors
        count, pairs = len(order), list(chain.from_iterable(shares))
        steps = np.append(np.repeat(np.arange(count), list(map(len, shares))), np.arange(count))
        later = np.append(place[[other for other, _ in pairs]], np.arange(count))
        lower = np.append([-share for _, share in pairs], np.ones(count))
        self.L = _by_columns(later, steps, lower, count)
        self.U = _by_columns(steps, later, lower * np.take(diagonal, steps), count)

    def solve(self, injections: Floats) -> Floats:
        """inverse(L') inverse(D) inverse(L) injections, for buses x cases."""
        is_one = injections.shape[1] == 1  # then plain numbers are quicker than arrays
        rows = injections[:, 0].tolist() if is_one else list(np.array(injections, float, order="C"))
        for bus, _, shares in self._stars:
            if not is_one or rows[bus]:
                for other, share in shares:
                    rows[other] += share * rows[bus]
        for bus, total, shares in reversed(self._stars):
            angle = rows[bus] / total
            for other, share in shares:
                angle += share * rows[other]
            rows[bus] = angle
        return np.array(rows).reshape(injections.shape)


def _by_columns(rows: Ints, columns: Ints, entries: Floats, count: int) -> sparse.csc_array:
    """As `csc_array((entries, (rows, columns)))`, in a third of its time."""
    order = np.argsort(columns * count + rows)
    first = np.searchsorted(columns[order], np.arange(count + 1))
    return sparse.csc_array((entries[order], rows[order], first), (count, count))


def _reduce(branches: Branches, to_ground: list[float]) -> list[_Star]:
    """The buses in the order of their removal.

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
    stars = []
    for _ in range(count):
        bus = int(degrees.argmin())
        star, degrees[bus] = neighbours[bus], count
        total = sum(star.values()) + to_ground[bus]
        shares = [(one, susceptance / total) for one, susceptance in star.items()]
        stars.append((bus, total, shares))
        for one, share in shares:
            to_ground[one] += share * to_ground[bus]
            mesh = neighbours[one]
            del mesh[bus]
            for other, onward in star.items():
                if other != one:
                    mesh[other] = mesh.get(other, 0.0) + share * onward
            degrees[one] = len(mesh)
    return stars
