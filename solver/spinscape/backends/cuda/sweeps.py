"""Sparse sweeps, which draw the CPU's random numbers, keyed by replica and not by batch or device."""

import numpy as np

from spinscape.backends.cuda.batches import WORD, Batch
from spinscape.backends.cuda.device import Device, Kernel
from spinscape.backends.cuda.replicas import Placement
from spinscape.backends.scaling import scaled, unit_of
from spinscape.backends.sweep_plan import TABLE_SIZE, colours, plan_sweeps
from spinscape.memory import require_memory
from spinscape.model import Model

WINDOW_SHIFT = 64 - (TABLE_SIZE - 1).bit_length()


def dense_matrix(model: Model) -> np.ndarray:
    """J in the unit of `unit_of`, as float32."""
    require_memory(4 * model.size**2 + 20 * len(model.couplings.weights), "The dense coupling matrix")
    matrix = model.couplings.matrix()
    matrix.data = scaled(matrix.data, unit_of(model))
    return matrix.toarray()


def _reads_by_site(model: Model) -> np.ndarray:
    terms = model.terms
    return WORD + model.couplings.degrees + np.bincount(terms.sites, terms.degrees.repeat(terms.degrees), model.size)


class ColourSweeps:
    """For sparse and higher-order models: a launch for each colour class."""

    site_bytes = 0.0

    def __init__(self, placement: Placement) -> None:
        model = placement.model
        self._plan = plan_sweeps(model)
        colour_of_site = colours(model)
        colour_of_row = colour_of_site[self._plan.order]
        visits = np.argsort(colour_of_row, kind="stable").astype(np.int32)
        sizes = np.bincount(colour_of_row)
        reads = np.bincount(colour_of_site, _reads_by_site(model))
        self._classes = list(
            zip((np.cumsum(sizes) - sizes).tolist(), sizes.tolist(), (reads / sizes).tolist(), strict=True)
        )
        self._kernels = placement.on_each(lambda device: self._bound_kernel(device, visits, len(model.terms) > 0))

    def sweep(self, batch: Batch, temperatures: np.ndarray, seed: int, first_sweep: int) -> bool:
        moved, columns = batch.device.cupy.zeros(1, np.int32), batch.columns
        kernel = self._kernels[batch.device].bind(batch.arrays[0], columns, batch.first // WORD, seed, moved)
        for step, temperature in enumerate(self._plan.thresholds(temperatures)[0]):
            launch = kernel.bind(first_sweep + step, temperature, step == len(temperatures) - 1)
            for first_visit, rows, reads in self._classes:
                # One read serves the 32 replicas of a word, whose sums take about as long as a few more.
                for part in batch.device.portions(rows, 4 * reads * columns):
                    launch((part.stop - part.start) * columns, first_visit + part.start)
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
