"""Problems from lists, arrays, SciPy matrices and dictionaries."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from spinscape.errors import InputError
from spinscape.interop.dimod_models import from_polynomial
from spinscape.interop.numbers import as_number, as_numbers
from spinscape.model import Couplings, Model
from spinscape.problem import Problem


def from_ising(biases: Any, couplings: Any = None, offset: float = 0.0) -> Problem:
    if _is_dictionary(couplings) or couplings is None:
        fields = biases if _is_dictionary(biases) else dict(enumerate(_vector(biases)))
        monomials: list[tuple[Any, Any]] = [((label,), bias) for label, bias in fields.items()]
        # As in files, an entry (i, i) is a field.
        monomials += [(tuple(dict.fromkeys(key)), weight) for key, weight in _keyed_by_tuples(couplings or {})]
        return from_polynomial([*monomials, ((), offset)], binary=False)
    matrix = _square_matrix(couplings)
    size = matrix.shape[0]
    upper, lower = scipy.sparse.triu(matrix, 1), scipy.sparse.tril(matrix, -1).T
    pairs = (upper if upper.count_nonzero() else lower).tocoo()
    if upper.count_nonzero() and lower.count_nonzero():
        if abs(upper - lower).max() > 1e-9 * abs(upper).max():
            raise InputError("The couplings matrix is neither symmetric nor triangular. For x'Qx, use from_qubo.")
        pairs = (upper + (lower - upper) / 2).tocoo()
    linear = _fields(biases, size) + matrix.diagonal()
    return Problem(
        Model(linear, Couplings.from_pairs(size, pairs.row, pairs.col, pairs.data), offset=as_number(offset))
    )


def from_qubo(matrix: Any, offset: float = 0.0) -> Problem:
    if _is_dictionary(matrix):
        return from_polynomial([*_keyed_by_tuples(matrix), ((), offset)], binary=True)
    entries = _square_matrix(matrix).tocoo()
    size = entries.shape[0]
    return Problem(
        Model.from_entries(size, entries.row, entries.col, entries.data, binary=True, offset=as_number(offset))
    )


def _is_dictionary(values: Any) -> bool:
    """SciPy's DOK matrices are dictionaries too, but have a shape and a matrix's conventions."""
    return isinstance(values, Mapping) and not scipy.sparse.issparse(values)


def _keyed_by_tuples(weights: Mapping[Any, Any]) -> Iterable[tuple[tuple[Hashable, ...], Any]]:
    for key, weight in weights.items():
        if not isinstance(key, tuple | frozenset):
            raise InputError(f"A coupling's key must be a tuple of variables, not {key!r}.")
        yield tuple(key), weight


def _vector(biases: Any) -> np.ndarray:
    if scipy.sparse.issparse(biases):
        biases = biases.toarray()
    vector = as_numbers([] if biases is None else biases, "biases")
    if vector.ndim == 0 or sum(length > 1 for length in vector.shape) > 1:
        raise InputError(f"The biases must be one number a variable, not an array of shape {vector.shape}.")
    return vector.ravel()


def _fields(biases: Any, size: int) -> np.ndarray:
    """The biases that go with a couplings matrix of this size."""
    if _is_dictionary(biases):
        if stray := [label for label in biases if label not in range(size)]:
            raise InputError(f"The bias for {stray[0]!r} matches no row of the {size} x {size} couplings matrix.")
        biases = [biases.get(site, 0.0) for site in range(size)]
    vector = _vector(biases)
    if len(vector) not in (0, size):
        raise InputError(f"There are {len(vector)} biases for a {size} x {size} couplings matrix.")
    return vector if len(vector) else np.zeros(size)


def _square_matrix(matrix: Any) -> scipy.sparse.csr_array:
    if not scipy.sparse.issparse(matrix):
        matrix = as_numbers(matrix, "matrix")
        matrix = matrix if matrix.size else matrix.reshape(0, 0)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"The matrix must be square, not of shape {matrix.shape}.")
    sparse = scipy.sparse.csr_array(matrix)
    sparse = scipy.sparse.csr_array((as_numbers(sparse.data, "matrix"), sparse.indices, sparse.indptr), sparse.shape)
    if not np.isfinite(sparse.data).all():
        raise InputError("The matrix has an entry that is NaN or infinite.")
    return sparse
