"""Users' coefficients as float64, or an error that names the bad one."""

from typing import Any

import numpy as np

from spinscape.errors import InputError


def as_number(value: Any) -> float:
    try:
        if isinstance(value, str | bytes | np.complexfloating):
            raise TypeError
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"A coefficient must be a real number within float64's range, not {value!r}.") from None


def as_numbers(values: Any, what: str) -> np.ndarray:
    """A float64 copy, so that the caller's later changes cannot reach the problem."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of the {what} differ in length.") from None
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    return np.array([as_number(value) for value in array.ravel().tolist()], dtype=np.float64).reshape(array.shape)
