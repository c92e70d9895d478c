"""Analogue spins under a `Motion`, over dense and sparse couplings."""

from collections.abc import Callable
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from spinscape.backends.cpu.dense_matrix import add_rows, aligned_zeros
from spinscape.backends.protocol import Motion
from spinscape.energy import energies
from spinscape.kernels.intrinsics import multiply_add
from spinscape.kernels.jit import kernel, lean_kernel, subroutine
from spinscape.kernels.lanes import LANES
from spinscape.kernels.threads import Threads
from spinscape.kernels.vectors import STRIP, less, load, load_strip, splat, splat_strip, store, where
from spinscape.model import Model
from spinscape.states import States


class Block(NamedTuple):
    """The replicas that one thread moves together. All arrays have one shape, which holds whole vectors."""

    positions: np.ndarray
    velocities: np.ndarray
    pumps: np.ndarray
    sources: np.ndarray
    """f(x), which the other spins feel."""
    changes: np.ndarray
    """How the sources changed in the last step. Only dense couplings use it."""
    fields: np.ndarray
    """J f(x) + h."""

    @classmethod
    def starting(cls, positions: np.ndarray, velocities: np.ndarray, sources: np.ndarray) -> "Block":
        pumps, changes, fields = aligned_zeros((3, *positions.shape), np.float32)
        pumps[:], changes[:] = 1, sources
        return cls(positions, velocities, pumps, sources, changes, fields)


class CpuParticles:
    def __init__(
        self,
        model: Model,
        motion: Motion,
        blocks: list[Block],
        views: list[np.ndarray],
        move: Callable[[tuple, np.ndarray, np.ndarray], None],
        threads: Threads,
    ) -> None:
        """`views` are the blocks' positions as (replicas, size), and `move(block, law, releases)` advances one."""
        self._model = model
        self._law = np.array(astuple(motion), np.float32)
        self._blocks = blocks
        self._views = views
        self._move = move
        self._threads = threads

    def advance(self, releases: np.ndarray) -> None:
        releases = np.array(releases, np.float32)
        self._threads.map(lambda block: self._move(tuple(block), self._law, releases), self._blocks)

    def positions(self, replica: int) -> np.ndarray:
        block, row = divmod(replica, len(self._views[0]))
        return self._views[block][row].copy()

    def spins(self, replica: int) -> np.ndarray:
        return 2 * (self.positions(replica) > 0).view(np.int8) - 1

    def states(self) -> States:
        return States.from_spins(np.concatenate([view > 0 for view in self._views]))

    def energies(self) -> np.ndarray:
        return energies(self._model, self.states(), self._threads)


@kernel
def move_dense(slabs: np.ndarray, block: tuple, law: np.ndarray, releases: np.ndarray) -> None:
    """Arrays are (replicas, padded size). The fields lag by `changes`, which each step adds first."""
    for release in releases:
        add_rows(slabs, block[4], np.int64(0), block[5])
        _step(block, law, release)


@lean_kernel
def move_sparse(couplings: tuple, linear: np.ndarray, block: tuple, law: np.ndarray, releases: np.ndarray) -> None:
    """Arrays are (size, 64), a replica a lane, so that one pass over the couplings serves all of them."""
    starts, neighbours, weights = couplings
    sources, fields = block[3], block[5]
    for release in releases:
        for site in range(len(linear)):
            field = splat(linear[site])
            for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
                field = multiply_add(splat(weights[entry]), load(sources, neighbours[entry] * LANES), field)
            store(fields, site * LANES, field)
        _step(block, law, release)


@lean_kernel
def move_alone(couplings: tuple, linear: np.ndarray, block: tuple, law: np.ndarray, releases: np.ndarray) -> None:
    """Arrays are (1, padded size): one replica over sparse couplings, without the memory of 63 idle lanes."""
    starts, neighbours, weights = couplings
    sources, fields = block[3], block[5]
    for release in releases:
        for site in range(len(linear)):
            field = linear[site]
            for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
                field += weights[entry] * sources[0, np.uint32(neighbours[entry])]
            fields[0, site] = field
        _step(block, law, release)


@subroutine
def _step(block: tuple, law: np.ndarray, release: np.float32) -> None:
    """One step of the Motion, whose numbers are `law` in their order, at the block's present fields."""
    positions, velocities, pumps, sources, changes, fields = block
    step, coupling, spring = splat_strip(law[0]), splat_strip(law[1]), splat_strip(law[2])
    momentum, cubic, hold = splat_strip(law[3]), splat_strip(law[4]), splat_strip(law[5])
    wall, rebound, discrete = splat_strip(law[6]), splat_strip(law[7]), law[8]
    zero, one = splat_strip(np.float32(0)), splat_strip(np.float32(1))
    for place in range(0, positions.size, STRIP):
        x, pump = load_strip(positions, place), load_strip(pumps, place)
        square = x * x
        pump = pump - splat_strip(release) * (one - hold * square) * pump
        force = (spring * pump + cubic * square) * x + coupling * load_strip(fields, place)
        velocity = momentum * load_strip(velocities, place) - step * force
        x = x + velocity
        above, below = less(wall, x), less(x, -wall)
        x = where(above, wall, where(below, -wall, x))
        source = where(less(zero, x), one, -one) if discrete else x
        store(positions, place, x)
        store(velocities, place, where(above | below, rebound * velocity, velocity))
        store(pumps, place, pump)
        store(changes, place, source - load_strip(sources, place))
        store(sources, place, source)
