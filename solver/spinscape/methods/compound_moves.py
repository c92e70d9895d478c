"""Metropolis moves that hop over penalty walls: flip one spin, hold it, and let the others mend what it broke.

In a one-hot group such a move shifts the set bit, and in a permutation it exchanges two rows, but nothing here knows
of groups. The cost of a move is that of the objective alone, however heavy the penalties are.
"""

from typing import Any

import numpy as np

from spinscape.energy import energies
from spinscape.kernels.bits import GOLDEN, mix
from spinscape.kernels.jit import lean_kernel, subroutine
from spinscape.kernels.threads import Threads
from spinscape.model import Model
from spinscape.states import States

LONGEST_HOP = 12


class CompoundMoves:
    """Replicas of a quadratic spin model, in float64. The outcome depends on neither threads nor chunking."""

    def __init__(self, model: Model, states: States, seed: int, threads: Threads) -> None:
        self._model = model
        self._seed = seed
        self._threads = threads
        self._spins = states.all_spins().astype(np.float64)
        self._fields = np.ascontiguousarray((model.couplings.matrix() @ self._spins.T).T + model.linear)
        self._hops_done = 0

    def hop(self, temperatures: np.ndarray) -> np.ndarray:
        """Try one hop in each replica at each temperature. Returns their costs, as (replicas, temperatures)."""
        size, temperatures = self._model.size, np.array(temperatures, np.float64)
        costs = np.empty((len(self._spins), len(temperatures)))

        def hop_replica(replica: int) -> None:
            scratch = (np.empty(size + 1, np.int32), np.zeros(size, np.bool_), np.empty(LONGEST_HOP, np.int32))
            state, stream = (self._spins[replica], self._fields[replica]), (self._seed, replica, self._hops_done)
            _hop(self._model.couplings.arrays, state, scratch, temperatures, stream, costs[replica])

        self._threads.map(hop_replica, range(len(self._spins)))
        self._hops_done += len(temperatures)
        return costs

    def energies(self) -> np.ndarray:
        return energies(self._model, self.states(), self._threads)

    def spins(self, replica: int) -> np.ndarray:
        return self._spins[replica].astype(np.int8)

    def states(self) -> States:
        return States.from_spins(self._spins)


@subroutine
def _flip(couplings: tuple, state: tuple, site: int) -> None:
    starts, neighbours, weights = couplings
    spins, fields = state
    spins[site] = -spins[site]
    change = 2 * spins[site]
    for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
        fields[np.uint32(neighbours[entry])] += change * weights[entry]


@lean_kernel
def _hop(
    couplings: tuple, state: tuple, scratch: tuple, temperatures: np.ndarray, stream: tuple, costs: np.ndarray
) -> None:
    """Each hop flips a random site, then takes the best downhill flip near those made until there is none.

    `waiting` lists the sites that may gain from a flip. `listed` marks them, and the sites that this hop has flipped.
    """
    starts, neighbours, weights = couplings
    spins, fields = state
    waiting, listed, trail = scratch
    seed, replica, first_hop = stream
    key = mix(np.uint64(seed) + GOLDEN * np.uint64(replica))
    for hop in range(len(temperatures)):
        random = mix(key + GOLDEN * np.uint64(first_hop + hop))
        site: Any = np.int64((random >> np.uint64(32)) * np.uint64(len(spins)) >> np.uint64(32))
        cost, flipped, count = 0.0, 0, 0
        while site >= 0 and flipped < LONGEST_HOP:
            cost -= 2 * spins[site] * fields[site]
            spins[site] = -spins[site]
            trail[flipped], listed[site] = site, True
            flipped += 1
            change = 2 * spins[site]
            for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
                other = np.uint32(neighbours[entry])
                field = fields[other] + change * weights[entry]
                fields[other] = field
                if spins[other] * field > 0 and not listed[other]:
                    waiting[count], listed[other] = other, True
                    count += 1
            chosen, greatest = -1, 0.0
            for index in range(count):
                gain = spins[waiting[index]] * fields[waiting[index]]
                if gain > greatest:
                    chosen, greatest = index, gain
            site = np.int64(waiting[chosen]) if chosen >= 0 else -1
            if chosen >= 0:
                count -= 1
                waiting[chosen] = waiting[count]
        if site >= 0:
            listed[site] = False
        for index in range(count):
            listed[waiting[index]] = False
        chance = (np.float64(random & np.uint64(0xFFFFFFFF)) + 0.5) / 2.0**32
        refused = cost > -temperatures[hop] * np.log(chance)
        for index in range(flipped):
            listed[trail[index]] = False
            if refused:
                _flip(couplings, state, np.int64(trail[index]))
        costs[hop] = cost
