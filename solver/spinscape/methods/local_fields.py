"""Keeping one replica's local fields up to date in float64, for searches that make one move at a time."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from spinscape.backends.cpu.dense_matrix import SLAB, pack, worth_packing
from spinscape.kernels.bits import NONE, ONE
from spinscape.kernels.intrinsics import count_bits, multiply_add
from spinscape.kernels.jit import inline, subroutine
from spinscape.kernels.lanes import LANES
from spinscape.kernels.threads import Threads
from spinscape.kernels.vectors import load, splat, store
from spinscape.methods.merging import memberships
from spinscape.model import Model

_TERM_SECONDS, _WORD_SECONDS_PER_SITE, _MOST_BITS = 6e-9, 4e-10, 4e8


class Interactions(NamedTuple):
    linear: np.ndarray
    couplings: tuple
    slabs: np.ndarray
    """The couplings again, as whole rows, if the model is dense enough."""
    terms: tuple
    memberships: tuple
    words: tuple
    """The terms again, 64 to a word, if that is faster. See `_in_words`."""


def interactions_of(model: Model, threads: Threads) -> Interactions:
    slabs = pack(model, 1.0, np.float64, threads) if worth_packing(model) else np.empty((0, 0, SLAB))
    terms = model.terms.arrays, memberships(model), _in_words(model)
    return Interactions(model.linear, model.couplings.arrays, slabs, *terms)


def term_seconds(model: Model) -> float:
    """About what the higher-order terms add to a flip."""
    return min(_by_terms_seconds(model), _by_words_seconds(model))


def _by_terms_seconds(model: Model) -> float:
    return _TERM_SECONDS * len(model.terms.sites) / model.size


def _by_words_seconds(model: Model) -> float:
    terms = model.terms
    if terms.binary or not 0 < len(terms.sites) * model.size < _MOST_BITS:
        return np.inf
    return _WORD_SECONDS_PER_SITE * (len(terms.sites) / 64 + len(np.unique(terms.weights)) * model.size)


def _in_words(model: Model) -> tuple:
    """Each site's terms, with those of one weight as the bits of a word.

    Returns each site's first word, each word's weight, which of its terms each site is in, and for each two sites the
    sum of the weights of the terms that they share.
    """
    terms, size = model.terms, model.size
    if _by_words_seconds(model) >= _by_terms_seconds(model):
        return np.empty(0, np.int64), np.empty(0), np.empty((0, 0), np.uint64), np.empty((0, 0))
    weights, kinds = np.unique(terms.weights, return_inverse=True)
    incidence = scipy.sparse.csr_array((np.ones(len(terms.sites)), terms.sites, terms.starts), (len(terms), size))
    term_of = np.repeat(np.arange(len(terms)), terms.degrees)
    runs = terms.sites * len(weights) + kinds[term_of]
    order = np.argsort(runs, kind="stable")
    runs, term_of = runs[order], term_of[order]
    bits = (np.arange(len(runs)) - np.searchsorted(runs, runs)) % 64
    word_of, members = np.cumsum(bits == 0) - 1, incidence[term_of].tocoo()
    masks = np.zeros((word_of[-1] + 1, -(-size // 16) * 16), np.uint64)
    np.bitwise_or.at(masks, (word_of[members.row], members.col), ONE << bits[members.row].astype(np.uint64))
    site_of_word, kind_of_word = np.divmod(runs[bits == 0], len(weights))
    shared = (incidence.T @ (scipy.sparse.diags_array(terms.weights) @ incidence)).toarray(order="C")
    return np.searchsorted(site_of_word, np.arange(size + 1)), weights[kind_of_word], masks, shared


@subroutine
def sum_fields(model: Interactions, spins: np.ndarray, fields: np.ndarray) -> None:
    """Into `fields`, which are zero, and padded to whole slabs."""
    for site in range(len(model.linear)):
        fields[site] += model.linear[site]
        _add_row(model, site, spins[site], fields)
    for term in range(len(model.terms[2])):
        _add_term(model.terms, term, -1, 1.0, spins, fields)


@subroutine
def flip(model: Interactions, site: int, spins: np.ndarray, fields: np.ndarray) -> None:
    spins[site] = -spins[site]
    _add_row(model, site, 2 * spins[site], fields)
    starts, terms = model.memberships
    if len(model.words[0]):
        _add_words(model.words, site, spins, fields)
    elif len(starts):
        change = spins[site] if model.terms[3] else 2 * spins[site]
        for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
            _add_term(model.terms, terms[entry], site, change, spins, fields)


@inline
def _add_row(model: Interactions, site: int, amount: float, fields: np.ndarray) -> None:
    starts, neighbours, weights = model.couplings
    if len(model.slabs):
        for first in range(0, len(fields), LANES):
            row = load(model.slabs, (first // SLAB * model.slabs.shape[1] + site) * SLAB + first % SLAB)
            store(fields, first, multiply_add(splat(amount), row, load(fields, first)))
    else:
        for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
            fields[np.uint32(neighbours[entry])] += amount * weights[entry]


@inline
def _add_words(words: tuple, moved: int, spins: np.ndarray, fields: np.ndarray) -> None:
    """As if every term of `moved` were now positive, and then less twice the negative ones."""
    starts, weights, masks, shared = words
    kept, width = fields[moved], np.uint64(masks.shape[1])
    for site in range(np.uint64(len(shared))):
        fields[site] += 2 * shared[np.uint64(moved), site] * spins[site]
    for word in range(np.uint64(starts[moved]), np.uint64(starts[moved + 1])):
        negative, amount = NONE, 4 * weights[word]
        for site in range(width):
            negative ^= masks[word, site] & (NONE - np.uint64(spins[site] < 0))
        for site in range(width):
            fields[site] -= amount * spins[site] * np.int32(count_bits(masks[word, site] & negative))
    fields[moved] = kept


@inline
def _add_term(terms: tuple, term: int, moved: int, amount: float, spins: np.ndarray, fields: np.ndarray) -> None:
    """Add the term's slope along each of its sites, with `amount` as the factor of `moved`, whose own field stays."""
    starts, sites, weights, of_bits = terms
    first, last = np.uint64(starts[np.uint64(term)]), np.uint64(starts[np.uint64(term + 1)])
    amount *= weights[np.uint64(term)]
    if of_bits:
        unset = 0
        for member in range(first, last):
            unset += sites[member] != moved and spins[np.uint32(sites[member])] < 0
        for member in range(first, last if unset < 2 else first):
            site = np.uint32(sites[member])
            if site != moved and unset == (spins[site] < 0):
                fields[site] += amount / 2
        return
    # A spin is its own inverse, so multiplying by it again leaves it out.
    kept = fields[moved]
    amount *= spins[moved] if moved >= 0 else 1.0
    for member in range(first, last):
        amount *= spins[np.uint32(sites[member])]
    for member in range(first, last):
        fields[np.uint32(sites[member])] += amount * spins[np.uint32(sites[member])]
    if moved >= 0:
        fields[moved] = kept
