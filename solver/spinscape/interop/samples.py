"""Samples in any of the shapes that users hold them, as rows in a problem's variable order."""

from collections.abc import Iterable, Mapping, Sized
from numbers import Real
from typing import Any

import dimod
import numpy as np

from spinscape.errors import InputError
from spinscape.interop.doubts import warn_of
from spinscape.interop.frames import is_frame, is_series, order_of
from spinscape.labels import Labels
from spinscape.problem import Problem
from spinscape.result import Result
from spinscape.states import States


def as_rows(problem: Problem, samples: Any) -> np.ndarray:
    """One or more samples as a (count, size) array in the problem's variable order: int8, or int64 for integers."""
    rows = rows_over(problem.labels, problem.vartype, samples)
    if problem.is_constrained:
        model = problem.constrained_model
        for row, at in np.argwhere((rows < model.lower) | (rows > model.upper) | (model.spins & (rows == 0)))[:1]:
            allowed = (
                "a spin" if model.spins[at] and not rows[row, at] else f"from {model.lower[at]} to {model.upper[at]}"
            )
            raise InputError(f"The variable {problem.labels[int(at)]!r} is {allowed}, so it cannot be {rows[row, at]}.")
    return rows


def as_states(problem: Problem, samples: Any) -> States:
    """The same, packed as a solve holds them."""
    rows = as_rows(problem, samples)
    return States.from_spins(problem.constrained_model.digits(rows) if problem.is_constrained else rows)


def as_row(problem: Problem, sample: Any) -> np.ndarray:
    """Exactly one sample, as `as_rows` reads it."""
    rows = as_rows(problem, sample)
    if len(rows) != 1:
        raise InputError(f"Expected one sample, not {len(rows):,}. A Result's best is result.sample.")
    return rows[0]


def rows_over(labels: Labels, vartype: str, samples: Any) -> np.ndarray:
    """`as_rows`, for variables that belong to no Problem."""
    down = {"BINARY": 0, "SPIN": -1, "INTEGER": None}[vartype]
    ordered = _in_order(labels, down, samples)
    if isinstance(ordered, Iterable) and not isinstance(ordered, np.ndarray):
        ordered = [_one_in_order(labels, down, row) for row in ordered]
    rows = _table(ordered)
    if rows.ndim != 2 or rows.shape[1] != len(labels):
        raise InputError(f"A sample needs {len(labels)} values, but the samples have shape {rows.shape}.")
    if down is None:
        return _whole_numbers(labels, rows)
    try:
        wrong = (rows != 1) & (rows != down)
    except TypeError:
        raise InputError(f"{vartype} samples hold {down} and 1, but a value is missing.") from None
    if wrong.any():
        raise InputError(f"{vartype} samples hold {down} and 1, not {rows[wrong][:1].tolist()[0]!r}.")
    return rows.astype(np.int8)


def _whole_numbers(labels: Labels, rows: np.ndarray) -> np.ndarray:
    if rows.dtype.kind in "biuf":
        whole = (np.abs(rows) < 2.0**62) & (rows == np.rint(rows))
    else:
        whole = np.vectorize(_is_whole, [bool])(rows)
    for row, at in np.argwhere(~whole)[:1]:
        raise InputError(f"The variable {labels[int(at)]!r} takes whole numbers, not {rows[row].tolist()[at]!r}.")
    return rows.astype(np.int64)


def _is_whole(value: Any) -> bool:
    return isinstance(value, Real) and -(2**62) < value < 2**62 and value % 1 == 0  # type: ignore[operator]


def _one_in_order(labels: Labels, down: int | None, row: Any) -> Any:
    if not isinstance(row, Sized):
        return row
    ordered = _in_order(labels, down, row)
    return ordered[0] if ordered is not row and len(ordered) == 1 else ordered


def _in_order(labels: Labels, down: int | None, samples: Any) -> Any:
    """Samples that carry labels, as a table in the order of `labels`. Others are returned as they are.

    Bits and spins are converted to 1 and `down`, which is None for integers.
    """
    values: Any
    names: Any
    if isinstance(samples, Result):
        values, names = samples.states, samples.problem.labels
        if down is not None and samples.problem.vartype != "INTEGER":
            values = np.where(values > 0, np.int8(1), np.int8(down))
    elif isinstance(samples, dimod.SampleSet):
        if down is not None and samples.vartype in (dimod.SPIN, dimod.BINARY):
            samples = samples.change_vartype("SPIN" if down else "BINARY", inplace=False)
        values, names = samples.record.sample, samples.variables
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


def _is_values_and_labels(samples: Any, labels: Labels, down: int | None) -> bool:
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
    if not (all(isinstance(name, Real) for name in names) if down is None else set(names) <= {down, 1}):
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
