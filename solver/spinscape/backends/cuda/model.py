"""A spin model's own coefficients on one device, for energies and merging."""

import math
from collections.abc import Callable

import numpy as np

from spinscape.backends.cuda.batches import USABLE_SHARE, WORD
from spinscape.backends.cuda.device import Device, DeviceArray, Kernel
from spinscape.model import Model

SHARES = 512
"""The most parts that a sum over the sites is split into."""
_MERGING_BYTES = 12
_LARGEST_MERGING_SCRATCH = 1 << 30


def model_bytes(model: Model) -> int:
    """What a model takes on each device, in its own form and as a plan of sweeps."""
    members = int((model.terms.degrees**2).sum())
    own = sum(array.nbytes for array in (model.linear, *model.couplings.arrays, *model.terms.arrays[:3]))
    return 2 * own + 16 * model.size + 10 * members


class DeviceModel:
    def __init__(self, model: Model, device: Device) -> None:
        self._model = model
        self._device = device
        self._shares = min(SHARES, -(-model.size // 8))
        linear, starts, neighbours, weights = map(device.upload, (model.linear, *model.couplings.arrays))
        terms = [device.upload(array) for array in model.terms.arrays[:3]]
        self.pattern = (starts, neighbours)
        self._graph = (model.size, *self.pattern, *terms[:2])
        self._coefficients = (
            *(model.size, linear, starts, neighbours, weights),
            *(len(model.terms), *terms, model.terms.binary),
        )

    def energies(self, words: DeviceArray) -> np.ndarray:
        """Of every lane of `words`, offset included."""
        cupy, columns = self._device.cupy, words.shape[1]
        parts, totals = cupy.empty((self._shares, WORD * columns), np.float64), cupy.empty(WORD * columns, np.float64)
        sum_shares = self._kernel("energy", "energy_parts").bind(
            *self._coefficients, words, columns, self._shares, parts
        )
        for shares in self._device.portions(self._shares, self._model.nonzeros / self._shares * totals.size):
            sum_shares((shares.stop - shares.start) * totals.size, shares.start)
        self._kernel("energy", "add_parts")(totals.size, parts, self._shares, totals)
        return totals.get() + self._model.offset

    def merge(self, words: DeviceArray, count: int, group: int, stopped: Callable[[], bool]) -> bool:
        """Merge each `group` (a power of two) of adjacent replicas into its first. False if stopped midway."""
        cupy, size = self._device.cupy, self._model.size
        room = min(USABLE_SHARE * self._device.free_bytes() / 2, _LARGEST_MERGING_SCRATCH)
        most = min(count // 2, room / (_MERGING_BYTES * size), self._device.launch_steps / self._model.nonzeros)
        at_once = max(1, int(most))
        scratch = cupy.empty(size * at_once, np.int32), cupy.empty(size * at_once, np.uint64)
        for level in range(group.bit_length() - 1):
            gap = 1 << level
            pairs = (count + gap - 1) // (2 * gap)
            for done in range(0, pairs, at_once):
                cupy.cuda.Device().synchronize()
                if stopped():
                    return False
                self._merge_pairs(words, 2 * gap * done, gap, min(at_once, pairs - done), *scratch)
        return True

    def _merge_pairs(
        self, words: DeviceArray, first: int, gap: int, pairs: int, labels: DeviceArray, changes: DeviceArray
    ) -> None:
        model = self._model
        replicas = (words, words.shape[1], first, gap, pairs)
        sites, items = model.size * pairs, (model.size + len(model.terms)) * pairs
        # No cluster's change exceeds twice the sum of all weights, which has to fit in 63 bits.
        exponent = 61 - math.frexp(model.largest_weight * model.nonzeros)[1]
        counts = self._device.cupy.zeros(pairs, np.int32)
        if model.flip_symmetric:
            self._kernel("merge", "count_differences")(self._shares * pairs, *replicas, model.size, counts)
        self._kernel("merge", "mark")(sites, *replicas, model.size, counts, labels, changes)
        self._kernel("merge", "link_clusters")(items, *self._graph, pairs, labels)
        self._kernel("merge", "weigh_clusters")(items, *self._coefficients, exponent, *replicas, labels, changes)
        self._kernel("merge", "flip_clusters")(sites, *replicas, labels, changes)

    def _kernel(self, file: str, name: str) -> Kernel:
        return self._device.kernel(file, name, Weight=self._model.couplings.weights.dtype)
