"""The cycle bound, for sparse models: the linear programme over all odd-cycle inequalities.

It is solved by the proximal point method, with one pass of Hildreth's projections a step. Only cuts with a multiplier
are kept, which are about as many as the edges, and each round looks for more.
"""

import itertools
import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse

from spinscape.exact.bounds.base import Relaxation
from spinscape.exact.bounds.cuts import Cuts
from spinscape.exact.bounds.edges import Edges, Merging
from spinscape.exact.bounds.odd_cycles import Graph, violated_cycles
from spinscape.exact.costs import Work
from spinscape.kernels.jit import lean_kernel
from spinscape.kernels.libraries import load_module
from spinscape.runtime.run import Run

# The step times the mean weight. Short steps find the right cuts soonest, and long ones then settle the multipliers.
_FIRST_STEP, _LAST_STEP, _GROWTH = 0.8, 4.0, 1.1
_FEWEST_PASSES, _MOST_PASSES = 6, 30
# Triangles and squares give nearly all of the bound on annealer graphs, so the first rounds look no further. Then the
# rounds take turns to look four times as far, from a share of the sites: a 3-D glass needs cycles of dozens of edges.
_NEAR_ROUNDS, _NEAR_REACH, _LEVELS, _HOP = 12, 80, 5, 0.25
# With many neighbours, the nearest search has to pass through some of them: that halves the gap on Zephyr.
_REACH_PER_NEIGHBOUR = 10
_LEAST_VIOLATION = 0.005
# Cuts within a region of about this many edges are projected beside those of other regions.
_REGION_EDGES = 16_000
_SECONDS_PER_LITERAL, _SECONDS_PER_LOOK, _SECONDS_PER_EDGE, _SECONDS_PER_ROUND = 3e-9, 1.3e-8, 1e-7, 4e-4
BYTES_PER_EDGE = 500


def cycle_seconds(edges: int) -> float:
    """About how long the rounds take that it needs to pass the simplest bounds."""
    return 4 * (_SECONDS_PER_ROUND + 4 * _SECONDS_PER_EDGE * edges)


class CycleRelaxation(Relaxation):
    name = "cycle inequalities"
    root_gain, node_gain = 0.15, 0.3

    def __init__(self, edges: Edges, bound: float = -math.inf) -> None:
        super().__init__(edges, bound)
        self._cuts, self._products, self._round = Cuts.none(), -np.sign(edges.weights), 0
        self._unit = float(np.abs(edges.weights).sum()) / max(len(edges), 1) or 1.0
        self._reduced, self._reduced_bound = edges.weights, -math.inf

    @property
    def nbytes(self) -> int:
        return 80 * len(self.edges) + 4 * len(self._cuts.literals) + 24 * len(self._cuts)

    def products(self) -> np.ndarray:
        return self._products

    def implied(self, energy: float) -> Merging | None:
        """By reduced cost: a state with the dearer product on an edge lies twice its reduced weight above the bound."""
        edges = self.edges
        fixed = np.flatnonzero(np.ldexp(2 * np.abs(self._reduced), edges.exponent) > energy - self._reduced_bound)
        if not len(fixed):
            return None
        return Merging.of(edges.size, edges.first[fixed], edges.second[fixed], -self._reduced[fixed])

    def branching_pair(self) -> tuple[int, int]:
        edges, cuts = self.edges, self._cuts
        load = np.bincount(cuts.literals >> 1, np.repeat(cuts.multipliers, cuts.lengths), len(edges))
        edge = np.argmax((1.001 - np.abs(self._products)) * (load + np.abs(edges.weights)))
        return int(edges.first[edge]), int(edges.second[edge])

    def merged(self, merging: Merging) -> "CycleRelaxation":
        edges, images, signs = self.edges.merged(merging)
        child, kept = CycleRelaxation(edges, self.bound), images >= 0
        child._products[images[kept]] = (self._products * signs)[kept]
        child._cuts, child._round, child._unit = self._merged_cuts(images, signs, len(edges)), self._round, self._unit
        return child

    def _merged_cuts(self, images: np.ndarray, signs: np.ndarray, count: int) -> Cuts:
        """A literal that is now +1 leaves its cycle. A cycle goes if one is -1, or if it meets an edge twice."""
        cuts = self._cuts.take(np.flatnonzero(self._cuts.multipliers))
        rows, old = np.repeat(np.arange(len(cuts)), cuts.lengths), cuts.literals >> 1
        new, negated = images[old], (cuts.literals & 1) ^ (signs[old] < 0)
        stays = new >= 0
        lengths = np.bincount(rows[stays], minlength=len(cuts))
        useful, met = lengths > 2, np.sort((rows * count + new)[stays])
        useful[rows[~stays & (negated == 1)]] = False
        useful[met[1:][met[1:] == met[:-1]] // max(count, 1)] = False
        merged = Cuts.of(lengths, (2 * new + negated)[stays], lengths - 2)
        return replace(merged, multipliers=cuts.multipliers).take(np.flatnonzero(useful))

    def _tighten(self, run: Run, work: Work) -> None:
        weights, threads = self.edges.weights, run.backend.threads
        limits = self._renew_cuts(run, work)
        cuts, step = self._cuts, min(_FIRST_STEP * _GROWTH ** min(self._round, 100), _LAST_STEP) / self._unit
        *regions, seams = itertools.pairwise(limits)
        point = self._products - step * cuts.reduced(weights)
        for _ in range(min(_FEWEST_PASSES + self._round, _MOST_PASSES)):
            if run.stopped:
                break
            threads.map(lambda region: cuts.project(point, step, *region), regions)
            cuts.project(point, step, *seams)
            _recentre(point, self._products)
            work.seconds -= _SECONDS_PER_LITERAL * len(cuts.literals) + 5e-6
        self._reduced, self._round = cuts.reduced(weights), self._round + 1
        self._reduced_bound = self._record(cuts.constant() - float(np.abs(self._reduced).sum()), cuts.error(weights))

    def _renew_cuts(self, run: Run, work: Work) -> list[int]:
        """Drop idle cuts and add violated ones. Returns where each region's begin, and the seams' begin and end."""
        edges, turn = self.edges, max(0, self._round - _NEAR_ROUNDS)
        near = max(_NEAR_REACH, _REACH_PER_NEIGHBOUR * 2 * len(edges) // edges.size)
        levels = int(np.clip(1 + math.log(4 * len(edges) / near, 4), 1, _LEVELS))
        level = turn % levels
        stride = min(3**level, edges.size)
        roots = np.arange(turn // levels % stride, edges.size, stride)
        reach, hop = near * 4**level, _HOP / 3**level
        found, looked = violated_cycles(self._graph, self._products, roots, reach, hop, _LEAST_VIOLATION, run)
        work.seconds -= _SECONDS_PER_ROUND + _SECONDS_PER_LOOK * looked + _SECONDS_PER_EDGE * len(edges)

        cuts = self._cuts.take(np.flatnonzero(self._cuts.multipliers)).joined(found)
        chosen, (count, of_edges) = cuts.distinct(), self._regions
        regions = np.zeros(len(cuts), np.uint16)
        if count:
            _regions_of_cuts(cuts.starts, cuts.literals, of_edges, count, regions)
        # In order of length, so that the processor foresees where each loop ends.
        keys = (16 * regions + np.minimum(cuts.lengths, 15).astype(np.uint16))[chosen]
        order = np.argsort(keys, kind="stable")
        self._cuts = cuts.take(chosen[order])
        return np.searchsorted(keys[order], 16 * np.arange(count + 2)).tolist()

    @cached_property
    def _graph(self) -> Graph:
        return Graph.of(self.edges.size, self.edges.first, self.edges.second)

    @cached_property
    def _regions(self) -> tuple[int, np.ndarray]:
        """How many there are, whatever the threads, and each edge's: slabs of a breadth-first order of the sites."""
        edges, count = self.edges, min(len(self.edges) // _REGION_EDGES // 2 * 2, 64)
        if not count:
            return 0, np.empty(0, np.uint16)
        pairs = edges.first > 0
        entries = (np.ones(np.count_nonzero(pairs), np.int8), (edges.first[pairs], edges.second[pairs]))
        links = scipy.sparse.csr_array(entries, (edges.size, edges.size))
        places = np.argsort(load_module("scipy.sparse.csgraph").reverse_cuthill_mckee(links))
        return count, (places * count // edges.size).astype(np.uint16)[edges.second]


@lean_kernel
def _recentre(point: np.ndarray, centre: np.ndarray) -> None:
    for edge in range(len(point)):
        clipped = min(max(point[edge], -1.0), 1.0)
        point[edge] += clipped - centre[edge]
        centre[edge] = clipped


@lean_kernel
def _regions_of_cuts(
    starts: np.ndarray, literals: np.ndarray, of_edges: np.ndarray, seam: int, out: np.ndarray
) -> None:
    for cut in range(len(out)):
        region = of_edges[literals[starts[cut]] >> 1]
        for entry in range(starts[cut], starts[cut + 1]):
            if of_edges[literals[entry] >> 1] != region:
                region = seam
        out[cut] = region
