"""A problem from named arrays, as VeloxQ's HDF5 and MATLAB files hold it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from spinscape.errors import InputError
from spinscape.formats.entries import Entries
from spinscape.formats.source import Source
from spinscape.labels import Labels
from spinscape.model import Model
from spinscape.problem import Problem


def array_problem(arrays: Mapping[str, Any], source: Source, *, binary: bool, labels: Labels | None = None) -> Problem:
    """From `couplings` or `I`, `J` and `V`, and perhaps `biases`, `offset` and the size `L`."""
    for name, array in arrays.items():
        values = array.data if scipy.sparse.issparse(array) else array
        if not np.isfinite(values).all():
            raise InputError(f"{name} has an entry that is NaN or infinite.")
    biases = _vector(arrays, "biases", source) if "biases" in arrays else None
    sizes = {"biases": None if biases is None else len(biases), "labels": None if labels is None else len(labels)}
    if "L" in arrays:
        sizes["L"] = int(_scalar(arrays, "L", source))
    first, second, weights, sizes["couplings"] = _matrix(arrays, source)
    stated = {name: size for name, size in sizes.items() if size is not None}
    if len(set(stated.values())) > 1:
        raise InputError(f"The sizes differ: {', '.join(f'{size:,} by {name}' for name, size in stated.items())}.")
    size = next(iter(stated.values()), int(max(first.max(initial=0), second.max(initial=0))))
    source.limits.check_size(size, len(weights))
    for name, indices in (("I", first), ("J", second)):
        if (stray := indices[(indices < 1) | (indices > size) | (indices % 1 != 0)]).size:
            raise InputError(f"The index {stray[0]:.16g} in {name} is not a whole number from 1 to {size}.")
    if size < 0:
        raise InputError(f"L is {size}, which is no size.")
    entries = Entries(labels or Labels(range(size)), first - 1, second - 1, weights).each_pair_once(source)
    model = entries.model(source, binary=binary)
    source.note("A pair counts once, whether it is stored in one triangle or in both.")
    if model.linear.any():
        source.note(f"The diagonal was {'read as' if biases is None else 'added to'} the biases.")
    linear = model.linear if biases is None else model.linear + biases
    offset = _scalar(arrays, "offset", source) if "offset" in arrays else 0.0
    return Problem(Model(linear, model.couplings, offset=offset, binary=binary), entries.labels)


def coordinates(model: Model) -> dict[str, np.ndarray]:
    """Both triangles of the couplings, counted from 1, and sorted by column and then by row."""
    couplings = model.couplings
    columns = np.repeat(np.arange(1, model.size + 1), couplings.degrees)
    return {"I": couplings.neighbours.astype(np.int64) + 1, "J": columns, "V": couplings.weights.astype(np.float64)}


def _matrix(arrays: Mapping[str, Any], source: Source) -> tuple[np.ndarray, np.ndarray, np.ndarray, int | None]:
    """Rows and columns from 1, weights, and the size if the matrix has one."""
    if "couplings" in arrays:
        matrix = arrays["couplings"]
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"couplings must be a square matrix, not of shape {matrix.shape}.")
        if scipy.sparse.issparse(matrix):
            return matrix.row + 1, matrix.col + 1, matrix.data, matrix.shape[0]
        source.limits.check_size(len(matrix), int(np.count_nonzero(matrix)))
        first, second = np.nonzero(matrix)
        return first + 1, second + 1, matrix[first, second].astype(np.float64), len(matrix)
    if not {"I", "J", "V"} <= arrays.keys():
        raise InputError("The file has neither a matrix named couplings nor vectors named I, J and V.")
    first, second, weights = (_vector(arrays, name, source) for name in "IJV")
    if not len(first) == len(second) == len(weights):
        raise InputError(f"I, J and V differ in length: {len(first):,}, {len(second):,} and {len(weights):,}.")
    return first, second, weights, None


def _vector(arrays: Mapping[str, Any], name: str, source: Source) -> np.ndarray:
    array = arrays[name]
    if sum(length > 1 for length in array.shape) > 1:
        raise InputError(f"{name} must be a vector, not of shape {array.shape}.")
    source.limits.check_size(0, max(array.shape, default=1))
    return (array.toarray() if scipy.sparse.issparse(array) else array).ravel().astype(np.float64)


def _scalar(arrays: Mapping[str, Any], name: str, source: Source) -> float:
    if len(vector := _vector(arrays, name, source)) != 1:
        raise InputError(f"{name} must be one number, not {len(vector):,}.")
    return float(vector[0])
