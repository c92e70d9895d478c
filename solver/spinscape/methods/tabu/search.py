"""One-flip tabu search in float64, in rounds that each start from a shaken copy of the replica's best state."""

from typing import Any

import numpy as np

from spinscape.backends.cpu.dense_matrix import aligned_zeros, pad_rows, padded
from spinscape.energy import energies
from spinscape.kernels.bits import GOLDEN, NONE, mix
from spinscape.kernels.intrinsics import least, lowest_bit
from spinscape.kernels.jit import lean_kernel, subroutine
from spinscape.kernels.lanes import LANES
from spinscape.kernels.threads import Threads
from spinscape.kernels.vectors import STRIP, at_most, less, load, load_strip, splat, splat_strip, store, where
from spinscape.methods.local_fields import Interactions, flip, interactions_of, sum_fields
from spinscape.model import Model
from spinscape.states import States

# Looking for the best flip takes time in proportion to the sites looked at, so a round keeps to this many.
WINDOW = 2048
_STEP, _ENERGY, _BEST, _ROUND_ENDS, _FIRST, _SHAKES, _TENURE = range(7)


class TabuSearch:
    """Replicas of a spin model. What it shows of each is the best state that the replica has visited."""

    def __init__(
        self, model: Model, states: States, seed: int, threads: Threads, tenure: int | None, patience: int
    ) -> None:
        """A flipped site stays for `tenure` moves and up to 9 more; by default each round draws its own.

        A round ends after `patience` moves without a new best.
        """
        self._model = model
        self._threads = threads
        self._rules = (seed, -1 if tenure is None else tenure, patience)
        self._interactions = interactions_of(model, threads)
        self._spins = pad_rows(states.all_spins(), np.float64)
        self._best = self._spins.astype(np.int8)
        self._fields, self._free_at = aligned_zeros((2, states.count, padded(model.size)), np.float64)
        self._books = np.zeros((states.count, 8))

    def advance(self, moves: int) -> None:
        """Make this many moves in each replica. The outcome depends on neither the threads nor the chunking."""
        count = len(self._spins)
        arrays = (self._spins, self._fields, self._free_at, self._best, self._books)

        def search(share: int) -> None:
            replicas = np.arange(share, count, self._threads.count)
            costs = aligned_zeros((WINDOW,), np.float64)
            _search(self._interactions, arrays, replicas, self._rules, moves, costs)

        self._threads.map(search, range(min(count, self._threads.count)))

    def energies(self) -> np.ndarray:
        return energies(self._model, self.states(), self._threads)

    def spins(self, replica: int) -> np.ndarray:
        return self._best[replica, : self._model.size].copy()

    def states(self) -> States:
        return States.from_spins(self._best[:, : self._model.size])


@subroutine
def _best_flip(replica: tuple, first: int, last: int, now: float, record: float, random: np.uint64) -> int:
    """The cheapest site in [first, last) that is free or costs less than `record`, ties broken at random."""
    spins, fields, free_at, costs = replica
    never, minus_two = splat_strip(np.inf), splat_strip(-2.0)
    lowest, tiles = never, (last - first + LANES - 1) // LANES
    for start in range(first, first + tiles * LANES, STRIP):
        cost = minus_two * load_strip(spins, start) * load_strip(fields, start)
        allowed = at_most(load_strip(free_at, start), splat_strip(now)) | less(cost, splat_strip(record))
        cost = where(allowed, cost, never)
        store(costs, start - first, cost)
        lowest = where(less(cost, lowest), cost, lowest)
    cheapest = splat(least(lowest))
    tile: Any = np.int64((random >> np.uint64(48)) * np.uint64(tiles) >> np.uint64(16))
    ties = at_most(load(costs, tile * LANES), cheapest)
    while ties == NONE:
        tile = tile + 1 if tile + 1 < tiles else 0
        ties = at_most(load(costs, tile * LANES), cheapest)
    later = ties & (~NONE << (random >> np.uint64(40) & np.uint64(63)))
    return first + tile * LANES + lowest_bit(later if later != NONE else ties)


@lean_kernel
def _search(
    model: Interactions,
    arrays: tuple,
    replicas: np.ndarray,
    rules: tuple,
    moves: int,
    costs: np.ndarray,
) -> None:
    """Each move takes the cheapest flip that is not tabu, or one that is if it leads to a new best.

    A replica's row of `books` holds its move count, its energy and best energy (from its first state's), and its
    round: when it ends, its window's first site, the random flips left to open it with, and its tenure. `costs` is
    scratch space.
    """
    seed, fixed_tenure, patience = rules
    size = len(model.linear)
    span = min(size, WINDOW)
    for replica in replicas:
        spins, fields, free_at = arrays[0][replica], arrays[1][replica], arrays[2][replica]
        best, book = arrays[3][replica], arrays[4][replica]
        key, done = mix(np.uint64(seed) + GOLDEN * np.uint64(replica)), np.int64(book[_STEP])
        if done == 0:
            for site in range(size, len(spins)):
                free_at[site] = np.inf
            sum_fields(model, spins, fields)
        for step in range(done, done + moves):
            random = mix(key + GOLDEN * np.uint64(step))
            first: Any = np.int64(book[_FIRST])
            last: Any = min(first + span, size)
            if step >= book[_ROUND_ENDS]:
                for site in range(first, last):
                    free_at[site] = 0
                    if spins[site] != best[site]:
                        flip(model, site, spins, fields)
                first = last if step and last < size else 0
                last = min(first + span, size)
                chance = np.float64(mix(random) >> np.uint64(40)) / 2**24
                book[_FIRST], book[_ENERGY], book[_ROUND_ENDS] = first, book[_BEST], step + patience
                book[_SHAKES] = np.int64((last - first) * chance * chance / 2) if step else 0
                drawn = (last - first) // 100 + np.int64((random >> np.uint64(20)) % np.uint64(10))
                book[_TENURE] = drawn if fixed_tenure < 0 else fixed_tenure
            if book[_SHAKES] > 0:
                book[_SHAKES] -= 1
                site = first + np.int64((random >> np.uint64(32)) % np.uint64(last - first))
            else:
                # Rounding must not pass for progress, or a cycle through the best state would never end.
                record = book[_BEST] - book[_ENERGY] - 1e-13 * abs(book[_BEST])
                site = _best_flip(
                    (spins, fields, free_at, costs), first, last, np.float64(step), min(record, 0.0), random
                )
                site = min(site, last - 1)
            flip(model, site, spins, fields)
            book[_ENERGY] += 2 * spins[site] * fields[site]
            stay = book[_TENURE] + np.float64((random & np.uint64(0xFFFF)) * np.uint64(10) >> np.uint64(16))
            free_at[site] = step + 1 + min(stay + 1, (last - first) // 2)
            if book[_ENERGY] < book[_BEST] - 1e-13 * abs(book[_BEST]):
                book[_BEST], book[_ROUND_ENDS] = book[_ENERGY], step + patience
                for member in range(np.uint64(first), np.uint64(last)):
                    best[member] = spins[member]
        book[_STEP] = done + moves
