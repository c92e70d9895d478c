"""The host's check on a device's enumeration, since a proof is only as good as the minima that it rests on."""

from dataclasses import replace

import numpy as np

from spinscape.backends.cpu.enumerator import CpuEnumerator
from spinscape.backends.cuda.enumerator import CudaEnumerator
from spinscape.backends.enumeration import BLOCK_BITS, Polynomial
from spinscape.kernels.threads import SERIAL

_RANDOM_BLOCKS = 4
_DESCENTS, _DESCENT_SWEEPS = 64, 4


class SpotChecked:
    """An `Enumerator` whose minima the host computes again for some blocks of every chunk.

    Those are the lowest, the first and last, a few at random, and any in which the host's own descents ended. A
    minimum that is too high does harm only in a block that holds a low state, where chance alone would not look.
    """

    def __init__(self, device: CudaEnumerator, polynomial: Polynomial) -> None:
        self.seconds_per_block = device.seconds_per_block
        self._device = device
        self._host = CpuEnumerator(polynomial, SERIAL)
        self._rng = np.random.default_rng()
        self._low_blocks = _low_states(polynomial, np.random.default_rng(0)) >> BLOCK_BITS

    def minima(self, first: int, count: int, ceiling: float) -> np.ndarray:
        minima = self._device.minima(first, count, ceiling)
        low = self._low_blocks[(self._low_blocks >= first) & (self._low_blocks < first + count)] - first
        places = [minima.argmin(), 0, count - 1, *self._rng.integers(count, size=_RANDOM_BLOCKS), *low]
        for place in np.unique(np.array(places)).tolist():
            if minima[place] != self._host.minima(first + place, 1, np.inf)[0]:
                self._device.scanner_of(place, count).fail("Its enumeration disagrees with the CPU's.")
        return minima


def _low_states(polynomial: Polynomial, rng: np.random.Generator) -> np.ndarray:
    """The numbers of the states that a few sweeps of descent reach from random ones."""
    numbers, by_site = rng.integers(1 << polynomial.size, size=_DESCENTS), []
    for site in range(polynomial.size):
        own = np.flatnonzero(polynomial.masks >> site & 1)
        masks, weights, binary = polynomial.masks[own], polynomial.weights[own], polynomial.binary[own]
        by_site.append(replace(polynomial, masks=masks, weights=weights, binary=binary))
    for site, terms in [*enumerate(by_site)] * _DESCENT_SWEEPS:
        flipped = numbers ^ 1 << site
        numbers = np.where(terms.energies(flipped) < terms.energies(numbers), flipped, numbers)
    return numbers
