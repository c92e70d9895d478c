"""pandas frames and Series, read by label. An axis that pandas merely numbered stands for positions."""

import sys
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from spinscape.errors import InputError
from spinscape.interop.doubts import warn_of
from spinscape.interop.numbers import as_numbers
from spinscape.labels import Labels

_PAIR_COLUMNS = {("i", "j"), ("u", "v"), ("row", "col"), ("row", "column"), ("source", "target"), ("from", "to")}


def _is_pandas(value: Any, kind: str) -> bool:
    # pandas is slow to import, and whoever holds one of its objects has imported it.
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))


def is_frame(value: Any) -> bool:
    return _is_pandas(value, "DataFrame")


def is_series(value: Any) -> bool:
    return _is_pandas(value, "Series")


def is_numbered(axis: Any) -> bool:
    """Whether this is an index 0, 1, 2, ... with no name, as pandas makes it when it is given none."""
    if not _is_pandas(axis, "Index"):
        return False
    return axis.name is None and axis.dtype.kind == "i" and np.array_equal(axis, np.arange(len(axis)))


def places_of(wanted: Iterable[Hashable], given: Iterable[Hashable]) -> list[Any]:
    """Where each wanted label is among the given ones, or None. 7 matches "7" too, as CSV and JSON write it."""
    labels, wanted = Labels(given), list(wanted)
    places = [labels.position(label) for label in wanted]
    if None not in places:
        return places
    texts = {str(label): place for place, label in enumerate(labels)}
    for place in set(places) - {None}:
        texts.pop(str(labels[place]), None)
    return [texts.pop(str(label), None) if at is None else at for label, at in zip(wanted, places, strict=True)]


def order_of(wanted: Labels, given: Any, complaint: str) -> list[int]:
    """The places of all the wanted labels, or an error that completes `complaint` with one that is missing."""
    places = places_of(wanted, given)
    if None not in places:
        return places
    if is_numbered(given) and len(given) == len(wanted):
        return list(range(len(wanted)))
    raise InputError(f"{complaint} {wanted[places.index(None)]!r}.")


def with_row_labels(frame: Any) -> Any:
    """A square frame that was read without `index_col` has its rows' labels in its first column."""
    if frame.shape[1] == len(frame) + 1 and set(map(str, frame.iloc[:, 0])) == set(map(str, frame.columns[1:])):
        return frame.set_index(frame.columns[0])
    return frame


def square_table(frame: Any, what: str, fill: float = 0.0) -> tuple[Labels, np.ndarray]:
    """A frame's labels, and its numbers with rows and columns both in that order.

    A label may lack its row or its column, as in a pivot table of pairs. Those entries are `fill`.
    """
    frame = with_row_labels(frame)
    rows, columns = Labels(frame.index.tolist()), Labels(frame.columns.tolist())
    values, places = as_numbers(frame.to_numpy(), what), places_of(columns, rows)
    shared = len(places) - places.count(None)
    by_label = "frame.reindex(index=labels, columns=labels, fill_value=0)"
    if len(rows) == len(columns) > shared and (is_numbered(frame.index) or is_numbered(frame.columns)):
        if shared:
            warn_of(
                f"The rows and columns of the {what} have different labels, and were paired by position, as "
                f"frame.to_numpy() does. To pair them by label, write {by_label}."
            )
        return (columns if is_numbered(frame.index) else rows), values
    if len(rows) != len(columns) and (not shared or (is_numbered(frame.index) and is_numbered(frame.columns))):
        raise InputError(f"The {what} must be square, not of shape {values.shape}.")
    if values.size and not shared:
        raise InputError(
            f"The rows and columns of the {what} share no label: they begin {rows[0]!r} and {columns[0]!r}. To pair "
            f"them by position, write frame.to_numpy(). If they are all different variables, write {by_label}."
        )
    labels = Labels([*rows, *(label for label, place in zip(columns, places, strict=True) if place is None)])
    table = np.full((len(labels), len(labels)), fill)
    table[: len(rows), places_of(columns, labels)] = values
    return labels, table


def check_for_pairs(frame: Any) -> None:
    """A list of three pairs with their weights is square too."""
    names = frame.columns.tolist()
    if (
        len(names) != 3
        or tuple(str(name).lower() for name in names[:2]) not in _PAIR_COLUMNS
        or names[0] in frame.index
    ):
        return
    doubt = f"The frame seems to have a row for each pair. If so, write frame.set_index({names[:2]})[{names[2]!r}]."
    if len(frame) != 3:
        raise InputError(doubt)
    warn_of(f"{doubt} It was read as a 3 x 3 matrix, as it is without doubt after frame.index = frame.columns.")
