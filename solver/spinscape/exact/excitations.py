"""Low states around a ground state, for a proof that yields only one where many reads are wanted."""

import heapq

import numpy as np

from spinscape.energy import flip_costs
from spinscape.kernels.lanes import LANES, blocks_for
from spinscape.memory import fits_in_memory
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States

# Up to this size, a spectrum comes unasked, as it does from the heuristics.
_MOST_NONZEROS_UNASKED = 200_000
_MOST_STATES = 1 << 13


def wanted_states(model: Model, run: Run) -> int:
    return run.num_reads or (run.replicas if model.nonzeros <= _MOST_NONZEROS_UNASKED else 1)


def with_excitations(model: Model, spins: np.ndarray, run: Run) -> States:
    """The state, then different ones made by its cheapest flips, alone and together; and their mirror images where
    those have the same energy. They are low, but need not be the lowest."""
    count = min(wanted_states(model, run), _MOST_STATES)
    if count == 1 or run.stopped or not fits_in_memory(40 * (model.size + len(model.terms.sites))):
        return States.from_spins(spins)
    images = 2 if model.flip_symmetric else 1
    costs = np.maximum(flip_costs(model, spins), 0)
    # With mirror images one site stays put, or a set of flips and its complement would give the same pair.
    sites = np.argsort(costs, kind="stable")[: min(count, model.size + 1 - images)]
    flips = _cheapest_sets(costs[sites].tolist(), -(-count // images))
    count = min(count, images * len(flips))

    words = np.zeros((blocks_for(images * len(flips)), model.size), np.uint64)
    mirrored = np.uint64(0xAAAA_AAAA_AAAA_AAAA if images == 2 else 0)
    words[:] = np.where(spins > 0, ~mirrored, mirrored)
    rows = images * np.repeat(np.arange(len(flips)), [len(chosen) for chosen in flips])
    flipped = sites[[index for chosen in flips for index in chosen]]
    np.bitwise_xor.at(words, (rows // LANES, flipped), np.uint64(2**images - 1) << (rows % LANES).astype(np.uint64))
    return States(words, count)


def _cheapest_sets(ascending: list[float], count: int) -> list[tuple[int, ...]]:
    """The sets of indices with the least sums. Each set has two successors: with the next index, or moved on to it."""
    sets: list[tuple[int, ...]] = [()]
    waiting: list[tuple[float, int, tuple[int, ...]]] = [(ascending[0], 1, (0,))] if ascending else []
    while waiting and len(sets) < count:
        total, length, chosen = heapq.heappop(waiting)
        sets.append(chosen)
        if (following := chosen[-1] + 1) < len(ascending):
            moved = total - ascending[chosen[-1]] + ascending[following]
            heapq.heappush(waiting, (moved, length, (*chosen[:-1], following)))
            heapq.heappush(waiting, (total + ascending[following], length + 1, (*chosen, following)))
    return sets
