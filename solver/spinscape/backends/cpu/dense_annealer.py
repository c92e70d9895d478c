"""Metropolis sweeps over dense models with cached local fields, so that only the flips that are taken cost work."""

import numpy as np

from spinscape.backends.cpu.dense_matrix import (
    SLAB,
    add_flipped_bytes,
    add_rows,
    aligned_zeros,
    grain,
    pad_rows,
    replica_blocks,
)
from spinscape.backends.scaling import scaled, unit_of
from spinscape.backends.sweep_plan import TABLE_SIZE, _exponential_variates
from spinscape.energy import energies
from spinscape.kernels.bits import GOLDEN, NONE, ONE, mix
from spinscape.kernels.intrinsics import as_float32, lowest_bit, multiply_add
from spinscape.kernels.jit import kernel
from spinscape.kernels.lanes import LANES
from spinscape.kernels.threads import Threads
from spinscape.kernels.vectors import less, load, splat
from spinscape.model import Model
from spinscape.states import States

# Fields are summed afresh this often, before their rounding errors add up.
_REFRESH_SWEEPS = 1024


class DenseAnnealer:
    def __init__(self, model: Model, slabs: np.ndarray, states: States, seed: int, threads: Threads) -> None:
        self._model = model
        self._slabs = slabs
        self._unit = unit_of(model)
        self._linear = pad_rows(scaled(model.linear, self._unit)[None], np.float32)[0]
        self._seed = seed
        self._threads = threads
        self._sweeps_done = 0
        self.load(states)

    def load(self, states: States) -> None:
        self._spins = pad_rows(states.all_spins(), np.float32)
        self._fields = aligned_zeros(self._spins.shape, np.float32)
        self._refresh_at = self._sweeps_done

    def sweep(self, temperatures: np.ndarray) -> bool:
        # A flip costs -2 s f, so the kernel compares -s f with half the temperature.
        halves = scaled(np.asarray(temperatures) / 2, self._unit)

        def sweep_block(block: slice) -> bool:
            replicas = (self._spins[block], self._fields[block])
            stream = (self._seed, block.start, self._sweeps_done, self._refresh_at)
            return _sweep(self._slabs, self._linear, replicas, halves, _exponential_variates(), stream)

        moved = self._threads.map(sweep_block, replica_blocks(len(self._spins), self._threads))
        self._sweeps_done += len(halves)
        return any(moved)

    def energies(self) -> np.ndarray:
        return energies(self._model, self.states(), self._threads)

    def spins(self, replica: int) -> np.ndarray:
        return self._spins[replica, : self._model.size].astype(np.int8)

    def states(self) -> States:
        return States.from_spins(self._spins[:, : self._model.size])


@kernel
def _sweep(
    slabs: np.ndarray, linear: np.ndarray, replicas: tuple, halves: np.ndarray, variates: np.ndarray, stream: tuple
) -> bool:
    """Sweep the replicas' spins and fields f = J s + h, each (replicas, padded size), once for each temperature.

    Sites are taken in order, 64 at a time. Their fields fit in registers, one comparison finds the next site that
    flips, and only those 64 fields follow each flip. The other fields catch up afterwards, for all replicas at once.
    """
    spins, fields = replicas
    seed, first_replica, first_sweep, refresh_at = stream
    size, width = slabs.shape[1], spins.shape[1]
    changes, turned = np.empty((len(spins), LANES), np.float32), np.empty((len(spins), 2), np.uint64)
    moved = False
    for step in range(len(halves)):
        if (first_sweep + step - refresh_at) % _REFRESH_SWEEPS == 0:
            for replica in range(len(spins)):
                for site in range(width):
                    fields[replica, site] = linear[site]
            add_rows(slabs, spins, np.int64(0), fields)
        key = mix(np.uint64(seed) + GOLDEN * np.uint64(first_sweep + step))
        moved = False
        for first in range(0, size, LANES):
            present = ~NONE >> np.uint64(max(0, first + LANES - size))
            corner = (first // SLAB * size + first) * SLAB + first % SLAB
            for replica in range(len(spins)):
                window = mix(key + GOLDEN * np.uint64((first_replica + replica) * width + first)) % np.uint64(
                    TABLE_SIZE
                )
                thresholds = splat(halves[step]) * load(variates, window)
                field, opposite = load(fields, replica * width + first), -load(spins, replica * width + first)
                for lane in range(LANES):
                    changes[replica, lane] = 0
                flips = less(opposite * field, thresholds) & present
                while flips != NONE:
                    lane = lowest_bit(flips)
                    spin = -spins[replica, first + lane]
                    spins[replica, first + lane], changes[replica, lane], moved = spin, spin + spin, True
                    row = as_float32(load(slabs, corner + lane * SLAB))
                    field = multiply_add(splat((spin + spin) * grain(slabs)), row, field)
                    flips = less(opposite * field, thresholds) & present & (~ONE << np.uint64(lane))
                change, zero = load(changes, replica * LANES), splat(np.float32(0))
                turned[replica, 0], turned[replica, 1] = less(zero, change), less(change, zero)
            if slabs.itemsize == 1:
                add_flipped_bytes(slabs, turned, first, fields)
            else:
                add_rows(slabs, changes, first, fields)
    return moved
