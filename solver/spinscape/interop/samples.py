"""Samples in any of the shapes that users hold them, as rows in a problem's variable order."""

from collections.abc import Iterable, Mapping, Sized
from typing import Any

import dimod
import numpy as np

from spinscape.errors import InputError
from spinscape.interop.doubts import warn_of
from spinscape.interop.frames import is_frame, is_series, order_of
from spinscape.labels import Labels
from spinscape.problem import Problem
from spinscape.result import Result


def as_rows(problem: Problem, samples: Any) -> np.ndarray:
    """One or more samples as a (count, size) int8 array in the problem's variable order and type."""
    return rows_over(problem.labels, problem.vartype, samples)


def as_row(problem: Problem, sample: Any) -> np.ndarray:
    """Exactly one sample, as `as_rows` reads it."""
    rows = as_rows(problem, sample)
    if len(rows) != 1:
        raise InputError(f"Expected one sample, not {len(rows):,}. A Result's best is result.sample.")
    return rows[0]


def rows_over(labels: Labels, vartype: str, samples: Any) -> np.ndarray:
    """`as_rows`, for variables that belong to no Problem."""
    down = 0 if vartype == "BINARY" else -1
    ordered = _in_order(labels, down, samples)
    if isinstance(ordered, Iterable) and not isinstance(ordered, np.ndarray):
        ordered = [_one_in_order(labels, down, row) for row in ordered]
    rows = _table(ordered)
    if rows.ndim != 2 or rows.shape[1] != len(labels):
        raise InputError(f"A sample needs {len(labels)} values, but the samples have shape {rows.shape}.")
    try:
        wrong = (rows != 1) & (rows != down)
    except TypeError:
        raise InputError(f"{vartype} samples hold {down} and 1, but a value is missing.") from None
    if wrong.any():
        raise InputError(f"{vartype} samples hold {down} and 1, not {rows[wrong][:1].tolist()[0]!r}.")
    return rows.astype(np.int8)


def _one_in_order(labels: Labels, down: int, row: Any) -> Any:
    if not isinstance(row, Sized):
        return row
    ordered = _in_order(labels, down, row)
    return ordered[0] if ordered is not row and len(ordered) == 1 else ordered


def _in_order(labels: Labels, down: int, samples: Any) -> Any:
    """Samples that carry labels, as a table in the order of `labels`. Others are returned as they are."""
    values: Any
    names: Any
    if isinstance(samples, Result):
        values, names = np.where(samples.states > 0, np.int8(1), np.int8(down)), samples.problem.labels
    elif isinstance(samples, dimod.SampleSet):
        values = samples.change_vartype("SPIN" if down else "BINARY", inplace=False).record.sample
        names = samples.variables
    elif is_frame(samples):
        values, names = samples.to_numpy(), samples.columns
    elif is_series(samples) and not (len(samples) and isinstance(samples.iloc[0], Sized)):
        values, names = samples.to_numpy(), samples.index
    elif isinstance(samples, Mapping):
        try:
            return _table([[samples[label] for label in labels]])
        except KeyError:
            values, names = np.fromiter(samples.values(), object), list(samples)
    elif _is_values_and_labels(samples, labels, down):
        values, names = samples[0], list(samples[1])
    else:
        return samples
    table = _table(values)
    if table.shape[1] != len(names):
        raise InputError(f"There are {len(names)} labels for samples of {table.shape[1]} values.")
    return table if names is labels else table[:, order_of(labels, names, "The sample has no value for variable")]


def _is_values_and_labels(samples: Any, labels: Labels, down: int) -> bool:
    """Whether this is dimod's (rows, labels) or (one row, labels), and not a tuple of two samples."""
    if not (isinstance(samples, tuple) and len(samples) == 2 and all(isinstance(part, Sized) for part in samples)):
        return False
    values, names = samples
    if isinstance(values, Mapping) or isinstance(names, Mapping) or is_series(names):
        return False
    if _table(values).ndim == np.ndim(values) or not isinstance(names, list | tuple | np.ndarray):
        return True
    try:
        if len(set(names)) < len(names):
            return False
    except TypeError:
        return False
    if not set(names) <= {down, 1}:
        return True
    if set(names) == set(labels):
        warn_of(
            f"{samples!r} was read as two samples, as a list of the two would be. "
            "If it is one sample and its labels, write ([row], labels)."
        )
    return False


def _table(rows: Any) -> np.ndarray:
    try:
        return np.atleast_2d(np.asarray(rows))
    except ValueError:
        raise InputError("The samples differ in length.") from None
