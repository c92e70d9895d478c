"""Metropolis moves that flip whole groups of strongly coupled spins.

Where a few couplings dominate, their ends freeze together long before the rest has decided which way they should
point. The groups are those that form when sites are joined by their couplings, heaviest first, as in Kruskal's
algorithm. They do not depend on the state, so the moves keep detailed balance.
"""

from typing import NamedTuple

import numpy as np

from spinscape.backends.cpu.dense_matrix import aligned_zeros, pad_rows, padded
from spinscape.energy import energies
from spinscape.kernels.bits import GOLDEN, mix
from spinscape.kernels.jit import inline, kernel, lean_kernel
from spinscape.kernels.threads import Threads
from spinscape.methods.local_fields import Interactions, flip, interactions_of, sum_fields
from spinscape.model import Model
from spinscape.states import States

# Only this many couplings a site join groups. A sweep reads every coupling within a group, which limits their size.
_JOINING_A_SITE, _LARGEST_GROUP, _PAIRS_FOR_LARGER_GROUPS = 4, 24, 20_000


class Groups(NamedTuple):
    """The single sites, and then unions of two earlier groups."""

    sites: np.ndarray
    """In an order in which every group is a stretch."""
    stretches: np.ndarray
    halves: np.ndarray
    bond_starts: np.ndarray
    bond_ends: np.ndarray
    bond_weights: np.ndarray
    """The couplings between each group's halves, in CSR form."""
    order: np.ndarray
    """Each group after its halves."""


def find_groups(model: Model) -> Groups:
    first, second, weights = model.couplings.pairs()
    sizes, count = -np.abs(weights), min(len(weights), _JOINING_A_SITE * model.size)
    heavy = np.argpartition(sizes, count - 1)[:count] if count else np.arange(0)
    heavy = heavy[np.argsort(sizes[heavy], kind="stable")]
    largest = max(_LARGEST_GROUP, _PAIRS_FOR_LARGER_GROUPS // model.size)
    halves, lengths = _join(model.size, first[heavy].astype(np.int64), second[heavy].astype(np.int64), largest)
    return Groups(*_lay_out(halves, lengths, model.couplings.arrays))


class GroupMoves:
    """Replicas of a quadratic spin model, in float64. The outcome depends on neither threads nor chunking."""

    def __init__(self, model: Model, threads: Threads) -> None:
        self._model, self._threads = model, threads
        self.groups, self._interactions = find_groups(model), interactions_of(model, threads)

    def load(self, states: States, seed: int) -> None:
        self._seed, self._sweeps_done = seed, 0
        self._spins = pad_rows(states.all_spins(), np.float64)
        self._fields = aligned_zeros((states.count, padded(self._model.size)), np.float64)
        self.costs = np.zeros((states.count, len(self.groups.order)))
        """What each group's flip cost in the last sweep."""

    def sweep(self, temperatures: np.ndarray) -> None:
        def sweep_replica(replica: int) -> None:
            state = (self._spins[replica], self._fields[replica], self.costs[replica], np.empty(self.costs.shape[1]))
            stream = (self._seed, replica, self._sweeps_done)
            _sweep(self._interactions, self.groups, state, np.array(temperatures, np.float64), stream)

        self._threads.map(sweep_replica, range(len(self._spins)))
        self._sweeps_done += len(temperatures)

    def energies(self) -> np.ndarray:
        return energies(self._model, self.states(), self._threads)

    def spins(self, replica: int) -> np.ndarray:
        return self._spins[replica, : self._model.size].astype(np.int8)

    def states(self) -> States:
        return States.from_spins(self._spins[:, : self._model.size])


@inline
def _outermost(parents: np.ndarray, group: int) -> int:
    while parents[group] >= 0:
        group = parents[group]
    return group


@kernel
def _join(size: int, first: np.ndarray, second: np.ndarray, largest: int) -> tuple[np.ndarray, np.ndarray]:
    """Each group's halves and its number of sites."""
    parents, halves, lengths = np.full(2 * size, -1), np.full((2 * size, 2), -1), np.ones(2 * size, np.int64)
    count = size
    for bond in range(len(first)):
        one, other = _outermost(parents, first[bond]), _outermost(parents, second[bond])
        if one != other and lengths[one] + lengths[other] <= largest:
            parents[one] = parents[other] = count
            halves[count, 0], halves[count, 1], lengths[count] = one, other, lengths[one] + lengths[other]
            count += 1
    return halves[:count], lengths[:count]


@kernel
def _lay_out(halves: np.ndarray, lengths: np.ndarray, couplings: tuple) -> tuple:
    starts, neighbours, weights = couplings
    size, count, filled, room = len(starts) - 1, len(lengths), 0, 0
    stretches, sites = np.full((count, 2), -1), np.empty(size, np.int64)
    for group in range(count - 1, -1, -1):
        if stretches[group, 0] < 0:
            stretches[group, 0], filled = filled, filled + lengths[group]
        first = stretches[group, 0]
        stretches[group, 1] = first + lengths[group]
        if group < size:
            sites[first] = group
        else:
            one, other = halves[group, 0], halves[group, 1]
            stretches[one, 0], stretches[other, 0] = first, first + lengths[one]
            room += lengths[one] * lengths[other]
    bond_starts, ends, bonds = np.zeros(count + 1, np.int64), np.empty((room, 2), np.uint32), np.empty(room)
    filled = 0
    for group in range(size, count):
        small, large = halves[group, 0], halves[group, 1]
        if lengths[small] > lengths[large]:
            small, large = large, small
        for site in sites[stretches[small, 0] : stretches[small, 1]]:
            for entry in range(starts[site], starts[site + 1]):
                if stretches[large, 0] <= stretches[neighbours[entry], 0] < stretches[large, 1]:
                    ends[filled, 0], ends[filled, 1], bonds[filled] = site, neighbours[entry], weights[entry]
                    filled += 1
        bond_starts[group + 1] = filled
    order = np.argsort(stretches[:, 1] * (size + 1) + lengths)
    return sites, stretches, halves, bond_starts, ends[:filled], bonds[:filled], order


@lean_kernel
def _sweep(model: Interactions, groups: Groups, state: tuple, temperatures: np.ndarray, stream: tuple) -> None:
    """`inner` is the energy of the couplings within each group, which no later flip of the sweep changes."""
    spins, fields, costs, inner = state
    seed, replica, first_sweep = stream
    if not first_sweep:
        sum_fields(model, spins, fields)
    key = mix(np.uint64(seed) + GOLDEN * np.uint64(replica))
    for sweep in range(len(temperatures)):
        temperature, counter = temperatures[sweep], (first_sweep + sweep) * len(costs)
        for group in groups.order:
            within, pull = 0.0, 0.0
            if groups.halves[group, 0] >= 0:
                within = inner[groups.halves[group, 0]] + inner[groups.halves[group, 1]]
            for bond in range(np.uint64(groups.bond_starts[group]), np.uint64(groups.bond_starts[group + 1])):
                within += (
                    groups.bond_weights[bond] * spins[groups.bond_ends[bond, 0]] * spins[groups.bond_ends[bond, 1]]
                )
            first, last = np.uint64(groups.stretches[group, 0]), np.uint64(groups.stretches[group, 1])
            for place in range(first, last):
                site = np.uint64(groups.sites[place])
                pull += spins[site] * fields[site]
            inner[group], costs[group] = within, 4 * within - 2 * pull
            if costs[group] >= 16 * temperature:
                continue
            chance = (np.float64(mix(key + GOLDEN * np.uint64(counter + group)) >> np.uint64(32)) + 0.5) / 2.0**32
            if costs[group] < -temperature * np.log(chance):
                for place in range(first, last):
                    flip(model, groups.sites[place], spins, fields)
