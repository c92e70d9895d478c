"""Problems from lists, arrays, SciPy matrices, pandas objects and dictionaries."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse

from spinscape.errors import InputError, unknown_name
from spinscape.interop.dimod_models import from_polynomial
from spinscape.interop.doubts import warn_of
from spinscape.interop.frames import check_for_pairs, is_frame, is_numbered, is_series, places_of, square_table
from spinscape.interop.numbers import as_number, as_numbers
from spinscape.labels import Labels
from spinscape.model import Couplings, Model
from spinscape.problem import Problem

_DIAGONALS = ("fields", "constant")
_BIASES_FIRST = "The biases come first: for couplings J alone, write Problem.from_ising({}, J) or solve({}, J)."


def from_ising(biases: Any, couplings: Any = None, offset: float = 0.0, *, diagonal: str | None = None) -> Problem:
    if diagonal is not None and not (isinstance(diagonal, str) and diagonal in _DIAGONALS):
        raise InputError(unknown_name("diagonal", diagonal, _DIAGONALS))
    offset = as_number(offset)
    if couplings is None and is_with_offset(biases, 3):
        biases, couplings, offset = biases[0], biases[1], offset + as_number(biases[2])
    if isinstance(couplings, Real):
        raise InputError("The couplings cannot be one number. For a QUBO, write Problem.from_qubo(Q, offset).")
    if _are_swapped(biases, couplings):
        raise InputError("The couplings seem to be in the biases' place. The biases come first, as in (h, J).")
    if _is_keyed(couplings) or couplings is None:
        return _from_dictionaries(biases, couplings, offset, diagonal)
    labels, linear, matrix = _fields_and_matrix(biases, couplings)
    upper, lower = scipy.sparse.triu(matrix, 1), scipy.sparse.tril(matrix, -1).T
    # A triangle stays one when its variables are put in another order: no pair is on both sides.
    pairs = (upper + lower).tocoo()
    if pairs.count_nonzero() < upper.count_nonzero() + lower.count_nonzero():
        if abs(upper - lower).max() > 1e-9 * abs(upper).max():
            raise InputError("The couplings matrix is neither symmetric nor triangular. For x'Qx, use from_qubo.")
        pairs = (upper + (lower - upper) / 2).tocoo()
    if _diagonal_is_fields(diagonal, matrix.diagonal().any()):
        linear = linear + matrix.diagonal()
    else:
        offset += float(matrix.diagonal().sum())
    return Problem(
        Model(linear, Couplings.from_pairs(len(labels), pairs.row, pairs.col, pairs.data), offset=offset), labels
    )


def from_qubo(matrix: Any, offset: float = 0.0) -> Problem:
    offset = as_number(offset)
    if is_with_offset(matrix, 2):
        matrix, offset = matrix[0], offset + as_number(matrix[1])
    if _is_keyed(matrix):
        return from_polynomial([*_keyed_by_tuples(matrix), ((), offset)], binary=True)
    labels, square = _labelled_matrix(matrix)
    entries = square.tocoo()
    model = Model.from_entries(len(labels), entries.row, entries.col, entries.data, binary=True, offset=offset)
    return Problem(model, labels)


def is_with_offset(source: Any, length: int) -> bool:
    """Whether this is (Q, offset), of length 2, or (h, J, offset), of length 3, as PyQUBO and dimod return them."""
    if not (isinstance(source, tuple) and len(source) == length):
        return False
    return isinstance(source[-1], Real) and isinstance(source[-2], Iterable)


def from_tuple(source: Any) -> Problem | None:
    """The problem in (Q, offset) or (h, J, offset), or None for anything else."""
    if is_with_offset(source, 2):
        return from_qubo(source)
    return from_ising(source) if is_with_offset(source, 3) else None


def ising_for_dimod(biases: Any, couplings: Any) -> tuple[Any, Any]:
    """pandas objects and SciPy matrices as dictionaries, since dimod would refuse them or drop their labels."""
    if is_frame(couplings) or scipy.sparse.issparse(couplings) or (is_series(biases) and not _is_keyed(couplings)):
        labels, linear, matrix = _fields_and_matrix(biases, couplings)
        pairs = {(labels[row], labels[column]): weight for (row, column), weight in matrix.todok().items()}
        return dict(zip(labels, linear, strict=True)), pairs
    couplings = _by_label(couplings) if is_series(couplings) else couplings
    return (_by_label(biases) if is_series(biases) else biases), couplings


def _from_dictionaries(biases: Any, couplings: Any, offset: float, diagonal: str | None) -> Problem:
    fields = _by_label(biases)
    terms = [] if couplings is None else list(_keyed_by_tuples(couplings))
    _check_for_couplings(fields, [key for key, _ in terms], given=couplings is not None)
    if _diagonal_is_fields(diagonal, any(len(set(key)) < len(key) and as_number(weight) for key, weight in terms)):
        terms = [(tuple(dict.fromkeys(key)), weight) for key, weight in terms]
    return from_polynomial([*(((label,), bias) for label, bias in fields.items()), *terms, ((), offset)], binary=False)


def _diagonal_is_fields(diagonal: str | None, matters: bool) -> bool:
    if diagonal is None and matters:
        warn_of(
            "The couplings have entries (i, i) on the diagonal, which were read as fields, J[i, i] s[i]. As couplings "
            "they are a constant, since s[i] s[i] = 1, and the lowest state may be another. To choose, write "
            'Problem.from_ising(h, J, diagonal="constant") or diagonal="fields".'
        )
    return diagonal != "constant"


def _are_swapped(biases: Any, couplings: Any) -> bool:
    """Whether the biases are keyed by tuples, and the couplings are one number a variable."""
    if couplings is None or not (_is_keyed(biases) and any(isinstance(key, tuple) for key, _ in biases.items())):
        return False
    if _is_keyed(couplings):
        return any(not isinstance(key, tuple | frozenset) for key, _ in couplings.items())
    if isinstance(couplings, list | tuple):
        return all(isinstance(entry, Real) for entry in couplings)
    return getattr(couplings, "ndim", 2) == 1


def _check_for_couplings(fields: Mapping[Hashable, Any], terms: list[tuple[Hashable, ...]], given: bool) -> None:
    """A bias's label may be a tuple, as on a grid, but one that no coupling names may be a misplaced coupling."""
    tuples = [label for label in fields if isinstance(label, tuple | frozenset) and len(label) > 1]
    if not tuples:
        return
    coupled = {label for term in terms for label in term}
    only_tuples = not terms and all(isinstance(label, tuple | frozenset) for label in fields)
    for label in tuples:
        if only_tuples or (label not in coupled and all(part in fields or part in coupled for part in label)):
            doubt = (
                f"The bias for {label!r} looks like a coupling. {_BIASES_FIRST} If it is one variable's label, "
                "write Problem.from_dimod(dimod.BQM.from_ising(h, J)), with J = {} for no couplings."
            )
            if not given:
                raise InputError(doubt)
            warn_of(f"{doubt} It was read as one variable.")
            return


def _is_keyed(values: Any) -> bool:
    """SciPy's DOK matrices are dictionaries too, but have a shape and a matrix's conventions."""
    return is_series(values) or (isinstance(values, Mapping) and not scipy.sparse.issparse(values))


def _squeezed(biases: Any) -> Any:
    """A frame of one column or one row, as a Series."""
    return biases.squeeze(axis=int(biases.shape[1] == 1)) if is_frame(biases) and 1 in biases.shape else biases


def _by_label(biases: Any) -> Mapping[Hashable, Any]:
    biases = _squeezed(biases)
    if is_series(biases):
        return dict(zip(Labels(biases.index.tolist()), biases, strict=True))
    return biases if _is_keyed(biases) else dict(enumerate(_vector(biases)))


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
        raise InputError(f"The biases must be one number a variable, not of shape {vector.shape}. {_BIASES_FIRST}")
    return vector.ravel()


def _fields_and_matrix(biases: Any, couplings: Any) -> tuple[Labels, np.ndarray, scipy.sparse.csr_array]:
    """A couplings matrix with its labels, and the biases in its order."""
    biases = _squeezed(biases)
    vector = None if _is_keyed(biases) else _vector(biases)
    labels, matrix = _labelled_matrix(couplings)
    size = len(labels)
    if vector is None:
        fields = _by_label(biases)
        places, vector = places_of(fields, labels), as_numbers(list(fields.values()), "biases")
        if is_series(biases) and is_numbered(biases.index) and (None in places or len(vector) != size):
            pass  # Positions, as in a list.
        elif None not in places:
            vector = np.bincount(np.array(places, np.int64), _vector(vector), size).astype(np.float64)
        elif is_series(biases) and len(vector) == size and labels == range(size):
            labels = Labels(fields)
        else:
            stray = list(fields)[places.index(None)]
            raise InputError(f"The bias for {stray!r} matches no row of the {size} x {size} couplings matrix.")
    if len(vector) not in (0, size):
        raise InputError(f"There are {len(vector)} biases for a {size} x {size} couplings matrix.")
    return labels, vector if len(vector) else np.zeros(size), matrix


def _labelled_matrix(matrix: Any) -> tuple[Labels, scipy.sparse.csr_array]:
    if is_frame(matrix):
        check_for_pairs(matrix)
        labels, table = square_table(matrix, "matrix")
        return labels, _square_matrix(table)
    square = _square_matrix(matrix)
    return Labels(range(square.shape[0])), square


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
