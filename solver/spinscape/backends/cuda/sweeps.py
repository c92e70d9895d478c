"""The two ways to sweep a batch. Both draw the CPU's random numbers, keyed by replica and not by batch or device."""

import numpy as np

from spinscape.backends.cpu.dense_matrix import padded
from spinscape.backends.cuda.batches import WORD, Batch
from spinscape.backends.cuda.device import Device, DeviceArray, Kernel
from spinscape.backends.cuda.replicas import Placement
from spinscape.backends.scaling import scaled, unit_of
from spinscape.backends.sweep_plan import TABLE_SIZE, _exponential_variates, colours, plan_sweeps
from spinscape.kernels.lanes import LANES
from spinscape.memory import require_memory
from spinscape.model import Model

WINDOW_SHIFT = 64 - (TABLE_SIZE - 1).bit_length()


def dense_matrix(model: Model) -> np.ndarray:
    """J in the unit of `unit_of`, as float32."""
    require_memory(4 * model.size**2 + 20 * len(model.couplings.weights), "The dense coupling matrix")
    matrix = model.couplings.matrix()
    matrix.data = scaled(matrix.data, unit_of(model))
    return matrix.toarray()


class ColourSweeps:
    """For sparse and higher-order models: a launch for each colour class."""

    site_bytes = 0.0

    def __init__(self, placement: Placement) -> None:
        model = placement.model
        self._plan = plan_sweeps(model)
        colour_of_row = colours(model)[self._plan.order]
        visits = np.argsort(colour_of_row, kind="stable").astype(np.int32)
        sizes = np.bincount(colour_of_row)
        self._classes = list(zip((np.cumsum(sizes) - sizes).tolist(), sizes.tolist(), strict=True))
        self._kernels = placement.on_each(lambda device: self._bound_kernel(device, visits, len(model.terms) > 0))

    def sweep(self, batch: Batch, temperatures: np.ndarray, seed: int, first_sweep: int) -> bool:
        moved, columns = batch.device.cupy.zeros(1, np.int32), batch.columns
        kernel = self._kernels[batch.device].bind(batch.arrays[0], columns, batch.first // WORD, seed, moved)
        for step, temperature in enumerate(self._plan.thresholds(temperatures)[0]):
            launch = kernel.bind(first_sweep + step, temperature, step == len(temperatures) - 1)
            for first_visit, rows in self._classes:
                launch(rows * columns, first_visit)
        return bool(moved.get()[0])

    def _bound_kernel(self, device: Device, visits: np.ndarray, has_terms: bool) -> Kernel:
        plan, weight = self._plan, self._plan.rest.dtype
        _, variates, limits = plan.thresholds(np.zeros(1))
        total = np.int32 if weight.kind == "i" else weight
        return device.kernel("sparse", "sweep_colour", Weight=weight, Sum=total, Real=limits.dtype).bind(
            *map(device.upload, (visits, plan.order, plan.rest, *plan.couplings)),
            *(has_terms, *map(device.upload, plan.terms[:4]), plan.terms[4]),
            *(device.upload(variates), variates.max(), WINDOW_SHIFT, *limits),
        )


class TileSweeps:
    """For dense models: a matrix product gives the fields of 64 sites in all replicas, then a kernel visits them."""

    site_bytes = 6.0

    def __init__(self, placement: Placement, matrices: dict[Device, DeviceArray]) -> None:
        model = placement.model
        self._size, self._unit = model.size, unit_of(model)
        self._matrices = matrices

        def bound_kernel(device: Device) -> Kernel:
            linear, variates = device.upload(scaled(model.linear, self._unit)), device.upload(_exponential_variates())
            kernel = device.kernel("dense", "sweep_tile")
            return kernel.bind(matrices[device], linear, model.size, variates, TABLE_SIZE, padded(model.size))

        self._kernels = placement.on_each(bound_kernel)

    def sweep(self, batch: Batch, temperatures: np.ndarray, seed: int, first_sweep: int) -> bool:
        device, cupy, words = batch.device, batch.device.cupy, batch.arrays[0]
        spins, products = (
            cupy.empty((self._size, batch.width), np.float32),
            cupy.empty((LANES, batch.width), np.float32),
        )
        moved = cupy.zeros(1, np.int32)
        tiles = [(first, self._matrices[device][first : first + LANES]) for first in range(0, self._size, LANES)]
        kernel = self._kernels[device].bind(products, spins, batch.width, batch.first, seed, moved)
        device.kernel("lanes", "unpack_spins")(spins.size, words, spins)
        for step, half in enumerate(scaled(np.asarray(temperatures) / 2, self._unit)):
            launch = kernel.bind(first_sweep + step, half, step == len(temperatures) - 1)
            for first, rows in tiles:
                cupy.dot(rows, spins, out=products[: rows.shape[0]])
                launch(batch.count, first, rows.shape[0])
        device.kernel("lanes", "pack_signs")(words.size, spins, words)
        return bool(moved.get()[0])
