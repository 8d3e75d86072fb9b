"""Units in which a program's entries are near 1, as the walk's tolerances assume."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from pricemaker.model.arrays import Floats, Ints


def natural_units(matrix: sparse.csr_array, kept: Ints) -> Floats:
    """A power of 2 for each column and row, and 1 for those `kept`: Curtis and Reid's scaling.

    It minimises the sum over the entries of (log |a_ij| + log unit_j - log unit_i)^2.
    """
    (rows, columns), entries = matrix.shape, sparse.coo_array(matrix)
    row, column, entry = (part[entries.data != 0] for part in (*entries.coords, entries.data))
    is_free = np.ones(columns + rows)
    is_free[kept] = 0
    ends = np.concatenate([column, columns + row])
    signs = np.repeat([1.0, -1.0], len(entry)) * is_free[ends]
    places = np.tile(np.arange(len(entry)), 2), ends
    differences = sparse.csr_array((signs, places), (len(entry), columns + rows))
    logs = lsqr(differences, -np.log2(np.abs(entry)), atol=1e-3, btol=1e-3)[0]
    return np.asarray(2 ** np.round(logs))
