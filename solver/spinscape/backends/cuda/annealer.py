"""A population that is annealed, resampled and merged without leaving the devices."""

from collections.abc import Callable
from functools import partial

import numpy as np

from spinscape.backends.cuda.batches import WORD, Batch
from spinscape.backends.cuda.field_sweeps import FieldSweeps
from spinscape.backends.cuda.replicas import DeviceReplicas, Placement, copy_replicas, download, joined, to_columns
from spinscape.backends.cuda.sweeps import ColourSweeps
from spinscape.kernels.lanes import LANES
from spinscape.states import States


class CudaAnnealer(DeviceReplicas):
    """A `DeviceAnnealer`."""

    def __init__(self, placement: Placement, sweeps: ColourSweeps | FieldSweeps, states: States, seed: int) -> None:
        self._placement = placement
        self._sweeps = sweeps
        self._seed = seed
        self._sweeps_done = 0
        self.load(states)

    def load(self, states: States) -> None:
        # The old states give their memory back before the new ones are fitted to it.
        vars(self).pop("_batches", None)
        self._count = states.count
        self._batches = self._placement.batches([to_columns(states)], states.count, self._sweeps.site_bytes)

    def sweep(self, temperatures: np.ndarray) -> bool:
        moved = self._batches.each(lambda batch: self._sweeps.sweep(batch, temperatures, self._seed, self._sweeps_done))
        self._sweeps_done += len(temperatures)
        return any(moved)

    def randomise(self, seed: int) -> None:
        def fill(batch: Batch) -> None:
            words, batch.fields = self._words(batch), None
            batch.device.kernel("lanes", "randomise")(words.size, words, batch.columns, batch.first // WORD, seed)

        self._batches.each(fill)

    def take(self, replicas: np.ndarray) -> States:
        def gather(batch: Batch) -> tuple[States, np.ndarray]:
            places = batch.own(replicas)
            return download(batch.device, self._words(batch), replicas[places] - batch.first), places

        parts, places = zip(*self._batches.each(gather, replicas), strict=True)
        return joined(list(parts), np.concatenate(places))

    def overwrite(self, replicas: np.ndarray, states: States) -> None:
        def scatter(batch: Batch) -> None:
            places, origins = batch.own(replicas), np.full(batch.count, -1)
            origins[replicas[places] - batch.first] = np.arange(len(places))
            batch.fields = None
            own = states if len(places) == states.count else states.take(places)
            copy_replicas(batch.device, batch.device.upload(to_columns(own)), origins, self._words(batch))

        self._batches.each(scatter, replicas)

    def merged(self, most: int, stopped: Callable[[], bool], states: States | None = None) -> States:
        while True:
            count = states.count if states else self._count
            batches = self._placement.batches([to_columns(states)], count, 0) if states else self._batches
            # A group stays within a block, so that the outcome does not depend on batches or devices.
            group = min(LANES, 1 << (-(-count // most) - 1).bit_length())
            states = joined(batches.each(partial(self._merge_batch, group=group, stopped=stopped)))
            if states.count <= most:
                return states

    def _merge_batch(self, batch: Batch, group: int, stopped: Callable[[], bool]) -> States:
        model, words = self._placement.copies[batch.device], self._words(batch).copy()
        children = np.arange(0, batch.count, group)
        if not model.merge(words, batch.count, group, stopped):
            # What was merged before the stop is in the lowest replica of each group.
            energies = model.energies(words)
            energies[batch.count :] = np.inf
            children += energies.reshape(-1, group).argmin(axis=1)[: len(children)]
        return download(batch.device, words, children)
