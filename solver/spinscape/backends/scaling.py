"""A quadratic model of any magnitude, brought into single precision's range for the analogue methods."""

import math

import numpy as np

from spinscape.model import Model, magnitude

# A field this far above every coupling decides its spin alone, so that cutting it there changes no minimum.
_STRONGEST_FIELD = 2.0**40


def unit_of(model: Model) -> float:
    """The weight that 1 stands for: the power of two at or below the largest coupling, or else the largest field.

    Dividing by a power of two keeps whole numbers and ties exact.
    """
    largest = magnitude(model.couplings.weights) or magnitude(model.linear) or 1.0
    return math.ldexp(0.5, math.frexp(largest)[1])


def scaled(weights: np.ndarray, unit: float) -> np.ndarray:
    """Fields or couplings in that unit, as float32."""
    limit = _STRONGEST_FIELD * unit
    return (np.clip(weights, -limit, limit, dtype=np.float64) / unit).astype(np.float32)


def single_precision_serves(model: Model) -> bool:
    """Whether sums in float32 still feel nearly all of the couplings, beside the largest weight."""
    weights = model.couplings.weights
    sample = np.abs(weights[:: 1 + len(weights) // 4096], dtype=np.float64)
    drowned = (sample > 0) & (sample < 1e-5 * model.largest_weight)
    return bool(np.count_nonzero(drowned) <= 0.01 * np.count_nonzero(sample))
