"""Brute force's inner loop on the GPU."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from spinscape.backends.cuda.device import Device, Kernel
from spinscape.backends.enumeration import BLOCK, BLOCK_BITS, Polynomial
from spinscape.kernels.threads import Threads

# Cautious guesses, which only size the chunks and decide what is refused.
_SECONDS_PER_INSTRUCTION = 3e-11
"""On one multiprocessor."""
_HOST_SECONDS_PER_BLOCK = 4e-9


class CudaEnumerator:
    """An `Enumerator`. See brute.cu for the groups of terms."""

    def __init__(self, polynomial: Polynomial, devices: Sequence[Device], threads: Threads) -> None:
        self._devices = devices
        self._threads = threads
        low, has_high = polynomial.masks % BLOCK, polynomial.masks >= BLOCK
        several = np.bitwise_count(low) > 1
        bits = [1 << site for site in range(BLOCK_BITS)]
        choices = [*(low == bit for bit in bits), *(several & (low & bit != 0) for bit in bits), True]
        groups = [np.flatnonzero(has_high & choice) for choice in choices]
        starts = np.cumsum([0, *map(len, groups)], dtype=np.int64)
        terms = (polynomial.masks.astype(np.uint64), polynomial.weights.astype(np.int64), polynomial.binary)

        def bound_kernel(device: Device) -> Kernel:
            table, low_terms = device.cupy.empty(BLOCK, np.int64), [device.upload(part[~has_high]) for part in terms]
            device.kernel("brute", "tabulate")(BLOCK, *low_terms, low_terms[0].size, table)
            grouped = [device.upload(part[np.concatenate(groups)]) for part in terms]
            return device.kernel("brute", "block_minima").bind(*grouped, device.upload(starts), table)

        self._kernels = [device.run(bound_kernel, device) for device in devices]
        # Half of the steps flip the first low site, a quarter the second, and so on.
        terms_read = 2 * starts[-1] + sum(
            len(groups[BLOCK_BITS + site]) * (BLOCK >> site) for site in range(BLOCK_BITS)
        )
        self._steps_per_block = BLOCK + int(terms_read)
        seconds = _SECONDS_PER_INSTRUCTION * (25 * BLOCK + 15 * int(terms_read))
        self.seconds_per_block = _HOST_SECONDS_PER_BLOCK + seconds / sum(device.multiprocessors for device in devices)

    def minima(self, first: int, count: int, ceiling: float) -> np.ndarray:
        def scan(part: int) -> np.ndarray:
            start, end = self._edges(count)[part : part + 2]
            minima = self._devices[part].cupy.empty(end - start, np.float64)
            for blocks in self._devices[part].portions(end - start, self._steps_per_block):
                self._kernels[part](blocks.stop - blocks.start, first + start + blocks.start, minima[blocks])
            return minima.get()

        parts = range(len(self._devices))
        return np.concatenate(self._threads.map(lambda part: self._devices[part].run(scan, part), parts))

    def scanner_of(self, place: int, count: int) -> Device:
        """The device that takes this one of `count` blocks."""
        return self._devices[bisect_right(self._edges(count), place) - 1]

    def _edges(self, count: int) -> list[int]:
        return [count * part // len(self._devices) for part in range(len(self._devices) + 1)]
