"""Dense sweeps: a block for each replica, which keeps its local fields. See dense.cu."""

from itertools import pairwise

import numpy as np

from spinscape.backends.cpu.dense_matrix import padded
from spinscape.backends.cuda.batches import WORD, Batch
from spinscape.backends.cuda.device import Device, DeviceArray, Kernel
from spinscape.backends.cuda.replicas import Placement
from spinscape.backends.scaling import scaled, unit_of
from spinscape.backends.sweep_plan import TABLE_SIZE, _exponential_variates

MOST_SHARED_FIELDS = 4096
_SITES_PER_THREAD, _LARGEST_BLOCK = 8, 256
# Fields are summed afresh this often, before their rounding errors add up.
_REFRESH_SWEEPS = 1024


def block_size(size: int) -> int:
    """The threads that a replica of so many sites gets."""
    return min(_LARGEST_BLOCK, WORD * -(-size // (WORD * _SITES_PER_THREAD)))


class FieldSweeps:
    """Draws the CPU's random numbers, keyed by replica and not by batch or device."""

    # The fields, and the spins while cuBLAS sums them.
    site_bytes = 8.0

    def __init__(
        self,
        placement: Placement,
        matrices: dict[Device, DeviceArray],
        threads: int | None = None,
        shared_fields: int = MOST_SHARED_FIELDS,
    ) -> None:
        """The self-check sets `threads` and `shared_fields`, to take a small model down a large one's paths."""
        model = placement.model
        self._size, self._unit = model.size, unit_of(model)
        self._matrices = matrices
        self._threads = threads or block_size(model.size)

        def bound_kernel(device: Device) -> Kernel:
            linear, variates = device.upload(scaled(model.linear, self._unit)), device.upload(_exponential_variates())
            sites = (model.size, min(model.size, shared_fields))
            kernel = device.kernel("dense", "sweep_replicas").in_blocks_of(self._threads)
            return kernel.bind(matrices[device], linear, *sites, variates, TABLE_SIZE, padded(model.size))

        self._kernels = placement.on_each(bound_kernel)

    def sweep(self, batch: Batch, temperatures: np.ndarray, seed: int, first_sweep: int) -> bool:
        device, tiles, sweeps = batch.device, -(-self._size // WORD), len(temperatures)
        moved, halves = device.cupy.zeros(1, np.int32), device.upload(scaled(np.asarray(temperatures) / 2, self._unit))
        # Refreshing at fixed sweeps keeps the rounding the same however they are split into calls.
        refreshes = range(-first_sweep % _REFRESH_SWEEPS, sweeps, _REFRESH_SWEEPS)
        # The batch has its fields back only once they match its states again.
        fields, batch.fields, shape = batch.fields, None, (batch.count, self._size)
        stale = fields is None
        fields = device.cupy.empty(shape, np.float32) if stale else fields
        spins = device.cupy.empty(shape, np.float32) if stale or refreshes else None
        kernel = self._kernels[device].bind(
            batch.arrays[0], batch.columns, fields, batch.first, seed, moved, halves, first_sweep, sweeps - 1
        )
        # At worst every site of a tile flips. A block cannot spread beyond its own multiprocessor.
        steps_per_tile = WORD * self._size * max(batch.count, device.multiprocessors)
        for start, end in pairwise(sorted({0, *refreshes, sweeps})):
            if start in refreshes or (stale and not start):
                unpack = device.kernel("lanes", "unpack_spins")
                unpack(fields.size, batch.arrays[0], batch.columns, self._size, spins)
                device.multiply(spins, self._matrices[device], fields)
            for part in device.portions(tiles * (end - start), steps_per_tile):
                kernel(batch.count * self._threads, tiles * start + part.start, tiles * start + part.stop)
        batch.fields = fields if sweeps else None
        return bool(moved.get()[0])
