"""Low states around one state, made by combining its cheapest excitations."""

import heapq

import numpy as np

from spinscape.energy import flip_costs
from spinscape.kernels.lanes import LANES, blocks_for
from spinscape.memory import fits_in_memory
from spinscape.methods.merging import Droplet
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States

# Up to this size, a spectrum comes unasked, as it does from the heuristics.
_MOST_NONZEROS_UNASKED = 200_000
MOST_STATES = 1 << 13


def wanted_states(model: Model, run: Run) -> int:
    return run.num_reads or (run.replicas if model.nonzeros <= _MOST_NONZEROS_UNASKED else 1)


def with_excitations(model: Model, spins: np.ndarray, run: Run) -> States:
    """The state, then different ones made by its cheapest flips, alone and together; and their mirror images where
    those have the same energy. They are low, but need not be the lowest."""
    count = min(wanted_states(model, run), MOST_STATES)
    if count == 1 or run.stopped or not fits_in_memory(40 * (model.size + len(model.terms.sites))):
        return States.from_spins(spins)
    costs = flip_costs(model, spins)
    # With mirror images one site stays put, or a set of flips and its complement would give the same pair.
    sites = np.argsort(np.maximum(costs, 0), kind="stable")[: min(count, model.size - model.flip_symmetric)]
    return combine(spins, [Droplet(site, costs[site[0]]) for site in sites[:, None]], count, model.flip_symmetric)


def combine(spins: np.ndarray, droplets: list[Droplet], count: int, mirrored: bool = False) -> States:
    """The state, then its cheapest combinations with droplets that come cheapest first: at most `count` in all.

    With `mirrored`, each is followed by its mirror image.
    """
    images = 1 + mirrored
    sets = _cheapest_sets([max(droplet.cost, 0.0) for droplet in droplets], -(-count // images))
    words = np.zeros((blocks_for(images * len(sets)), len(spins)), np.uint64)
    mirrors = np.uint64(0xAAAA_AAAA_AAAA_AAAA if mirrored else 0)
    words[:] = np.where(spins > 0, ~mirrors, mirrors)
    rows = images * np.repeat(np.arange(len(sets)), [len(chosen) for chosen in sets])
    used = np.array([index for chosen in sets for index in chosen], np.int64)
    lanes = np.zeros((len(droplets), len(words)), np.uint64)
    np.bitwise_or.at(lanes, (used, rows // LANES), np.uint64(2**images - 1) << (rows % LANES).astype(np.uint64))
    for index in np.unique(used):
        words[:, droplets[index].sites] ^= lanes[index, :, None]
    return States(words, min(count, images * len(sets)))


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
