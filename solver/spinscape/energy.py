"""Energies in float64 from a model's own coefficients, 64 states at a time, and the costs of single flips."""

import numpy as np

from spinscape.kernels.bits import ALL, NONE, ONE
from spinscape.kernels.jit import inline, kernel, lean_kernel
from spinscape.kernels.lanes import LANES
from spinscape.kernels.masks import where_at, where_set
from spinscape.kernels.threads import SERIAL, Threads
from spinscape.kernels.vectors import STRIP, splat_strip, store
from spinscape.model import Model
from spinscape.states import States

_STRIPS = LANES // STRIP


def energies(model: Model, states: States, threads: Threads = SERIAL) -> np.ndarray:
    """The energy of each state, offset included."""

    def of_block(block: int) -> np.ndarray:
        count = min(LANES, states.count - block * LANES)
        return _block_energies(words[block], count, *arrays, model.binary)[:count]

    words, arrays = np.ascontiguousarray(states.words), (model.linear, model.couplings.arrays, model.terms.arrays)
    return np.concatenate(threads.map(of_block, range(len(words)))) + model.offset


def energy(model: Model, spins: np.ndarray) -> float:
    """The energy of one state, to the last bit what `energies` gives for it."""
    arrays = (model.linear, model.couplings.arrays, model.terms.arrays)
    return float(_energy(spins > 0, *arrays, model.binary) + model.offset)


@inline
def product_word(words: np.ndarray, sites: np.ndarray, first: int, last: int, binary: bool) -> np.uint64:
    """The lanes in which the product over sites[first:last] is 1, and not 0 or -1."""
    product = ALL
    member = np.uint64(first)
    while True:
        word = words[np.uint32(sites[member])]
        product = product & word if binary else ~(product ^ word)
        member += ONE
        # A second way out, so that LLVM does not vectorise a loop that mostly runs two or three times.
        if member == np.uint64(last) or (binary and product == NONE):
            return product


@kernel
def _block_energies(
    words: np.ndarray, count: int, linear: np.ndarray, couplings: tuple, terms: tuple, binary: bool
) -> np.ndarray:
    """E = sum_i v_i (linear_i + sum_{j<i} J_ij v_j) + terms, for the first `count` replicas in `words` (size,)."""
    starts, neighbours, weights = couplings
    term_starts, term_sites, term_weights, binary_terms = terms
    down, term_down = 0.0 if binary else -1.0, 0.0 if binary_terms else -1.0
    result = np.empty(LANES)
    for strip in range((count + STRIP - 1) // STRIP):
        total = splat_strip(0.0)
        for site in range(len(linear)):
            field = splat_strip(linear[site])
            for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
                other = np.uint32(neighbours[entry])
                if other > site:
                    break
                weight, place = np.float64(weights[entry]), other * _STRIPS + strip
                field = field + where_at(words, place, splat_strip(weight), splat_strip(down * weight))
            total = total + where_at(words, site * _STRIPS + strip, field, field * splat_strip(down))
        for term in range(len(term_weights)):
            product = product_word(words, term_sites, term_starts[term], term_starts[term + 1], binary_terms)
            weight, lanes = term_weights[term], product >> np.uint64(strip * STRIP)
            total = total + where_set(lanes, splat_strip(weight), splat_strip(term_down * weight))
        store(result, strip * STRIP, total)
    return result


@lean_kernel
def _energy(up: np.ndarray, linear: np.ndarray, couplings: tuple, terms: tuple, binary: bool) -> float:
    """One lane of `_block_energies`, with its sums in the same order."""
    starts, neighbours, weights = couplings
    down = 0.0 if binary else -1.0
    total = 0.0
    for site in range(len(linear)):
        field = linear[site]
        for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
            other = np.uint32(neighbours[entry])
            if other > site:
                break
            field += np.float64(weights[entry]) * (down + (1 - down) * up[other])
        total += field * (down + (1 - down) * up[site])

    term_starts, term_sites, term_weights, binary_terms = terms
    down = 0.0 if binary_terms else -1.0
    for term in range(len(term_weights)):
        product = term_weights[term]
        for member in range(term_starts[term], term_starts[term + 1]):
            product *= down + (1 - down) * up[term_sites[member]]
        total += product
    return total


def flip_costs(model: Model, spins: np.ndarray, sites: np.ndarray | None = None) -> np.ndarray:
    """The energy change from flipping each of `sites` (all by default) alone, in a spin model."""
    spins = np.array(spins, dtype=np.int8)
    sites = np.arange(model.size) if sites is None else np.array(sites, dtype=np.int64)
    costs = _quadratic_costs(spins, sites, model.linear, model.couplings.arrays)
    return costs + _term_costs(model, spins)[sites] if len(model.terms) else costs


def _term_costs(model: Model, spins: np.ndarray) -> np.ndarray:
    terms = model.terms
    factors, weights = spins[terms.sites], np.repeat(terms.weights, terms.degrees)
    downs = np.repeat(np.add.reduceat(factors < 0, terms.starts[:-1], dtype=np.int32), terms.degrees)
    if terms.binary:
        others_are_up = downs == (factors < 0)
        return np.bincount(terms.sites, -weights * factors * others_are_up, model.size)
    return np.bincount(terms.sites, -2 * weights * (1 - 2 * (downs % 2)), model.size)


@kernel
def _quadratic_costs(spins: np.ndarray, sites: np.ndarray, linear: np.ndarray, couplings: tuple) -> np.ndarray:
    starts, neighbours, weights = couplings
    costs = np.empty(len(sites))
    for index in range(len(sites)):
        site = sites[index]
        field = linear[site]
        for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
            field += np.float64(weights[entry]) * spins[np.uint32(neighbours[entry])]
        costs[index] = -2.0 * spins[site] * field
    return costs
