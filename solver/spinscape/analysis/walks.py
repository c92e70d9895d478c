"""Walks that always take the cheapest flip: down to a local minimum, or across to another state."""

import math

import numpy as np
import scipy.sparse

from spinscape.energy import flip_costs
from spinscape.kernels.jit import inline, kernel
from spinscape.model import Model
from spinscape.rounding import level_tolerance

# Model entries that one analysis may read in its walks: about a second's work.
_WORK = 200_000_000


def affordable_walks(model: Model) -> int:
    """How many walks one analysis may take. Each reads the model about once, and has a fixed cost besides."""
    return _WORK // (model.nonzeros + 50_000)


def incidence(model: Model) -> scipy.sparse.csr_array:
    """A row for each higher-order term, set at its sites."""
    terms = model.terms
    entries = (np.ones(len(terms.sites), bool), terms.sites, terms.starts)
    return scipy.sparse.csr_array(entries, shape=(len(terms), model.size))


class Walker:
    """Walks over the spins of one model."""

    def __init__(self, model: Model) -> None:
        self._tolerance = level_tolerance(model)
        self._model = model.spin_form()
        by_site = incidence(model).tocsc()
        self._memberships = by_site.indptr.astype(np.int64), by_site.indices.astype(np.int64)

    def descend(self, spins: np.ndarray) -> np.ndarray:
        """A state below this one that no single flip improves."""
        spins = spins.copy()
        while len(self._flip(spins, np.ones(len(spins), bool), -self._tolerance)[0]):
            pass
        return spins

    def cross(self, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Flip each spin that differs once. Returns them in order, and the rise above `start` after each."""
        sites, changes = self._flip(start.copy(), start != end, math.inf)
        return sites, np.cumsum(changes)

    def _flip(self, spins: np.ndarray, free: np.ndarray, ceiling: float) -> tuple[np.ndarray, np.ndarray]:
        model = self._model
        leaves = 1 << model.size.bit_length()
        tournament = np.full(2 * leaves, np.inf)
        tournament[leaves : leaves + model.size][free] = flip_costs(model, spins, np.flatnonzero(free))
        return _cheapest_flips(
            spins, tournament, ceiling, model.couplings.arrays, model.terms.arrays, self._memberships
        )


@inline
def _add_cost(tournament: np.ndarray, site: int, change: float) -> None:
    node = len(tournament) // 2 + site
    tournament[node] += change
    while node > 1:
        lowest = min(tournament[node], tournament[node ^ 1])
        node >>= 1
        if tournament[node] == lowest:
            break
        tournament[node] = lowest


@kernel
def _cheapest_flips(
    spins: np.ndarray, tournament: np.ndarray, ceiling: float, couplings: tuple, terms: tuple, memberships: tuple
) -> tuple[np.ndarray, np.ndarray]:
    """Flip the cheapest spin, each at most once, while that costs less than `ceiling`. Returns the sites and costs.

    The second half of `tournament` holds each site's cost, infinite where it may not flip. Node k is the least of
    nodes 2k and 2k + 1, so that a flip takes time in its neighbours and not in the size of the model.
    """
    starts, neighbours, weights = couplings
    term_starts, term_sites, term_weights, binary = terms
    member_starts, member_terms = memberships
    leaves = len(tournament) // 2
    for node in range(leaves - 1, 0, -1):
        tournament[node] = min(tournament[2 * node], tournament[2 * node + 1])
    sites, costs, count = np.empty(len(spins), np.int64), np.empty(len(spins)), 0
    while tournament[1] < ceiling:
        node = 1
        while node < leaves:
            node = 2 * node + (tournament[2 * node + 1] < tournament[2 * node])
        site = node - leaves
        sites[count], costs[count] = site, tournament[node]
        count += 1
        _add_cost(tournament, site, np.inf)
        for entry in range(starts[site], starts[site + 1]):
            other = neighbours[entry]
            _add_cost(tournament, other, 4.0 * weights[entry] * spins[site] * spins[other])
        for entry in range(member_starts[site], member_starts[site + 1]):
            term = member_terms[entry]
            downs = 0
            for member in range(term_starts[term], term_starts[term + 1]):
                downs += spins[term_sites[member]] < 0
            for member in range(term_starts[term], term_starts[term + 1]):
                other = term_sites[member]
                if not binary:
                    factor = 4.0 - 8.0 * (downs % 2)
                elif downs == (spins[site] < 0) + (spins[other] < 0):
                    # A product of bits couples two of them only while all the rest are up.
                    factor = 1.0 * spins[site] * spins[other]
                else:
                    continue
                _add_cost(tournament, other, factor * term_weights[term])
        spins[site] = -spins[site]
    return sites[:count], costs[:count]
