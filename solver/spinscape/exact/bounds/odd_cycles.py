"""Finding violated cycle inequalities by shortest paths (Barahona and Mahjoub, Math. Programming 36, 1986).

Around a cycle the products of neighbouring spins multiply to +1. So if an odd number of a cycle's literals are negated,
they cannot all be +1, and their lengths (1 - literal) / 2 sum to 1 or more. A shorter such cycle is a violated cut.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spinscape.exact.bounds.cuts import Cuts, sign_of
from spinscape.kernels.jit import inline, lean_kernel, subroutine
from spinscape.runtime.run import Run

# Roots are searched in pieces of this many, whatever the number of threads, so that the cuts do not depend on it.
_PIECE, _PIECES_UNCHECKED = 256, 32
_LITERALS_PER_EDGE = 12


@dataclass(frozen=True, eq=False)
class Graph:
    """Edge e joins `first[e]` and `second[e]`. Site i has `edges[starts[i]:starts[i + 1]]`, to those `neighbours`."""

    first: np.ndarray
    second: np.ndarray
    starts: np.ndarray
    neighbours: np.ndarray
    edges: np.ndarray

    @classmethod
    def of(cls, size: int, first: np.ndarray, second: np.ndarray) -> Self:
        ends = np.concatenate([first, second])
        order = np.argsort(ends, kind="stable")
        starts = np.concatenate([[0], np.cumsum(np.bincount(ends, minlength=size))])
        neighbours = np.concatenate([second, first])[order]
        return cls(first, second, starts, neighbours.astype(np.uint32), (order % max(len(first), 1)).astype(np.uint32))

    @property
    def size(self) -> int:
        return len(self.starts) - 1


def violated_cycles(
    graph: Graph, products: np.ndarray, roots: np.ndarray, reach: int, hop: float, least: float, run: Run
) -> tuple[Cuts, int]:
    """For each edge at a root, a short cycle that `products` violate by `least`; and the edges that were looked at.

    The search from one root looks at about `reach` edges. It adds `hop` to each length, to prefer cycles of few edges.
    """
    values, degrees = products[graph.edges].astype(np.float32), np.diff(graph.starts)
    pieces = [roots[first : first + _PIECE] for first in range(0, len(roots), _PIECE)]
    widest = int(degrees.max())

    def search(share: int) -> list[tuple[np.ndarray, np.ndarray, int]]:
        tree, distances = np.full((graph.size, 6), -1, np.int32), np.empty(graph.size, np.float32)
        heap, closings = np.empty(3 * (reach + 2 * widest), np.int64), np.empty((widest, 4), np.int32)
        scratch, found = (tree, distances, heap, closings, np.empty(widest, np.float32)), []
        for whole in pieces[share::shares]:
            piece = whole[:0] if len(pieces) > _PIECES_UNCHECKED and run.stopped else whole
            edges = int(degrees[piece].sum())
            lengths, literals = np.empty(edges, np.int32), np.empty(_LITERALS_PER_EDGE * edges + graph.size, np.uint32)
            count, filled, looked = _search(
                graph.starts,
                graph.neighbours,
                graph.edges,
                values,
                piece,
                reach,
                hop,
                least,
                scratch,
                lengths,
                literals,
            )
            found.append((lengths[:count].copy(), literals[:filled].copy(), looked))
        return found

    shares = min(run.backend.threads.count, len(pieces))
    by_share = run.backend.threads.map(search, range(shares))
    lengths, literals, looked = zip(*(by_share[at % shares][at // shares] for at in range(len(pieces))), strict=True)
    counts = np.concatenate(lengths)
    return Cuts.of(counts, np.concatenate(literals), counts - 2), sum(looked)


# The columns of the search tree: whose search last reached a site, and from where, by which literal, through which of
# the root's edges, over how many edges, and with how many negated literals (mod 2).
_ROOT, _PARENT, _LITERAL, _BRANCH, _DEPTH, _PARITY = range(6)
_UNIT = 1 << 24


@lean_kernel
def _search(
    starts: np.ndarray, neighbours: np.ndarray, edges: np.ndarray, values: np.ndarray, roots: np.ndarray, reach: int,
    hop: float, least: float, scratch: tuple, lengths: np.ndarray, literals: np.ndarray,
) -> tuple[int, int, int]:  # fmt: skip
    """Dijkstra's search from each root. An edge between two of its branches closes a cycle through the root."""
    tree, distances, heap, closings, shortest = scratch
    count = filled = looked = 0
    for root in roots:
        degree = starts[root + 1] - starts[root]
        shortest[:degree] = np.inf
        tree[root, _ROOT], tree[root, _DEPTH], tree[root, _PARITY], distances[root] = root, 0, 0, 0.0
        heap[0], waiting, left = root, 1, reach + 2 * degree
        while waiting and left > 0:
            key = heap[0]
            waiting = _pop(heap, waiting)
            site = np.uint32(key & 0xFFFFFFFF)
            distance, depth, parity = distances[site], tree[site, _DEPTH], tree[site, _PARITY]
            begin, end = starts[site], starts[site + 1]
            # A hub is not passed through: the search from the hub itself finds its cycles.
            if key >> 32 != int(distance * _UNIT) or end - begin > reach + degree:
                continue
            left -= end - begin
            looked += end - begin + 4
            for entry in range(np.uint64(begin), np.uint64(end)):
                other, value = neighbours[entry], values[entry]
                if other == root:
                    continue
                branch = tree[site, _BRANCH] if depth else np.int64(entry) - begin
                reached = tree[other, _ROOT] == root
                if reached and tree[other, _BRANCH] != branch:
                    negated = parity ^ tree[other, _PARITY] ^ 1
                    length = distance + distances[other] + 0.5 - 0.5 * sign_of(negated) * value
                    if length < shortest[branch] and length - hop * (depth + tree[other, _DEPTH]) < 1 - least:
                        # A later path may replace the other site's last edge, but not those before it.
                        shortest[branch], closings[branch, 0] = length, site
                        closings[branch, 1] = 2 * edges[entry] + negated
                        closings[branch, 2], closings[branch, 3] = tree[other, _LITERAL], tree[other, _PARENT]
                further = np.float32(distance + 0.5 - 0.5 * abs(value) + hop)
                if not reached or further < distances[other]:
                    negated = int(value < 0)
                    distances[other], tree[other, _ROOT], tree[other, _PARENT] = further, root, site
                    tree[other, _LITERAL], tree[other, _BRANCH] = 2 * edges[entry] + negated, branch
                    tree[other, _DEPTH], tree[other, _PARITY] = depth + 1, parity ^ negated
                    if further - hop * (depth + 1) < 0.5 and further < 100:
                        waiting = _push(heap, waiting, int(np.float32(further) * _UNIT) << 32 | np.int64(other))
        for branch in range(degree):
            if shortest[branch] < np.inf:
                length = _trace(tree, root, closings[branch], literals[filled:])
                if length:
                    lengths[count], count, filled = length, count + 1, filled + length
    return count, filled, looked


@subroutine
def _trace(tree: np.ndarray, root: int, closing: np.ndarray, literals: np.ndarray) -> int:
    """Write a cycle's literals and count them. Zero if they do not fit, or are not negated an odd number of times."""
    if 2 + tree[closing[0], _DEPTH] + tree[closing[3], _DEPTH] > len(literals):
        return 0
    literals[0], literals[1], length, negated = closing[1], closing[2], 2, closing[1] ^ closing[2]
    for site in (closing[0], closing[3]):
        while site != root:
            literals[length], length, negated = tree[site, _LITERAL], length + 1, negated ^ tree[site, _LITERAL]
            site = tree[site, _PARENT]
    return length if negated & 1 else 0


@inline
def _push(heap: np.ndarray, count: int, key: int) -> int:
    place = count
    while place and heap[(place - 1) >> 1] > key:
        heap[place], place = heap[(place - 1) >> 1], (place - 1) >> 1
    heap[place] = key
    return count + 1


@inline
def _pop(heap: np.ndarray, count: int) -> int:
    key, place, child = heap[count - 1], 0, 1
    while child < count - 1:
        child += heap[child + 1] < heap[child]
        if heap[child] >= key:
            break
        heap[place], place, child = heap[child], child, 2 * child + 1
    heap[place] = key
    return count - 1
