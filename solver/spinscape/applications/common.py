"""What the applications share: checks on the user's data, penalties, and the record that decoding reads."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from spinscape.errors import InputError
from spinscape.interop.frames import is_frame
from spinscape.labels import Labels

# Stands for each application's order of variables and the extras that it saves.
VERSION = 1
# Just above the bound, since a needlessly large penalty makes a landscape rugged; and exact in binary.
SAFE_PENALTY = 1.125
_MOST_CAPTIONS = 1000


def origin(kind: str, **facts: Any) -> dict[str, Any]:
    """A Problem's `origin`, which tells `decode` what it is looking at."""
    return {"application": {"kind": kind, "version": VERSION, **facts}}


def real_array(values: Any, what: str, dimensions: int) -> np.ndarray:
    """A float64 copy of finite numbers: one number, a list or a table."""
    wanted = ("a real number", "a list of real numbers", "a table of real numbers with rows of one length")[dimensions]
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO" or array.ndim != dimensions:
            raise TypeError
        array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The {what} must be {wanted}.") from None
    if not np.isfinite(array).all():
        raise InputError(f"The {what} must not be missing, NaN or infinite.")
    return array


def coordinates(points: Any) -> list[Any]:
    """The pairs (x, y) in a Series of pairs or in a frame, whose columns may be named in either order."""
    if is_frame(points) and set(points.columns) == {"x", "y"}:
        points = points[["x", "y"]]
    return points.to_numpy().tolist()


def with_named_rows(frame: Any) -> Any:
    """A frame that was read without `index_col` has its rows' names in a first column of text."""
    has_names = frame.shape[1] > 1 and len(frame) and all(isinstance(name, str) for name in frame.iloc[:, 0])
    return frame.set_index(frame.columns[0]) if has_names else frame


def index_names(table: Any) -> list[Hashable] | None:
    """The labels of a frame's or a Series' rows, unless some repeat and so name nothing."""
    return table.index.tolist() if table.index.is_unique else None


def names_for(count: int, names: Iterable[Hashable] | None, things: str) -> Labels:
    """The user's names, or 0, 1, 2, ..."""
    try:
        labels = Labels(range(count) if names is None else names)
    except TypeError:
        raise InputError(f"The names of the {things} must be a list of text, numbers or tuples.") from None
    if len(labels) != count:
        raise InputError(f"There are {len(labels)} names for {count} {things}.")
    return labels


def penalty_weight(bound: float, factor: Any) -> float:
    """The weight of a constraint, where anything above `bound` keeps every lowest state feasible."""
    factor = float(real_array(factor, "penalty", 0))
    if factor <= 0:
        raise InputError(f"The penalty must be above 0, not {factor:g}.")
    return factor * (bound if bound > 0 else 1.0)


def pairs_within(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every two variables that share a row of `groups`: what the penalty (sum of the row - 1)² couples."""
    first, second = np.triu_indices(groups.shape[1], 1)
    return groups[:, first].ravel(), groups[:, second].ravel()


def captions(labels: Sequence[Hashable]) -> tuple[str, ...]:
    """Text for each point or bar of a picture, or none where there are too many to read."""
    return tuple(map(str, labels)) if len(labels) <= _MOST_CAPTIONS else ()
