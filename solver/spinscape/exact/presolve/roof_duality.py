"""Roof duality: a lower bound, and the values that some sites take in every ground state, from one maximum flow."""

import math

import dimod
import numpy as np

from spinscape.kernels.libraries import load_module
from spinscape.model import Model

_SECONDS_PER_COUPLING = 3e-6


def roof_seconds(model: Model) -> float:
    """About how long `roof_dual` takes, which cannot be interrupted. Infinite where it can tell nothing."""
    if len(model.terms) or not len(model.couplings) or model.flip_symmetric:
        return math.inf
    return 1e-3 + _SECONDS_PER_COUPLING * (model.size + len(model.couplings)) * max(1, model.size / 1000) ** 0.3


def roof_dual(model: Model) -> tuple[float, np.ndarray]:
    """For a quadratic spin model: the bound, before rounding is allowed for, and spins that are 0 where unknown."""
    roof_duality = load_module("dwave.preprocessing.lower_bounds").roof_duality
    # The library scales to 64-bit integers by a ratio that tiny coefficients would overflow.
    exponent = math.frexp(model.largest_weight)[1]
    first, second, weights = model.couplings.pairs()
    pairs = (first, second, np.ldexp(weights.astype(np.float64), -exponent))
    scaled = dimod.BinaryQuadraticModel.from_numpy_vectors(np.ldexp(model.linear, -exponent), pairs, 0.0, "SPIN")
    # Its weak persistencies (strict=False) can exclude every ground state where there are ties.
    bound, fixed = roof_duality(scaled, strict=True)
    spins = np.zeros(model.size, np.int8)
    spins[list(fixed)] = list(fixed.values())
    return math.ldexp(bound, exponent) + model.offset, spins
