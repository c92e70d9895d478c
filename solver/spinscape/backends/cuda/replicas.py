"""What annealers and particles share: being spread over devices, and being read from the host."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from spinscape.backends.cuda.batches import WORD, Batch, Batches
from spinscape.backends.cuda.device import Device, DeviceArray
from spinscape.backends.cuda.model import SHARES, DeviceModel
from spinscape.kernels.lanes import LANES, blocks_for
from spinscape.kernels.threads import Threads
from spinscape.model import Model
from spinscape.states import States

Output = TypeVar("Output")


class Placement:
    """A model on each of a back end's devices."""

    def __init__(self, model: Model, devices: Sequence[Device], threads: Threads) -> None:
        self.model = model
        self.devices = devices
        self._threads = threads
        self.copies = self.on_each(lambda device: DeviceModel(model, device))

    def on_each(self, make: Callable[[Device], Output]) -> dict[Device, Output]:
        made = self._threads.map(lambda device: device.run(make, device), self.devices)
        return dict(zip(self.devices, made, strict=True))

    def batches(self, arrays: list[np.ndarray], count: int, site_bytes: float) -> Batches:
        """`site_bytes` is what a replica needs for each site, beyond `replica_bytes`."""
        return Batches(self.devices, self._threads, arrays, count, replica_bytes(self.model, site_bytes))


def replica_bytes(model: Model, site_bytes: float = 0) -> float:
    """A replica's device memory: its bits and two copies of them, and the parts of its energy."""
    return model.size * (3 / 8 + site_bytes) + 8 * min(SHARES, model.size)


def to_columns(states: States) -> np.ndarray:
    """A copy in the kernels' layout, (size, columns) of 32 bits."""
    return states.words.T.copy().view(np.uint32)


def from_columns(columns: np.ndarray, count: int) -> States:
    return States(np.ascontiguousarray(columns.view(np.uint64).T), count)


def copy_replicas(device: Device, source: DeviceArray, origins: np.ndarray, target: DeviceArray) -> None:
    """Replica r of `target` becomes replica `origins[r]` of `source`, where there is one and it is not negative."""
    padded = np.full(WORD * target.shape[1], -1, np.int64)
    padded[: len(origins)] = origins
    arguments = (source, source.shape[1], device.upload(padded), target, target.shape[1])
    device.kernel("lanes", "copy_replicas")(target.size, *arguments)


def download(device: Device, words: DeviceArray, replicas: np.ndarray) -> States:
    """Only these replicas of `words` cross to the host."""
    chosen = device.cupy.zeros((words.shape[0], 2 * blocks_for(len(replicas))), np.uint32)
    copy_replicas(device, words, replicas, chosen)
    return from_columns(chosen.get(), len(replicas))


def joined(parts: list[States], places: np.ndarray | None = None) -> States:
    """The parts' states one after another, or with the k-th of them at `places[k]`."""
    if len(parts) == 1:
        return parts[0]
    words = np.concatenate([part.words for part in parts])
    firsts = LANES * np.cumsum([0, *(len(part.words) for part in parts[:-1])])
    lanes = np.concatenate([first + np.arange(part.count) for first, part in zip(firsts, parts, strict=True)])
    if places is None and lanes[-1] == len(lanes) - 1:
        return States(words, len(lanes))
    return States(words, LANES * len(words)).take(lanes if places is None else lanes[np.argsort(places)])


class DeviceReplicas:
    """`Replicas` that stay on the devices. Only what is asked for is copied."""

    _placement: Placement
    _batches: Batches

    def energies(self) -> np.ndarray:
        def of_batch(batch: Batch) -> np.ndarray:
            return self._placement.copies[batch.device].energies(self._words(batch))[: batch.count]

        return np.concatenate(self._batches.each(of_batch))

    def spins(self, replica: int) -> np.ndarray:
        def read(batch: Batch) -> np.ndarray:
            words, spins = self._words(batch), batch.device.cupy.empty(self._placement.model.size, np.int8)
            batch.device.kernel("lanes", "read_replica")(spins.size, words, batch.columns, replica - batch.first, spins)
            return spins.get()

        return self._batches.each(read, np.array([replica]))[0]

    def states(self) -> States:
        return joined(self._batches.each(lambda batch: from_columns(self._words(batch).get(), batch.count)))

    def _words(self, batch: Batch) -> DeviceArray:
        """The batch's states in the kernels' layout."""
        return batch.arrays[0]


class StoredReplicas(DeviceReplicas):
    """States that are brought to the devices only to be scored."""

    def __init__(self, placement: Placement, states: States) -> None:
        self._placement = placement
        self._batches = placement.batches([to_columns(states)], states.count, 0)
