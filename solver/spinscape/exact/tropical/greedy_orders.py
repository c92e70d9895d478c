"""Kernels that choose the order in which contraction eliminates sites, on a graph in CSR form.

Each fills `order`, `widths` and `scopes`: step t eliminates order[t] and leaves a table over the next widths[t] sites
of `scopes`. Each returns the work, the sum of the tables' sizes, or infinity as soon as it passes `most_width` or
`most_work` or fills `scopes`.
"""

import numpy as np
from numba import int64

from spinscape.kernels.bits import GOLDEN
from spinscape.kernels.jit import lean_kernel, subroutine

_UNSEEN, _ELIMINATED, _IN_FRONT = 0, 1, 2
_NEVER = 1 << 62
FILL = 64
STRICT = 1 << 16


@lean_kernel
def list_terms(term_starts: np.ndarray, term_sites: np.ndarray, starts: np.ndarray, terms: np.ndarray) -> None:
    """Fill in the terms that each site belongs to, in CSR form. `starts` comes as size + 2 zeros."""
    for site in term_sites:
        starts[site + 2] += 1
    for site in range(len(starts) - 2):
        starts[site + 2] += starts[site + 1]
    for term in range(len(term_starts) - 1):
        for member in range(term_starts[term], term_starts[term + 1]):
            terms[starts[term_sites[member] + 1]] = term
            starts[term_sites[member] + 1] += 1


@lean_kernel
def join_terms(couplings: tuple, terms: tuple, incidence: tuple, graph: tuple, listed_for: np.ndarray) -> None:
    """Fill in the graph in which two sites are neighbours if they share a coupling or a term."""
    starts, neighbours = graph
    count = 0
    for site in range(len(starts) - 1):
        listed_for[site] = site + 1
        for entry in range(couplings[0][site], couplings[0][site + 1]):
            neighbours[count], listed_for[couplings[1][entry]] = couplings[1][entry], site + 1
            count += 1
        for entry in range(incidence[0][site], incidence[0][site + 1]):
            term = incidence[1][entry]
            for member in range(terms[0][term], terms[0][term + 1]):
                if listed_for[terms[1][member]] != site + 1:
                    neighbours[count], listed_for[terms[1][member]] = terms[1][member], site + 1
                    count += 1
        starts[site + 1] = count


def sweep_order(graph: tuple, first: int, most_width: int, most_work: float, plan: tuple) -> float:
    """Advance a front through the graph from site `first`, always by the site that adds the fewest sites to it.

    This suits chains, strips and grids, and on a wide graph it gives up after a few steps, having touched no more.
    """
    return _sweep(graph, first, most_work, plan, np.zeros(len(plan[0]), np.uint8), np.empty(most_width, np.int32))


@lean_kernel
def _sweep(graph: tuple, first: int, most_work: float, plan: tuple, marks: np.ndarray, front: np.ndarray) -> float:
    """A site in the front is marked with _IN_FRONT plus the number of its unseen neighbours."""
    starts, neighbours = graph
    order, widths, scopes = plan
    size = len(order)
    width, written, work = 0, 0, 0.0
    for step in range(size):
        if width:
            chosen = 0
            for place in range(1, width):
                if marks[front[place]] < marks[front[chosen]]:
                    chosen = place
            site = front[chosen]
            width -= 1
            for place in range(chosen, width):
                front[place] = front[place + 1]
        else:
            while marks[first] != _UNSEEN:
                first = (first + 1) % size
            site = np.int32(first)
        marks[site] = _ELIMINATED
        for entry in range(starts[site], starts[site + 1]):
            joining = neighbours[entry]
            if marks[joining] != _UNSEEN:
                continue
            mark = _IN_FRONT
            for beyond in range(starts[joining], starts[joining + 1]):
                mark += marks[neighbours[beyond]] == _UNSEEN
                marks[neighbours[beyond]] -= marks[neighbours[beyond]] > _IN_FRONT
            if width == len(front) or mark > 255:
                return np.inf
            front[width], marks[joining] = joining, mark
            width += 1
        work += 1 << width
        if work > most_work or written + width > len(scopes):
            return np.inf
        order[step], widths[step] = site, width
        for place in range(width):
            scopes[written + place] = front[place]
        written += width
    return work


@subroutine
def _slot(pairs: np.ndarray, one: int, other: int) -> int:
    """Where a pair of sites is in an open hash table; or if it is not, minus one minus where it would go."""
    key = min(one, other) << 31 | max(one, other)
    slot = int64(np.uint64(key) * GOLDEN >> np.uint64(24)) & (len(pairs) - 1)
    while pairs[slot] != key:
        if not pairs[slot]:
            return -1 - slot
        slot = (slot + 1) & (len(pairs) - 1)
    return slot


@subroutine
def _join(one: int, other: int, pairs: np.ndarray, lists: np.ndarray, degrees: np.ndarray, used: int) -> int:
    """Make two sites neighbours unless they are. Returns the rows of `lists` that are then in use."""
    slot = _slot(pairs, one, other)
    if slot >= 0:
        return used
    pairs[-1 - slot] = min(one, other) << 31 | max(one, other)
    for row in range(used, used + 2):
        lists[row, 0], lists[row, 1], lists[one, 1] = other, lists[one, 1], row
        degrees[one] += 1
        one, other = other, one
    return used + 2


@subroutine
def _list_neighbours(site: int, lists: np.ndarray, degrees: np.ndarray, found: np.ndarray) -> None:
    """Write the remaining neighbours in ascending order, and unlink the eliminated ones, whose degree is -1."""
    row, count = site, 0
    while count < degrees[site]:
        following = lists[row, 1]
        other = lists[following, 0]
        if degrees[other] < 0:
            lists[row, 1] = lists[following, 1]
            continue
        place = count
        while place and found[place - 1] > other:
            found[place] = found[place - 1]
            place -= 1
        found[place], row, count = other, following, count + 1


def greedy_order(graph: tuple, delays: np.ndarray, most_width: int, most_work: float, plan: tuple, room: int) -> float:
    """Always eliminate the site with the least sum of its delay and FILL for each new pair of neighbours it joins.

    Delays below FILL only break ties, which suits trees and irregular graphs. Multiples of STRICT dictate the order.
    Returns -1 if the graph grows beyond `room` edges, a power of two.
    """
    size = len(plan[0])
    # Rows are (neighbour, next row); the first `size` are the heads of the sites' lists.
    pairs, lists = np.zeros(2 * room, np.int64), np.zeros((size + 2 * room, 2), np.int32)
    # A tournament over the sites' keys: that sum, then the site itself.
    keys = np.empty(2 * size, np.int64)
    return _greedy(graph, delays, most_width, most_work, plan, (pairs, lists, keys, *np.zeros((3, size), np.int32)))


@lean_kernel
def _greedy(graph: tuple, delays: np.ndarray, most_width: int, most_work: float, plan: tuple, scratch: tuple) -> float:
    starts, neighbours = graph
    order, widths, scopes = plan
    pairs, lists, keys, degrees, changed, around = scratch
    size = used = len(order)
    for site in range(size):
        keys[site], keys[size + site], changed[site] = _NEVER, _NEVER, site
        for entry in range(starts[site], starts[site + 1]):
            used = _join(site, int64(neighbours[entry]), pairs, lists, degrees, used)

    stale, written, work = size, 0, 0.0
    for step in range(size):
        for index in range(stale):
            site, key = int64(changed[index]), _NEVER
            if 0 <= degrees[site] <= most_width:
                _list_neighbours(site, lists, degrees, around)
                fill = 0
                for place in range(degrees[site]):
                    for earlier in range(place):
                        fill += _slot(pairs, int64(around[place]), int64(around[earlier])) < 0
                key = (FILL * fill + delays[site]) << 31 | site
            node = size + site
            keys[node] = key
            while node > 1:
                node >>= 1
                keys[node] = min(keys[2 * node], keys[2 * node + 1])

        if keys[1] == _NEVER:
            return np.inf
        site = keys[1] & (1 << 31) - 1
        width = int64(degrees[site])
        work += 1 << width
        if work > most_work or written + width > len(scopes):
            return np.inf
        if used + width * width > len(lists):
            return -1.0
        _list_neighbours(site, lists, degrees, changed)
        order[step], widths[step], degrees[site] = site, width, -1
        for place in range(width):
            scopes[written + place] = changed[place]
            degrees[changed[place]] -= 1
            for earlier in range(place):
                used = _join(int64(changed[place]), int64(changed[earlier]), pairs, lists, degrees, used)
        changed[width], stale, written = site, width + 1, written + width
    return work


@lean_kernel
def stack_order(plan: tuple, stacked: tuple, scratch: tuple) -> int:
    """Copy a plan in an order in which each step's tables are the latest ones made. Returns the most entries held.

    That is a postorder of the elimination tree, in which a step's parent is the first later step in its scope.
    `scratch` is five arrays of size + 1 zeros.
    """
    order, widths, scopes = plan
    size = len(order)
    # For each step, and a root above all: the steps and scope entries below it, and the entries of its own inputs.
    step_of, parents, steps, entries, held = scratch
    for step in range(size):
        step_of[order[step]] = step
    read = 0
    for step in range(size):
        parent, width = size, int64(widths[step])
        for place in range(width):
            parent = min(parent, step_of[scopes[read + place]])
        parents[step], read = parent, read + width
        steps[parent] += steps[step] + 1
        entries[parent] += entries[step] + width
        held[parent] += 1 << width

    # From the root down, each of those three becomes the position at which the step's remaining children end.
    most = 0
    for step in range(size - 1, -1, -1):
        parent, width = parents[step], int64(widths[step])
        position, written, read = steps[parent] - 1, entries[parent] - width, read - width
        steps[parent], entries[parent] = position - steps[step], written - entries[step]
        held[parent] -= 1 << width
        steps[step], entries[step], held[step] = position, written, held[step] + held[parent]
        most = max(most, held[step] + (1 << width))
        stacked[0][position], stacked[1][position] = order[step], width
        for place in range(width):
            stacked[2][written + place] = scopes[read + place]
    return most
