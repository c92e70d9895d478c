"""Cluster merging: the best parts of many states in one.

The sites where two states differ fall into connected clusters. No term joins two clusters, so their energy changes
add, and each can be taken from whichever state has it better. The child is no worse than either parent.
"""

from dataclasses import dataclass

import numpy as np

from spinscape.kernels.bits import ONE
from spinscape.kernels.jit import inline, lean_kernel
from spinscape.kernels.lanes import LANES
from spinscape.kernels.threads import SERIAL, Threads
from spinscape.model import Model
from spinscape.states import States

_AGREES, _DIFFERS, _SEEN = 0, 1, 2
_NO_LIST = (np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0))


@dataclass(frozen=True, eq=False)
class Droplet:
    """A connected set of sites, and what flipping them all costs."""

    sites: np.ndarray
    cost: float


class Merger:
    def __init__(self, model: Model, threads: Threads = SERIAL) -> None:
        self._model = model
        self._threads = threads
        self._memberships = memberships(model)

    def fold(self, spins: np.ndarray, states: States, replicas: np.ndarray | None = None) -> np.ndarray:
        """`spins` improved by each of `replicas` (all by default) in turn: no worse than any of them."""
        chosen = np.arange(states.count) if replicas is None else np.asarray(replicas, dtype=np.int64)

        def fold_block(block: int) -> np.ndarray:
            child = np.array(spins, dtype=np.int8)
            self.absorb(child, states, chosen[chosen // LANES == block])
            return child

        children = self._threads.map(fold_block, np.unique(chosen // LANES))
        merged = children.pop() if children else spins.copy()
        for child in children:
            self.absorb_state(merged, child)
        return merged

    def merge(self, spins: np.ndarray, other: np.ndarray) -> np.ndarray:
        """The child of two states."""
        child = np.array(spins, dtype=np.int8)
        self.absorb_state(child, other)
        return child

    def absorb_state(self, spins: np.ndarray, other: np.ndarray) -> float:
        """`merge` in place. Returns the change in energy."""
        return self.absorb(spins, States((other > 0).astype(np.uint64)[None], 1), np.zeros(1, np.int64))

    def absorb(self, spins: np.ndarray, states: States, replicas: np.ndarray) -> float:
        """`fold` in place, on the calling thread. Returns the change in energy."""
        return self._compare(spins, states, replicas, _NO_LIST)

    def droplets(self, spins: np.ndarray, states: States, replicas: np.ndarray, most: int) -> list[Droplet]:
        """The cheapest clusters by which these replicas differ from `spins`, of which no two overlap or are coupled.

        They are independent excitations of that state (Rams et al., Phys. Rev. E 104, 025308), so their costs add.
        """
        model, room = self._model, len(replicas) * self._model.size + 1
        # Memory that is never written to is never taken, and only a small share of this is.
        members, ends, costs = np.empty(room, np.int32), np.zeros(room + 1, np.int64), np.empty(room)
        count = int(self._compare(spins, states, replicas, (members, ends, costs)))
        ranked = np.argsort(costs[:count], kind="stable")
        links = (model.couplings.arrays, model.terms.arrays, self._memberships)
        chosen = ranked[: _keep_independent(ranked, most, members, ends, *links, np.zeros(model.size, np.bool_))]
        return [Droplet(members[ends[index] : ends[index + 1]].copy(), float(costs[index])) for index in chosen]

    def _compare(self, spins: np.ndarray, states: States, replicas: np.ndarray, listing: tuple) -> float:
        model = self._model
        scratch = (np.empty(model.size, np.uint8), np.empty(model.size + 1, np.int32))
        arrays = (model.linear, model.couplings.arrays, model.terms.arrays, self._memberships)
        words, replicas = np.ascontiguousarray(states.words), np.array(replicas, np.int64)
        return _fold(spins, words, replicas, *arrays, model.flip_symmetric, scratch, listing)


def memberships(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """For each site, its higher-order terms, in CSR form. Both arrays are empty if the model has none."""
    terms = model.terms
    if not len(terms):
        return np.empty(0, np.int64), np.empty(0, np.int64)
    starts = np.cumsum(np.bincount(terms.sites + 1, minlength=model.size + 1))
    return starts, np.repeat(np.arange(len(terms)), terms.degrees)[np.argsort(terms.sites, kind="stable")]


@inline
def mark_around(site: int, couplings: tuple, terms: tuple, memberships: tuple, marks: np.ndarray) -> None:
    """Mark the site, and all that share a coupling or a term with it."""
    starts, neighbours, _ = couplings
    membership_starts, membership_terms = memberships
    marks[site] = True
    for entry in range(starts[site], starts[site + 1]):
        marks[neighbours[entry]] = True
    if len(membership_starts):
        for entry in range(membership_starts[site], membership_starts[site + 1]):
            for member in range(terms[0][membership_terms[entry]], terms[0][membership_terms[entry] + 1]):
                marks[terms[1][member]] = True


@inline
def _term_change(spins: np.ndarray, status: np.ndarray, terms: tuple, term: int, site: int) -> float:
    """The term's change when all its differing sites flip, credited to the first of them so that it counts once."""
    starts, sites, weights, binary = terms
    before, after, first = 1, 1, -1
    for member in range(starts[term], starts[term + 1]):
        other = sites[member]
        old = new = 1 if spins[other] > 0 else -1
        if status[other] != _AGREES:
            new = -old
            first = other if first < 0 else first
        before *= max(old, 0) if binary else old
        after *= max(new, 0) if binary else new
    return weights[term] * (after - before) if first == site else 0.0


@lean_kernel
def _fold(
    spins: np.ndarray,
    blocks: np.ndarray,
    replicas: np.ndarray,
    linear: np.ndarray,
    couplings: tuple,
    terms: tuple,
    memberships: tuple,
    flip_symmetric: bool,
    scratch: tuple,
    listing: tuple,
) -> float:
    """Merge `replicas` of the words `blocks` (blocks, size) into `spins`, in O(edges at differing sites) each.

    Returns the change in energy. Given room in `listing`, it takes no cluster, but lists their sites and costs there
    in CSR form, and returns their number.
    """
    starts, neighbours, weights = couplings
    term_starts, term_sites = terms[0], terms[1]
    membership_starts, membership_terms = memberships
    status, queue = scratch
    members, ends, costs = listing
    size, gained, listed = len(spins), 0.0, 0
    for replica in replicas:
        words, lane, differing = blocks[replica // LANES], replica % LANES, 0
        for index in range(size):
            differs = np.uint8((words[index] >> np.uint64(lane)) & ONE) ^ np.uint8(spins[index] > 0)
            status[index] = differs
            differing += 1 if differs else 0
        if flip_symmetric and 2 * differing > size:
            for index in range(size):
                status[index] ^= np.uint8(1)
        for root in range(size):
            if status[root] != _DIFFERS:
                continue
            status[root], queue[0] = _SEEN, root
            done, found, change = 0, 1, 0.0
            while done < found:
                site = np.uint32(queue[np.uint64(done)])
                done += 1
                boundary_field = linear[site]
                # No branch on the neighbour's status, which is as good as random.
                for entry in range(np.uint64(starts[site]), np.uint64(starts[site + ONE])):
                    other = np.uint32(neighbours[entry])
                    mark = status[other]
                    boundary_field += np.float64(weights[entry]) * (spins[other] * (mark == _AGREES))
                    queue[np.uint64(found)] = other
                    found += mark & _DIFFERS
                    status[other] = mark + (mark & _DIFFERS)
                change -= 2.0 * spins[site] * boundary_field
                if len(membership_starts):
                    for entry in range(membership_starts[site], membership_starts[site + ONE]):
                        term = membership_terms[entry]
                        change += _term_change(spins, status, terms, term, np.int64(site))
                        for member in range(term_starts[term], term_starts[term + 1]):
                            if status[term_sites[member]] == _DIFFERS:
                                status[term_sites[member]], queue[found] = _SEEN, term_sites[member]
                                found += 1
            if len(members):
                for index in range(found):
                    members[ends[listed] + index] = queue[index]
                costs[listed], ends[listed + 1] = change, ends[listed] + found
                listed += 1
            # Ties are taken: drifting along a plateau opens clusters for later replicas.
            elif change <= 0:
                gained += change
                for index in range(found):
                    spins[queue[index]] *= -1
    return listed if len(members) else gained


@lean_kernel
def _keep_independent(
    ranked: np.ndarray,
    most: int,
    members: np.ndarray,
    ends: np.ndarray,
    couplings: tuple,
    terms: tuple,
    memberships: tuple,
    touched: np.ndarray,
) -> int:
    """Move to the front of `ranked` each cluster that touches none kept before it. Returns how many, up to `most`."""
    kept = 0
    for cluster in ranked:
        place = ends[cluster]
        while place < ends[cluster + 1] and not touched[members[place]]:
            place += 1
        if place < ends[cluster + 1] or kept == most:
            continue
        ranked[kept] = cluster
        kept += 1
        for place in range(ends[cluster], ends[cluster + 1]):
            mark_around(members[place], couplings, terms, memberships, touched)
    return kept
