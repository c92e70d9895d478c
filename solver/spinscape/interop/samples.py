"""Samples in any of the shapes that users hold them, as rows in a problem's variable order."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import dimod
import numpy as np

from spinscape.errors import InputError
from spinscape.problem import Problem


def as_rows(problem: Problem, samples: Any) -> np.ndarray:
    """One or more samples as a (count, size) int8 array in the problem's variable order and type."""
    if isinstance(samples, Mapping):
        samples = [samples]
    if isinstance(samples, dimod.SampleSet):
        samples = (samples.change_vartype(problem.vartype, inplace=False).record.sample, samples.variables)
    if isinstance(samples, tuple) and len(samples) == 2 and np.ndim(samples[0]) == 2:
        columns = _in_variable_order(problem, {label: column for column, label in enumerate(samples[1])})
        samples = np.asarray(samples[0])[:, columns]
    elif isinstance(samples, Iterable) and not isinstance(samples, np.ndarray):
        samples = [_in_variable_order(problem, row) if isinstance(row, Mapping) else row for row in samples]
    try:
        rows = np.atleast_2d(np.asarray(samples))
    except ValueError:
        raise InputError("The samples differ in length.") from None
    if rows.ndim != 2 or rows.shape[1] != problem.num_variables:
        raise InputError(f"A sample needs {problem.num_variables} values, but the samples have shape {rows.shape}.")
    down = 0 if problem.model.binary else -1
    wrong = (rows != 1) & (rows != down)
    if wrong.any():
        raise InputError(f"{problem.vartype} samples hold {down} and 1, not {rows[wrong][:1].tolist()[0]!r}.")
    return rows.astype(np.int8)


def _in_variable_order(problem: Problem, by_label: Mapping[Hashable, Any]) -> list[Any]:
    try:
        return [by_label[label] for label in problem.labels]
    except KeyError as missing:
        raise InputError(f"The sample has no value for variable {missing}.") from None
