"""The energy of every state of a small model. State k has variable i up if bit i of k is set."""

import numpy as np

from spinscape.kernels.jit import kernel
from spinscape.model import Model


@kernel
def monomial_sums(coefficients: np.ndarray, binary: bool = False) -> np.ndarray:
    """In place, a polynomial's value in every state, from its coefficient for every set of variables.

    One butterfly a variable, whatever the degree: a Walsh-Hadamard transform for spins, a subset sum for bits.
    """
    bit = 1
    while bit < len(coefficients):
        for first in range(0, len(coefficients), 2 * bit):
            for place in range(np.uint64(first), np.uint64(first + bit)):
                without, including = coefficients[place], coefficients[place + np.uint64(bit)]
                coefficients[place] = without if binary else without - including
                coefficients[place + np.uint64(bit)] = without + including
        bit *= 2
    return coefficients


def all_energies(model: Model) -> np.ndarray:
    first, second, weights = model.couplings.pairs()
    coefficients = np.zeros(1 << model.size)
    coefficients[1 << np.arange(model.size)] = model.linear
    coefficients[(1 << first) | (1 << second)] = weights
    energies = monomial_sums(coefficients, model.binary)
    if len(terms := model.terms):
        sets = np.add.reduceat(1 << terms.sites, terms.starts[:-1])
        energies += monomial_sums(np.bincount(sets, terms.weights, len(energies)), terms.binary)
    energies += model.offset
    return energies
