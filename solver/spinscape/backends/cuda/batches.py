"""Replicas shared among devices, in batches that fit their memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from spinscape.backends.cuda.device import Device
from spinscape.backends.protocol import DeviceMemoryError
from spinscape.kernels.lanes import LANES, blocks_for
from spinscape.kernels.threads import Threads

Output = TypeVar("Output")

WORD = 32
"""Replicas in a device's word."""
USABLE_SHARE = 0.8
"""Of free memory. The rest is for cuBLAS, and for the gaps in CuPy's pool."""


@dataclass(eq=False)
class Batch:
    """Replicas `first` to `first + count`. The arrays' last axis runs over them, filled up to whole blocks."""

    device: Device
    first: int
    count: int
    arrays: list[Any]
    on_device: bool = False
    fields: Any = None
    """J s on the device, which dense sweeps keep up to date. Whatever else changes the states drops it."""

    @property
    def width(self) -> int:
        """The replicas that the arrays have room for."""
        return LANES * blocks_for(self.count)

    @property
    def columns(self) -> int:
        return self.width // WORD

    def own(self, replicas: np.ndarray) -> np.ndarray:
        """The places in `replicas` of those that are in this batch."""
        return np.flatnonzero((replicas >= self.first) & (replicas < self.first + self.count))

    def fetch(self) -> None:
        if not self.on_device:
            self.arrays, self.on_device = [self.device.upload(array) for array in self.arrays], True

    def park(self) -> None:
        if self.on_device:
            self.fields = None
            self.arrays, self.on_device = [array.get() for array in self.arrays], False

    def split(self, devices: Sequence[Device]) -> list["Batch"]:
        """A parked batch in nearly equal parts, one for each of `devices` while the blocks last."""
        blocks = blocks_for(self.count)
        edges = [blocks * part // min(len(devices), blocks) for part in range(min(len(devices), blocks) + 1)]
        parts = []
        for device, start, end in zip(devices, edges, edges[1:], strict=False):
            steps = [array.shape[-1] // blocks for array in self.arrays]
            arrays = [array[:, step * start : step * end] for array, step in zip(self.arrays, steps, strict=True)]
            parts.append(
                Batch(device, self.first + LANES * start, min(self.count, LANES * end) - LANES * start, arrays)
            )
        return parts


class Batches:
    """A device holds one batch at a time and the others wait on the host, so a share that fits never moves."""

    def __init__(
        self, devices: Sequence[Device], threads: Threads, arrays: list[np.ndarray], count: int, replica_bytes: float
    ) -> None:
        """Takes over `arrays`. `threads` has one for each device, and `replica_bytes` includes scratch space."""
        self._threads = threads
        self._shares = []
        for share in Batch(devices[0], 0, count, arrays).split(devices):
            room = USABLE_SHARE * share.device.run(share.device.free_bytes)
            blocks_at_once = max(1, int(room / (LANES * replica_bytes)))
            self._shares.append(share.split([share.device] * -(-blocks_for(share.count) // blocks_at_once)))
        # Uploading is set-up. Left to the first step, it would pass for that step's time.
        self.each(lambda batch: None, np.array([share[0].first for share in self._shares]))

    def each(self, work: Callable[[Batch], Output], replicas: np.ndarray | None = None) -> list[Output]:
        """`work` on every batch in order, or on those that hold any of `replicas`, with the devices side by side.

        If memory runs out, `work` is called again on halves of the batch. It must allocate before it changes anything.
        """
        outputs = self._threads.map(lambda share: _work_through(share, work, replicas), self._shares)
        return [output for share in outputs for output in share]


def _work_through(share: list[Batch], work: Callable[[Batch], Output], replicas: np.ndarray | None) -> list[Output]:
    def attempt(batch: Batch) -> Output:
        for other in share:
            if other is not batch:
                other.park()
        batch.fetch()
        return work(batch)

    outputs, place = [], 0
    while place < len(share):
        batch = share[place]
        try:
            if replicas is None or len(batch.own(replicas)):
                outputs.append(batch.device.run(attempt, batch))
            place += 1
        except DeviceMemoryError:
            if batch.count <= LANES:
                raise
            batch.device.run(batch.park)
            share[place : place + 1] = batch.split([batch.device] * 2)
    return outputs
