"""Presolve's kernels: taking out sites whose best value follows from at most three neighbours, and putting them back.

A *rule* is a row (site, a, b, c) with a truth table: the site is up if bit `a + 2 b + 4 c` of the table is set, where
a, b and c stand for those sites' bits. Places that the table ignores hold the site itself.
"""

import numpy as np

from spinscape.kernels.bits import ALL, NONE
from spinscape.kernels.jit import lean_kernel, subroutine

FREE, PINNED, FORCED_DOWN, FORCED_UP, GONE = range(5)
"""A site's status. Pinned sites stay, as members of higher-order terms must; forced ones are fixed as told."""

_QUEUED = -1
# These two caps keep the work linear around hubs. A coupling that the search misses is just held twice.
_LONGEST_SEARCH = 64
_MOST_MOVED = 16
_CANCELLED = 2.0**-50


@lean_kernel
def removable_share(linear: np.ndarray, couplings: tuple, cubic: bool) -> float:
    """The share of sites that their field or degree lets go at once, from a sample of at most 1,024."""
    starts, _, weights = couplings
    samples = min(len(linear), 1024)
    removable = 0
    for sample in range(samples):
        # A prime stride, so that the sample does not fall in step with a lattice.
        site = sample * 2654435761 % len(linear)
        margin = abs(linear[site])
        low_degree = starts[site + 1] - starts[site] <= (3 if cubic or margin == 0 else 2)
        for entry in range(starts[site], starts[site + 1]):
            margin -= abs(weights[entry])
            if margin < 0:
                break
        removable += low_degree or margin >= 0
    return removable / samples


@subroutine
def _link(edge: int, ends: np.ndarray, links: np.ndarray, degrees: np.ndarray) -> None:
    for half in range(2 * edge, 2 * edge + 2):
        head = len(ends) + ends[half]
        links[half, 0], links[half, 1] = head, links[head, 1]
        links[links[head, 1], 0] = half
        links[head, 1] = half
        degrees[ends[half]] += 1


@subroutine
def _unlink(edge: int, ends: np.ndarray, links: np.ndarray, degrees: np.ndarray) -> None:
    for half in range(2 * edge, 2 * edge + 2):
        links[links[half, 0], 1] = links[half, 1]
        links[links[half, 1], 0] = links[half, 0]
        degrees[ends[half]] -= 1


@subroutine
def _couple(
    one: int, other: int, weight: float, spare: int, ends: np.ndarray, weights: np.ndarray, links: np.ndarray,
    degrees: np.ndarray,
) -> float:  # fmt: skip
    """Add to the coupling of two sites, using the edge `spare` if they have none. Returns what was rounded."""
    if degrees[one] > degrees[other]:
        one, other = other, one
    half = links[len(ends) + one, 1]
    for _ in range(min(degrees[one], _LONGEST_SEARCH)):
        if ends[half ^ 1] == other:
            weights[half >> 1] += weight
            rounded = abs(weights[half >> 1]) + 4 * abs(weight)
            if abs(weights[half >> 1]) <= _CANCELLED * abs(weight):
                weights[half >> 1] = 0.0
                _unlink(half >> 1, ends, links, degrees)
            return rounded
        half = links[half, 1]
    ends[2 * spare], ends[2 * spare + 1], weights[spare] = one, other, weight
    _link(spare, ends, links, degrees)
    return 0.0


@subroutine
def _minimise_star(field: float, pulls: np.ndarray, expansion: np.ndarray) -> int:
    """The truth table of the best s in s (field + pulls . neighbours), for three neighbours.

    `expansion[m]` becomes the coefficient, in that minimum, of the product of the neighbours in the bit mask m.
    """
    table = 0
    for state in range(8):
        local = field
        for place in range(3):
            local += pulls[place] * (2 * (state >> place & 1) - 1)
        table |= (local < 0) << state
        expansion[state] = -abs(local) / 8
    for place in range(3):
        for state in range(8):
            if state >> place & 1:
                down, up = expansion[state ^ 1 << place], expansion[state]
                expansion[state ^ 1 << place], expansion[state] = up + down, up - down
    return table


def peeling_scratch(size: int, edges: int) -> tuple[np.ndarray, ...]:
    # Couplings can be held twice, so a site may have more of them than there are sites; `peel` then leaves it.
    around = np.empty(size + 3, np.int64), np.empty(size + 3, np.int64), np.empty(size + 3)
    return np.empty((2 * edges + size, 2), np.int32), *np.zeros((3, size), np.int32), *around, np.empty(8)


@lean_kernel
def peel(
    fields: np.ndarray, ends: np.ndarray, weights: np.ndarray, status: np.ndarray, cubic: bool, rules: np.ndarray,
    tables: np.ndarray, triples: np.ndarray, scratch: tuple,
) -> tuple[int, float, float]:  # fmt: skip
    """Remove sites in place until none can go. Returns the number of rules written, the energy taken out, and a sum
    over all that was rounded: times the machine epsilon, it bounds the change to any energy, that constant aside.

    Edge e joins ends[2e] and ends[2e + 1], and a weight of zero marks it unused. Each site has a circular list of its
    half-edges, whose head is row len(ends) + site of `links` (previous, next). No removal adds more edges than it
    frees. With `cubic`, `triples[r]` is the weight of the three-body term that rule r leaves on its neighbours.
    """
    size = len(fields)
    # Patience is the changes around a site that may pass before it is looked at again: more than none only for hubs.
    links, degrees, queue, patience, near, edges, pulls, expansion = scratch
    for site in range(size):
        links[len(ends) + site, 0] = links[len(ends) + site, 1] = len(ends) + site
        # Last first, since auxiliary variables, which make the best stars, usually come last.
        queue[site], patience[site] = size - 1 - site, _QUEUED
    for edge in range(len(weights)):
        if weights[edge] != 0:
            _link(edge, ends, links, degrees)

    removed, constant, rounded, taken, added = 0, 0.0, 0.0, 0, size
    while taken < added:
        site = queue[taken % size]
        taken += 1
        degree, field = degrees[site], fields[site]
        patience[site] = degree >> 4
        if status[site] == PINNED or degree > size:
            continue
        for place in range(3):
            near[place], pulls[place] = site, 0.0
        strongest, largest, rest = -1, abs(field), 0.0
        half = links[len(ends) + site, 1]
        for place in range(degree):
            near[place], edges[place], pulls[place] = ends[half ^ 1], half >> 1, weights[half >> 1]
            rest += min(largest, abs(pulls[place]))
            if abs(pulls[place]) > largest:
                strongest, largest = place, abs(pulls[place])
            half = links[half, 1]

        # A site that is fixed, or follows one neighbour, is `sign` times that leader. Otherwise it is a star.
        sign, leader, table = 0.0, -1, 0
        if status[site] != FREE or (largest >= rest and strongest < 0):
            up = field < 0 if status[site] == FREE else status[site] == FORCED_UP
            sign, table = (1.0, 0xFF) if up else (-1.0, 0)
        elif largest >= rest and degree <= _MOST_MOVED:
            leader = near[strongest]
            sign, table = (1.0, 0xAA) if pulls[strongest] < 0 else (-1.0, 0x55)
        elif degree > 3 or (degree == 3 and (near[0] == near[1] or near[0] == near[2] or near[1] == near[2])):
            continue
        else:
            table = _minimise_star(field, pulls, expansion)
            if expansion[7] != 0 and not cubic:
                continue

        for place in range(degree):
            weights[edges[place]] = 0.0
            _unlink(edges[place], ends, links, degrees)
        rounded += degree * rest if sign else 16 * (largest + rest)
        if leader >= 0:
            fields[leader] += sign * field
            rounded += abs(fields[leader])
        else:
            constant += sign * field if sign else expansion[0]
        for place in range(degree):
            one, other, weight = near[place], leader, sign * pulls[place]
            if not sign:
                after = (place + 1) % 3
                fields[one] += expansion[1 << place]
                other, weight = near[after], expansion[1 << place | 1 << after]
                if expansion[7] != 0 and status[one] == FREE:
                    status[one] = PINNED
            if other < 0:
                fields[one] += weight
            elif other == one:
                constant += weight
            elif weight != 0 and other != site:
                rounded += _couple(np.int64(one), np.int64(other), weight, edges[place], ends, weights, links, degrees)
            rounded += abs(fields[one])
            if patience[one] == 0:
                queue[added % size] = one
                added += 1
            patience[one] = max(patience[one] - 1, _QUEUED)

        status[site] = GONE
        rules[removed, 0], tables[removed] = site, table
        for place in range(3):
            rules[removed, 1 + place] = near[place] if not sign else site if leader < 0 else leader
        if cubic:
            triples[removed] = 0.0 if sign else expansion[7]
        removed += 1
    return removed, constant, rounded


@lean_kernel
def apply_rules(words: np.ndarray, rules: np.ndarray, tables: np.ndarray) -> None:
    """Fill in the removed sites of 64 states, `words` (size,), the last removed first."""
    for rule in range(len(rules) - 1, -1, -1):
        a, b, c = words[rules[rule, 1]], words[rules[rule, 2]], words[rules[rule, 3]]
        word = NONE
        for state in range(8):
            lanes = (a if state & 1 else ~a) & (b if state & 2 else ~b) & (c if state & 4 else ~c)
            word |= lanes & (ALL if tables[rule] >> state & 1 else NONE)
        words[rules[rule, 0]] = word
