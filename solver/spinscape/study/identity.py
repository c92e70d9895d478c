"""Whether two problems are the same, whatever they are called and wherever they came from."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse

from spinscape.labels import Labels
from spinscape.problem import Problem

_HASHED_AT_ONCE = 1 << 20
_fingerprints: WeakKeyDictionary[Problem, str] = WeakKeyDictionary()


def fingerprint(problem: Problem) -> str:
    """Equal where the variables and their order, the coefficients, constraints, bounds and objective are the same."""
    if problem not in _fingerprints:
        digest = hashlib.sha256()
        # The other fields are only what is said or known of it. Links hold the outcome, so this list must not change.
        for piece in _pieces([problem.model, problem.labels, problem.objective, problem.constraint_names]):
            digest.update(piece)
        _fingerprints[problem] = digest.hexdigest()[:24]
    return _fingerprints[problem]


def same_problem(first: Problem | None, second: Problem | None) -> bool:
    if first is second or first is None or second is None:
        return first is second
    return first.num_variables == second.num_variables and fingerprint(first) == fingerprint(second)


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, Labels):
        yield from _pieces(value.stored)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        yield f"{value.shape}".encode()
        # The width in which a number is stored does not count, nor the sign of a zero.
        wide, flat = np.float64 if value.dtype.kind == "f" else np.int64, value.ravel()
        for start in range(0, len(flat), _HASHED_AT_ONCE):
            yield (flat[start : start + _HASHED_AT_ONCE].astype(wide) + 0).tobytes()
    elif scipy.sparse.issparse(value):
        rows = value.tocsr().sorted_indices()
        yield from _pieces([rows.shape, rows.indptr, rows.indices, rows.data])
    elif is_dataclass(value):
        yield from _pieces([getattr(value, field.name) for field in fields(value)])
    elif isinstance(value, Mapping):
        yield from _pieces(list(value.items()))
    elif isinstance(value, frozenset):
        yield from _pieces(sorted(value, key=repr))
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _pieces(item)
    else:
        yield ascii(float(value) + 0 if isinstance(value, float) else value).encode() + b","
