"""The analogue methods on the GPU: dense J through cuBLAS, sparse J through a kernel."""

from dataclasses import astuple

import numpy as np

from spinscape.backends.cuda.batches import Batch
from spinscape.backends.cuda.device import Device, DeviceArray
from spinscape.backends.cuda.replicas import DeviceReplicas, Placement
from spinscape.backends.protocol import Motion, Particles, Relaxation
from spinscape.backends.relaxation import ArrayRelaxation
from spinscape.backends.scaling import scaled, unit_of
from spinscape.kernels.lanes import LANES, blocks_for

# Positions, velocities, pumps, sources and fields.
PARTICLE_BYTES = 5 * 4


class _Matrix:
    """J and h on one device. Arrays are (size, replicas)."""

    def __init__(self, placement: Placement, device: Device, dense: DeviceArray | None) -> None:
        model, unit = placement.model, unit_of(placement.model)
        self.device = device
        self.linear, self._zeros = device.upload(scaled(model.linear, unit)), device.cupy.zeros(model.size, np.float32)
        # The sparse kernel starts its sums from h, as the CPU's does. cuBLAS leaves h to be added.
        self.missing_bias = self._zeros if dense is None else self.linear
        self._dense = dense
        if dense is None:
            self._sparse = (*placement.copies[device].pattern, device.upload(scaled(model.couplings.weights, unit)))
            self._reads_per_row = model.nonzeros / max(1, model.size)

    def fields(self, sources: DeviceArray, out: DeviceArray) -> None:
        """out = J sources + h - missing_bias."""
        self._multiply(sources, out, self.linear)

    def product(self, rows: DeviceArray) -> DeviceArray:
        """rows @ J."""
        cupy = self.device.cupy
        columns = cupy.ascontiguousarray(rows.T)
        out = cupy.empty(columns.shape, np.float32)
        self._multiply(columns, out, self._zeros)
        return cupy.ascontiguousarray(out.T)

    def _multiply(self, sources: DeviceArray, out: DeviceArray, sparse_bias: DeviceArray) -> None:
        if self._dense is not None:
            self.device.multiply(self._dense, sources, out)
            return
        kernel, (size, replicas) = self.device.kernel("particles", "sparse_product"), out.shape
        for rows in self.device.portions(size, self._reads_per_row * replicas):
            kernel((rows.stop - rows.start) * replicas, *self._sparse, sparse_bias, sources, out, replicas, rows.start)


class CudaForces:
    """Particles are shared among the devices. Products and the relaxation have few rows, and use the first."""

    def __init__(self, placement: Placement, dense: dict[Device, DeviceArray] | None) -> None:
        self._placement = placement
        self._matrices = placement.on_each(lambda device: _Matrix(placement, device, dense[device] if dense else None))
        self._first = self._matrices[placement.devices[0]]

    def product(self, rows: np.ndarray) -> np.ndarray:
        device = self._first.device
        return device.run(lambda: self._first.product(device.upload(rows)).get())

    def particles(self, motion: Motion, positions: np.ndarray, velocities: np.ndarray) -> Particles:
        return CudaParticles(self._placement, self._matrices, motion, positions, velocities)

    def relaxation(self, vectors: np.ndarray, step: float) -> Relaxation:
        return CudaRelaxation(self._first, vectors, step)


class CudaParticles(DeviceReplicas):
    def __init__(
        self,
        placement: Placement,
        matrices: dict[Device, _Matrix],
        motion: Motion,
        positions: np.ndarray,
        velocities: np.ndarray,
    ) -> None:
        self._placement = placement
        self._matrices = matrices
        self._motion = motion
        count, size = positions.shape
        rows = np.zeros((3, LANES * blocks_for(count), size), np.float32)
        rows[0, :count], rows[1, :count], rows[2] = positions, velocities, 1
        self._batches = placement.batches([part.T for part in rows], count, PARTICLE_BYTES)

    def advance(self, releases: np.ndarray) -> None:
        def advance_batch(batch: Batch) -> None:
            device, matrix, positions = batch.device, self._matrices[batch.device], batch.arrays[0]
            sources, fields = (device.cupy.empty(positions.shape, np.float32) for _ in range(2))
            move = device.kernel("particles", "move_particles").bind(
                *astuple(self._motion), *batch.arrays, sources, fields, matrix.missing_bias, batch.width
            )
            device.kernel("particles", "set_sources")(sources.size, positions, self._motion.discrete, sources)
            for release in releases:
                matrix.fields(sources, fields)
                move(sources.size, release)

        self._batches.each(advance_batch)

    def positions(self, replica: int) -> np.ndarray:
        return self._batches.each(lambda batch: batch.arrays[0][:, replica - batch.first].get(), np.array([replica]))[0]

    def _words(self, batch: Batch) -> DeviceArray:
        words = batch.device.cupy.empty((self._placement.model.size, batch.columns), np.uint32)
        batch.device.kernel("lanes", "pack_signs")(words.size, batch.arrays[0], words)
        return words


class CudaRelaxation:
    def __init__(self, matrix: _Matrix, vectors: np.ndarray, step: float) -> None:
        self._device = matrix.device
        start = self._device.run(self._device.upload, vectors)
        self._relaxation = ArrayRelaxation(start, matrix.linear, step, matrix.product, lambda array: array.get())

    def advance(self, momenta: np.ndarray) -> None:
        self._device.run(self._relaxation.advance, momenta)

    def vectors(self) -> np.ndarray:
        return self._device.run(self._relaxation.vectors)
