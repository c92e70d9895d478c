"""The exact cost of single flips in one state."""

import numpy as np

from spinscape.backends.cpu.jit import kernel
from spinscape.model import Model


def flip_costs(model: Model, spins: np.ndarray, sites: np.ndarray | None = None) -> np.ndarray:
    """The energy change from flipping each of `sites` (all by default) alone, in a spin model."""
    spins = np.array(spins, dtype=np.int8)
    sites = np.arange(model.size) if sites is None else np.array(sites, dtype=np.int64)
    costs = _quadratic_costs(spins, sites, model.linear, model.couplings.arrays)
    return costs + _term_costs(model, spins)[sites] if len(model.terms) else costs


def _term_costs(model: Model, spins: np.ndarray) -> np.ndarray:
    terms = model.terms
    factors, weights = spins[terms.sites], np.repeat(terms.weights, terms.degrees)
    downs = np.repeat(np.add.reduceat(factors < 0, terms.starts[:-1], dtype=np.int32), terms.degrees)
    if terms.binary:
        others_are_up = downs == (factors < 0)
        return np.bincount(terms.sites, -weights * factors * others_are_up, model.size)
    return np.bincount(terms.sites, -2 * weights * (1 - 2 * (downs % 2)), model.size)


@kernel
def _quadratic_costs(spins: np.ndarray, sites: np.ndarray, linear: np.ndarray, couplings: tuple) -> np.ndarray:
    starts, neighbours, weights = couplings
    costs = np.empty(len(sites))
    for index in range(len(sites)):
        site = sites[index]
        field = linear[site]
        for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
            field += np.float64(weights[entry]) * spins[np.uint32(neighbours[entry])]
        costs[index] = -2.0 * spins[site] * field
    return costs
