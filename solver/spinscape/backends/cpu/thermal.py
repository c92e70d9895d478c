"""Ballistic bifurcation with thermal noise, which moves only the spins that are off their walls or close to leaving.

Once a stiff model has bifurcated, nine spins in ten rest against a wall, and the others hunt for a better corner. A
stage of steps needs only the couplings among those, which fit in the cache when the whole matrix does not.
"""

import numpy as np

from spinscape.backends.cpu.dense_matrix import SLAB, add_rows, aligned_zeros, grain, pad_rows
from spinscape.backends.protocol import Motion
from spinscape.energy import energies
from spinscape.kernels.bits import GOLDEN, NONE, ONE, mix
from spinscape.kernels.intrinsics import lowest_bit, multiply_add
from spinscape.kernels.jit import kernel, subroutine
from spinscape.kernels.threads import Threads
from spinscape.kernels.vectors import (
    BAND,
    STRIP,
    less,
    load_band,
    load_strip,
    splat_band,
    splat_strip,
    store,
    where,
)
from spinscape.model import Model
from spinscape.states import States

STAGE_STEPS = 128
# Active spins for each one that is off its wall.
_ACTIVE_PER_FREE = 2.5
_MOST_ACTIVE = 2048
_NOISE_WINDOWS = 4096


class ThermalParticles:
    """Replicas under a `Motion` with plain walls, whose free spins are also kicked. It needs a SLAB of variables."""

    def __init__(
        self,
        model: Model,
        slabs: np.ndarray,
        motion: Motion,
        temperature: float,
        start: tuple[np.ndarray, np.ndarray],
        seed: int,
        threads: Threads,
    ) -> None:
        """`start` holds the positions and their fields. The kicks' variance is step * temperature * pump."""
        self._model, self._slabs, self._motion, self._seed, self._threads = model, slabs, motion, seed, threads
        self._variance = motion.step * temperature
        self._positions, self._fields = (pad_rows(rows, np.float32) for rows in start)
        self._velocities, self._pumps = aligned_zeros((2, *self._positions.shape), np.float32)
        self._pumps[:] = 1
        self._noise = np.random.default_rng(seed).standard_normal(_NOISE_WINDOWS + _MOST_ACTIVE, np.float32)
        room = min(_MOST_ACTIVE, model.size // SLAB * SLAB)
        shares = min(threads.count, len(self._positions))
        self._rooms = [aligned_zeros((room + 6, room), np.float32) for _ in range(shares)]
        self._stages_done = 0

    def advance(self, releases: np.ndarray) -> None:
        """Make a stage of steps for each release. The outcome depends on neither threads nor chunking."""
        schedule = np.empty((len(releases), 2), np.float32)
        for stage, release in enumerate(releases.tolist()):
            schedule[stage] = 1 - (1 - release) ** (1 / STAGE_STEPS), self._variance**0.5
            self._variance *= 1 - release
        motion = self._motion
        law = np.array([motion.step, motion.coupling, motion.spring, motion.momentum, motion.hold], np.float32)
        arrays = (self._positions, self._velocities, self._pumps, self._fields)

        def move(share: int) -> None:
            replicas = np.arange(share, len(self._positions), len(self._rooms))
            stream = (self._seed, self._stages_done)
            _move(self._slabs, arrays, replicas, self._rooms[share], law, schedule, self._noise, stream)

        self._threads.map(move, range(len(self._rooms)))
        self._stages_done += len(releases)

    def positions(self, replica: int) -> np.ndarray:
        return self._positions[replica, : self._model.size].copy()

    def spins(self, replica: int) -> np.ndarray:
        return 2 * (self.positions(replica) > 0).view(np.int8) - 1

    def states(self) -> States:
        return States.from_spins(self._positions[:, : self._model.size])

    def energies(self) -> np.ndarray:
        return energies(self._model, self.states(), self._threads)


@kernel
def _move(
    slabs: np.ndarray,
    arrays: tuple,
    replicas: np.ndarray,
    room: np.ndarray,
    law: np.ndarray,
    schedule: np.ndarray,
    noise: np.ndarray,
    stream: tuple,
) -> None:
    """Take each replica through all stages.

    A stage's active spins are those off the walls and those pressed against them least. The first six rows of `room`
    hold their positions, velocities, pumps, fields, last moves and the movers' amounts; the rest, their rows of J.
    """
    positions, velocities, pumps, fields = arrays
    seed, first_stage = stream
    size, most = slabs.shape[1], room.shape[1]
    margins, changes = np.empty(size, np.float32), np.empty((1, fields.shape[1]), np.float32)
    lists = np.empty((4, most), np.int64)
    for replica in replicas:
        for stage in range(len(schedule)):
            free = 0
            for site in range(size):
                x = positions[replica, site]
                push = -law[2] * pumps[replica, site] - law[1] * x * fields[replica, site]
                margins[site] = abs(x) - np.float32(2) if abs(x) < 1 else min(max(push, np.float32(-1)), np.float32(2))
                free += margins[site] < 0
            count = min(most, int(_ACTIVE_PER_FREE * free + 1.5 * SLAB) // SLAB * SLAB)
            _choose_least(margins, count, lists[0])
            for place in range(count):
                site = lists[0, place]
                room[0, place], room[1, place] = positions[replica, site], velocities[replica, site]
                room[2, place], room[3, place] = pumps[replica, site], fields[replica, site]
            key = mix(mix(np.uint64(seed) + GOLDEN * np.uint64(replica)) + GOLDEN * np.uint64(first_stage + stage))
            _stage(slabs, room, lists, count, law, schedule[stage], noise, key)
            kept = (1 - schedule[stage, 0] * (1 - law[4])) ** np.float32(STAGE_STEPS)
            for site in range(changes.shape[1]):
                changes[0, site] = 0
                pumps[replica, site] *= kept
            for place in range(count):
                site = lists[0, place]
                changes[0, site] = room[0, place] - positions[replica, site]
                positions[replica, site], velocities[replica, site] = room[0, place], room[1, place]
                pumps[replica, site] = room[2, place]
            add_rows(slabs, changes, np.int64(0), fields[replica : replica + 1])


@subroutine
def _choose_least(margins: np.ndarray, count: int, sites: np.ndarray) -> None:
    """The sites of the `count` least margins, in ascending order, by bisection over [-2, 2]."""
    low, high, below_low = np.float32(-2), np.float32(2.5), 0
    for _ in range(12):
        middle, below = np.float32(0.5) * (low + high), 0
        for site in range(len(margins)):
            below += margins[site] < middle
        if below > count:
            high = middle
        else:
            low, below_low = middle, below
    found, spare = 0, count - below_low
    for site in range(len(margins)):
        borderline = spare > 0 and low <= margins[site] < high
        if margins[site] < low or borderline:
            sites[found] = site
            found, spare = found + 1, spare - borderline


@subroutine
def _stage(
    slabs: np.ndarray,
    room: np.ndarray,
    lists: np.ndarray,
    count: int,
    law: np.ndarray,
    settings: np.ndarray,
    noise: np.ndarray,
    key: np.uint64,
) -> None:
    """Move the `count` active spins. A spin's row of J is copied into `room` when it first moves."""
    size, most = slabs.shape[1], room.shape[1]
    # A part of J is less stiff than the whole, so its steps can be longer.
    stretch = np.float32(np.sqrt(size / count))
    step, kick = splat_strip(law[0] * stretch), splat_strip(settings[1] * np.sqrt(stretch))
    coupling, spring = splat_strip(law[1]), splat_strip(law[2])
    momentum, hold = splat_strip(law[3]), splat_strip(law[4])
    zero, one = splat_strip(np.float32(0)), splat_strip(np.float32(1))
    sites, row_starts, movers, columns = lists[0], lists[1], lists[2], lists[3]
    for place in range(count):
        row_starts[place] = -1
        columns[place] = sites[place] // SLAB * size * SLAB + sites[place] % SLAB
    whole, copies, filled = slabs.flat, room.flat, 6 * most
    for index in range(STAGE_STEPS):
        window, moving = np.int64(mix(key + GOLDEN * np.uint64(index)) % np.uint64(_NOISE_WINDOWS)), 0
        for first in range(0, count, STRIP):
            x, pump = load_strip(room, first), load_strip(room, 2 * most + first)
            pump = pump - splat_strip(settings[0]) * (one - hold * x * x) * pump
            force = spring * pump * x + coupling * load_strip(room, 3 * most + first)
            velocity = momentum * load_strip(room, most + first) - step * force
            velocity = multiply_add(where(less(x * x, one), kick, zero), load_strip(noise, window + first), velocity)
            above, below = less(one, x + velocity), less(x + velocity, -one)
            moved = where(above, one, where(below, -one, x + velocity))
            store(room, first, moved)
            store(room, most + first, where(above | below, zero, velocity))
            store(room, 2 * most + first, pump)
            store(room, 4 * most + first, moved - x)
            changed = less(moved, x) | less(x, moved)
            while changed != NONE:
                movers[np.uint64(moving)] = first + lowest_bit(changed)
                moving, changed = moving + 1, changed & (changed - ONE)
        for mover in range(moving):
            place = movers[mover]
            if row_starts[place] < 0:
                row_starts[place], row = filled, sites[place] * SLAB
                for other in range(count):
                    copies[np.uint64(filled + other)] = np.float32(whole[np.uint64(row + columns[other])]) * grain(
                        slabs
                    )
                filled += count
            movers[mover], room[5, mover] = row_starts[place], room[4, place]
        for first in range(3 * most, 3 * most + count, BAND):
            field, column = load_band(room, first), first - 3 * most
            for mover in range(moving):
                field = multiply_add(splat_band(room[5, mover]), load_band(room, movers[mover] + column), field)
            store(room, first, field)
