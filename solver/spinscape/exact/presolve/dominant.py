"""Taking out fields and couplings that dwarf all the others, so that their rounding does not drown the rest.

If each of them outweighs all the others together, and some state satisfies them all, then every ground state does.
They then only tie sites together, or to a ghost spin that is up, and add a constant. No small number meets a huge one.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from spinscape.kernels.lanes import blocks_for
from spinscape.kernels.libraries import load_module
from spinscape.memory import fits_in_memory
from spinscape.model import Couplings, Model, Terms
from spinscape.rounding import Rounding, distinct_magnitudes
from spinscape.states import States

# The least ratio between the huge coefficients and the next ones. Under it, rounding harms no method.
_JUMP = 1e4
_BYTES_PER_NONZERO = 100


@dataclass(frozen=True, eq=False)
class Tied:
    """Site i is `signs[i]` times site `groups[i]` of `model`, or times the ghost where that is -1."""

    model: Model
    """In spin form. Its energies are the original's less `constant`."""
    constant: float
    groups: np.ndarray
    signs: np.ndarray
    count: int
    """How many coefficients were taken out."""
    error: float
    """What summing the small coefficients of tied sites can have changed."""

    def lift(self, spins: np.ndarray) -> np.ndarray:
        return (np.append(spins, 1)[self.groups] * self.signs).astype(np.int8)

    def lift_states(self, states: States) -> States:
        words = np.column_stack([states.words, ~np.zeros(len(states.words), np.uint64)]).take(self.groups, axis=1)
        return States(np.where(self.signs > 0, words, ~words), states.count)

    def restrict(self, states: States | None) -> States | None:
        """Each group as one of its sites has it."""
        if states is None:
            return None
        free = np.flatnonzero(self.groups >= 0)
        words = np.zeros((blocks_for(states.count), self.model.size), np.uint64)
        words[:, self.groups[free]] = np.where(self.signs > 0, states.words, ~states.words)[:, free]
        return States(words, states.count)


def without_dominant(model: Model) -> Tied | None:
    """For a model over spins or bits. None, nearly always at once, if it has no such coefficients."""
    magnitudes = distinct_magnitudes(model)[1:]
    for below in magnitudes[:-1][magnitudes[1:] / _JUMP >= magnitudes[:-1]]:
        if fits_in_memory(_BYTES_PER_NONZERO * model.nonzeros) and (tied := _tied(model, below * math.sqrt(_JUMP))):
            return tied
    return None


def _tied(model: Model, threshold: float) -> Tied | None:
    size, terms = model.size, model.terms
    first, second, weights = _entries(model)
    is_huge = np.abs(weights) > threshold
    huge, small = (
        Model.from_entries(size, first[part], second[part], weights[part], binary=model.binary)
        for part in (is_huge, ~is_huge)
    )
    if not is_huge.any() or (model.binary and not Rounding.of(huge).step):
        return None
    huge, small = huge.spin_form(), replace(small, terms=terms).spin_form()
    rounding = Rounding.of(small)
    first, second, weights = _entries(huge)
    if np.abs(weights).min() <= 2 * rounding.total:
        return None

    # Node i stands for "site i is up" and node i + size + 1 for "it is down". Site `size` is the ghost.
    nodes, second = size + 1, np.where(first == second, size, second)
    opposed = nodes * (weights > 0)
    ends = np.concatenate([first, first + nodes]), np.concatenate([second + opposed, second + nodes - opposed])
    links = scipy.sparse.csr_array((np.ones(len(ends[0])), ends), (2 * nodes, 2 * nodes))
    up, down = load_module("scipy.sparse.csgraph").connected_components(links, directed=False)[1].reshape(2, nodes)
    if (up == down).any() or np.isin(terms.sites, np.concatenate([first, second])).any():
        return None
    labels, signs = np.minimum(up, down), np.where(up < down, 1, -1).astype(np.int8)
    fixed = labels == labels[size]
    signs[fixed] *= signs[size]
    groups = np.full(nodes, -1)
    groups[~fixed] = np.unique(labels[~fixed], return_inverse=True)[1]
    constant = math.fsum([model.offset, huge.offset, *-np.abs(weights)])
    core = _merged(small, groups, signs)
    return Tied(core, constant, groups[:size], signs[:size], int(is_huge.sum()), rounding.tolerance)


def _entries(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nonzero fields and couplings, as `Model.from_entries` takes them."""
    sites = np.arange(model.size)
    first, second, weights = map(
        np.concatenate, zip((sites, sites, model.linear), model.couplings.pairs(), strict=True)
    )
    return first[weights != 0], second[weights != 0], weights[weights != 0]


def _merged(small: Model, groups: np.ndarray, signs: np.ndarray) -> Model:
    """The spin model with a site for each group. `groups` and `signs` end with the ghost."""
    first, second, weights = _entries(small)
    second = np.where(first == second, small.size, second)
    first, second, weights = groups[first], groups[second], weights * signs[first] * signs[second]
    inner = first == second
    offset = small.offset + math.fsum(weights[inner])
    if groups.max() < 0:
        # A method needs a site, so it gets one that has a single best value, at no energy.
        weight = small.largest_weight or 1.0
        return Model(np.array([weight]), Couplings.none(1), offset=offset + weight)
    first, second = np.where(first < 0, second, first)[~inner], np.where(second < 0, first, second)[~inner]
    core = Model.from_entries(groups.max() + 1, first, second, weights[~inner], binary=False, offset=offset)
    terms = small.terms
    return replace(core, terms=Terms(terms.starts, groups[terms.sites], terms.weights, terms.binary))
