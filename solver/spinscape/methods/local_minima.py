"""Descent in float64. An annealer's lanes round the weights, so a flip may still gain a little at its minima."""

import numpy as np

from spinscape.kernels.bits import ALL, NONE
from spinscape.kernels.jit import kernel, lean_kernel
from spinscape.kernels.lanes import LANES
from spinscape.kernels.masks import where_at, where_set
from spinscape.kernels.threads import SERIAL, Threads
from spinscape.kernels.vectors import STRIP, less, load, splat, splat_strip, store
from spinscape.methods.merging import mark_around, memberships
from spinscape.model import Model
from spinscape.states import States

_STRIPS = LANES // STRIP
# A gain below this share of a site's weights may be an error of rounding, and taking those could go on for ever.
_ROUNDING = 2.0**-48


def descend_exactly(model: Model, states: States, threads: Threads = SERIAL, near: np.ndarray | None = None) -> States:
    """Take a spin model's states down to local minima. Their words are changed in place.

    If they differ from a local minimum only at the sites `near`, the rest of the model need not be looked at.
    """

    def descend_block(block: int) -> None:
        present = ALL >> np.uint64(max(0, (block + 1) * LANES - states.count))
        _descend(words[block], present, model.linear, model.couplings.arrays, terms, waiting.copy())

    words = np.ascontiguousarray(states.words)
    terms = (*model.terms.arrays, *memberships(model))
    waiting = np.full(model.size, near is None)
    if near is not None:
        _wake_around(near, model.couplings.arrays, terms, waiting)
    threads.map(descend_block, range(len(words)))
    return States(words, states.count)


@lean_kernel
def _wake_around(sites: np.ndarray, couplings: tuple, terms: tuple, waiting: np.ndarray) -> None:
    for site in sites:
        mark_around(site, couplings, terms, terms[4:], waiting)


@kernel
def _descend(
    words: np.ndarray, present: np.uint64, linear: np.ndarray, couplings: tuple, terms: tuple, waiting: np.ndarray
) -> None:
    """Flip the `waiting` sites against their local fields in the `present` lanes. A flip makes its neighbours wait."""
    starts, neighbours, weights = couplings
    term_starts, term_sites, term_weights, binary, membership_starts, membership_terms = terms
    gains, moved = np.zeros(LANES), True
    while moved:
        moved = False
        for site in range(len(words)):
            if not waiting[site]:
                continue
            first, last = (membership_starts[site], membership_starts[site + 1]) if len(term_weights) else (0, 0)
            scale = 0.0
            for strip in range(_STRIPS):
                shift = np.uint64(strip * STRIP)
                if present >> shift == NONE:
                    break
                field, scale = splat_strip(linear[site]), abs(linear[site])
                for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
                    weight, place = np.float64(weights[entry]), np.uint32(neighbours[entry]) * _STRIPS + strip
                    field = field + where_at(words, place, splat_strip(weight), splat_strip(-weight))
                    scale += abs(weight)
                for entry in range(first, last):
                    term, others = membership_terms[entry], ALL
                    for member in range(term_starts[term], term_starts[term + 1]):
                        word = ALL if term_sites[member] == site else words[term_sites[member]]
                        others = others & word if binary else ~(others ^ word)
                    weight = np.float64(term_weights[term])
                    up, down = (weight / 2, 0.0) if binary else (weight, -weight)
                    field = field + where_set(others >> shift, splat_strip(up), splat_strip(down))
                    scale += abs(weight)
                store(gains, strip * STRIP, where_at(words, site * _STRIPS + strip, field, -field))
            flips = less(splat(_ROUNDING * scale), load(gains, 0)) & present
            if flips != NONE:
                words[site] ^= flips
                moved = True
                mark_around(site, couplings, terms, terms[4:], waiting)
            waiting[site] = False
