"""Which energies count as equal, so that rounding neither splits a level nor hides a symmetry."""

import math
from dataclasses import replace

import numpy as np

from spinscape.model import Model, magnitude


def tolerance(model: Model) -> float:
    """How far rounding can set apart two float64 sums of the model's terms that are equal on paper."""
    parts = (model.linear, model.couplings.weights, model.terms.weights)
    scale = abs(model.offset) + sum(float(np.abs(part).sum(dtype=np.float64)) for part in parts)
    return (16 + math.sqrt(model.size)) * math.ulp(1.0) * scale


def level_numbers(ascending: np.ndarray, model: Model) -> np.ndarray:
    """The level, counted from 0, of each of the model's energies."""
    return np.cumsum(np.diff(ascending, prepend=ascending[:1]) > tolerance(model), dtype=np.int32)


def has_mirror_symmetry(model: Model) -> bool:
    """Whether reversing every variable keeps the energy. Bits count too, as in a max-cut written as a QUBO."""
    spins = model.spin_form()
    if model.binary and magnitude(spins.linear) <= tolerance(model):
        spins = replace(spins, linear=np.zeros(model.size))
    return spins.flip_symmetric
