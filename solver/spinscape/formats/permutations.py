"""A bit for each thing in each place, with one thing to a place: the model of TSPLIB's tours and of QAPLIB."""

import numpy as np
import scipy.sparse

from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.rows import Rows
from spinscape.formats.limits import Limits
from spinscape.model import Couplings, Model, narrowest


def permutation_model(things: np.ndarray, places: np.ndarray, linear: np.ndarray, limits: Limits) -> ConstrainedModel:
    """Bit (i, k) costs linear[i, k], and bits (i, k) and (j, l) cost things[i, j] places[k, l] for i != j and k != l.

    The rows of the things come first, and then those of the places.
    """
    count = len(things)
    left, right = (scipy.sparse.csr_array(matrix * ~np.eye(count, dtype=bool)) for matrix in (things, places))
    ordered = left.nnz * right.nnz
    limits.check_size(count**2, ordered if (right != right.T).nnz else ordered // 2)
    pairs = scipy.sparse.kron(left, right, format="csr")
    pairs = (pairs + pairs.T).tocsr()
    pairs.sort_indices()
    objective = Model(linear.ravel(), Couplings(pairs.indptr, pairs.indices, narrowest(pairs.data)), binary=True)
    bits = np.arange(count**2).reshape(count, count)
    members = np.concatenate([bits, bits.T]).ravel()
    matrix = scipy.sparse.csr_array((np.ones(len(members)), members, count * np.arange(2 * count + 1)))
    return ConstrainedModel.of(objective, Rows.of(matrix, 1, 1))
