"""The analogue methods' view of a model on the CPU: J in dense slabs, or in CSR form where that is faster."""

from functools import partial

import numpy as np
import scipy.sparse

from spinscape.backends.cpu.dense_matrix import add_rows, aligned_zeros, pad_rows, replica_blocks
from spinscape.backends.cpu.particles import Block, CpuParticles, move_alone, move_dense, move_sparse
from spinscape.backends.cpu.thermal import ThermalParticles
from spinscape.backends.protocol import Motion, Particles, Relaxation
from spinscape.backends.relaxation import ArrayRelaxation
from spinscape.backends.scaling import scaled, unit_of
from spinscape.kernels.lanes import LANES
from spinscape.kernels.threads import SERIAL, Threads
from spinscape.model import Model, frozen

# Waking another thread takes about as long as this many multiplications.
_WORTH_A_THREAD = 4_000_000
FEW_REPLICAS = 8
"""Up to so many are faster one by one than in lanes, on a sparse model whose lanes would not fit in the cache."""
_MOST_SITES_IN_CACHE = 10_000


class DenseForces:
    def __init__(self, model: Model, slabs: np.ndarray, threads: Threads) -> None:
        self._model = model
        self._threads = threads
        self._linear = scaled(model.linear, unit_of(model))
        self._slabs = slabs

    def product(self, rows: np.ndarray) -> np.ndarray:
        threads = self._threads if (len(rows) + 4) * self._slabs.size > 2 * _WORTH_A_THREAD else SERIAL
        changes = pad_rows(rows, np.float32)

        def multiply(slabs: np.ndarray) -> np.ndarray:
            columns = aligned_zeros((len(rows), len(slabs) * slabs.shape[2]), np.float32)
            add_rows(slabs, changes, 0, columns)
            return columns

        return np.hstack(threads.map(multiply, np.array_split(self._slabs, threads.count)))[:, : self._model.size]

    def particles(self, motion: Motion, positions: np.ndarray, velocities: np.ndarray) -> Particles:
        count, size = positions.shape
        blocks = []
        for replicas in replica_blocks(count, self._threads):
            x, v = (pad_rows(rows[replicas], np.float32) for rows in (positions, velocities))
            block = Block.starting(x, v, _sources(x, motion))
            # The padding has no rows in J, so its sources must never change. No force moves it later.
            block.changes[:, size:] = 0
            block.fields[:, :size] = self._linear
            blocks.append(block)
        views = [block.positions[:, :size] for block in blocks]
        return CpuParticles(self._model, motion, blocks, views, partial(move_dense, self._slabs), self._threads)

    def thermal_particles(self, motion: Motion, temperature: float, positions: np.ndarray, seed: int) -> Particles:
        """Replicas that start at rest and feel noise. Only this back end has them."""
        start = (positions, self.product(positions) + self._linear)
        return ThermalParticles(self._model, self._slabs, motion, temperature, start, seed, self._threads)

    def relaxation(self, vectors: np.ndarray, step: float) -> Relaxation:
        return ArrayRelaxation(vectors.copy(), self._linear, step, self.product, np.copy)


class SparseForces:
    def __init__(self, model: Model, threads: Threads) -> None:
        unit, matrix = unit_of(model), model.couplings.matrix()
        self._model = model
        self._threads = threads
        self._linear = scaled(model.linear, unit)
        self._matrix = scipy.sparse.csr_array((scaled(matrix.data, unit), matrix.indices, matrix.indptr), matrix.shape)

    def product(self, rows: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray((self._matrix @ rows.T).T)

    def particles(self, motion: Motion, positions: np.ndarray, velocities: np.ndarray) -> Particles:
        def in_lanes(rows: np.ndarray) -> np.ndarray:
            lanes = aligned_zeros((self._model.size, LANES), np.float32)
            lanes[:, : len(rows)] = rows.T
            return lanes

        def make_block(first: int) -> Block:
            x, v = (in_lanes(rows[first : first + LANES]) for rows in (positions, velocities))
            return Block.starting(x, v, _sources(x, motion))

        def make_row(replica: int) -> Block:
            x, v = (pad_rows(rows[replica : replica + 1], np.float32) for rows in (positions, velocities))
            return Block.starting(x, v, _sources(x, motion))

        count, size = positions.shape
        if alone := count <= FEW_REPLICAS and size > _MOST_SITES_IN_CACHE:
            blocks = self._threads.map(make_row, range(count))
            views = [block.positions[:, :size] for block in blocks]
        else:
            blocks = self._threads.map(make_block, range(0, count, LANES))
            views = [block.positions.T[: count - index * LANES] for index, block in enumerate(blocks)]
        couplings = (*self._model.couplings.arrays[:2], frozen(self._matrix.data, np.float32))
        move = partial(move_alone if alone else move_sparse, couplings, self._linear)
        return CpuParticles(self._model, motion, blocks, views, move, self._threads)

    def relaxation(self, vectors: np.ndarray, step: float) -> Relaxation:
        return ArrayRelaxation(vectors.copy(), self._linear, step, self.product, np.copy)


def _sources(positions: np.ndarray, motion: Motion) -> np.ndarray:
    sources = aligned_zeros(positions.shape, np.float32)
    sources[:] = 2 * (positions > 0).view(np.int8) - 1 if motion.discrete else positions
    return sources
