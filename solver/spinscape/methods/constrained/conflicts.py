"""Annealing for the heaviest independent set, by moves that push a node in and its rivals out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from spinscape.constraints.model import ConstrainedModel
from spinscape.kernels.bits import ALL
from spinscape.kernels.intrinsics import lowest_bit
from spinscape.kernels.jit import lean_kernel, subroutine
from spinscape.kernels.lanes import LANES
from spinscape.kernels.vectors import at_most, load, splat
from spinscape.methods.constrained.moves import below, draw, uniform

_TALLY = np.dtype(
    [("weight", "f8"), ("best", "f8"), ("random", "u8")]
    + [(name, "i8") for name in ("move", "work", "allowed", "free", "unsaved")]
)
_INSIDE, _BEST, _IS_FREE, _IS_UNSAVED = range(4)
_FREE, _UNSAVED, _ENTRIES = range(3)
_WORK_A_STEP, _WORK_A_LOOK = 4000, 30
_MOST_PAIRS = 20_000_000
# In units of the mean weight. With equal weights, the largest sets turn up between the first two temperatures.
_HOT, _COLD, _COLD_IF_WEIGHTED, _NOISE = 0.36, 0.2, 0.04, 1e-9
_FIRST_SWEEPS, _GROWTH = 10, 0.1
_FAVOURING_EVERY, _FAVOUR = 3, 0.13


@dataclass(frozen=True, eq=False)
class Conflicts:
    """Take the nodes of most weight of which no two are rivals. Node i's are `rivals[starts[i]:starts[i + 1]]`."""

    starts: np.ndarray
    rivals: np.ndarray
    weights: np.ndarray


def find_conflicts(model: ConstrainedModel) -> Conflicts | None:
    """If the objective is linear, and every row says "at most one of these"."""
    rows, lengths = model.rows, np.diff(model.rows.matrix.indptr).astype(np.int64)
    packing = (rows.matrix.data == 1).all() and (rows.upper == 1).all() and (rows.lower <= 0).all() and rows.hard.all()
    if not (packing and model.is_linear and model.bits.all() and 0 < (lengths**2).sum() <= _MOST_PAIRS):
        return None
    pairs = scipy.sparse.triu(rows.matrix.T @ rows.matrix, 1)
    graph = (pairs + pairs.T).tocsr()
    return Conflicts(graph.indptr, graph.indices, -model.objective.linear)


class ConflictWalker:
    """Cycles of cooling that grow longer. Some favour the nodes that have seldom been in the set, since the best set
    may be made of nodes that look poor.
    """

    stage = "pushing nodes into the set"

    def __init__(self, conflicts: Conflicts, seed: int) -> None:
        size, self._wanted = len(conflicts.weights), conflicts.weights > 0
        wanted = conflicts.weights[self._wanted] if self._wanted.any() else np.ones(1)
        self._starts, self._rivals = np.array(conflicts.starts, np.int64), np.array(conflicts.rivals, np.int32)
        self._weights = np.array([conflicts.weights / wanted.mean()] * 2)
        self._cold = _COLD if np.ptp(wanted) <= _NOISE * wanted.max() else _COLD_IF_WEIGHTED
        self._tally = np.zeros(1, _TALLY)
        self._tally["random"] = seed
        self._flags, self._lists = np.zeros((4, size), np.bool_), np.zeros((3, size), np.int64)
        self._costs = np.full(size + LANES, np.inf)
        self._cycles = self._steps = self._cycle_start = self._cycle_end = 0

    def advance(self, steps: int) -> None:
        graph, last = (self._starts, self._rivals, self._weights), self._steps + steps
        while self._steps < last:
            if self._steps == self._cycle_end:
                self._start_cycle()
            numbers = np.arange(self._steps, min(last, self._cycle_end)) + 1 - self._cycle_start
            temperatures = _HOT * (self._cold / _HOT) ** (numbers / (self._cycle_end - self._cycle_start))
            _search(self._tally, graph, self._costs, self._flags, self._lists, temperatures)
            self._steps += len(numbers)

    @property
    def moves(self) -> int:
        return int(self._tally["move"][0])

    def best(self) -> np.ndarray:
        return self._flags[_BEST].astype(np.int64)

    def current(self) -> np.ndarray:
        return self._flags[_INSIDE].astype(np.int64)

    def _start_cycle(self) -> None:
        size, self._cycles = len(self._wanted), self._cycles + 1
        first = 1 + _FIRST_SWEEPS * (len(self._rivals) + size) // _WORK_A_STEP
        self._cycle_start, self._cycle_end = self._steps, self._steps + max(first, int(_GROWTH * self._steps))
        true, felt = self._weights
        felt[:] = true
        if self._cycles % _FAVOURING_EVERY == 0:
            rarity = -np.log(1 + self._lists[_ENTRIES])
            felt *= np.exp(_FAVOUR * (rarity - rarity.mean()).clip(-2, 2))
        inside = self._flags[_INSIDE]
        graph = scipy.sparse.csr_array((np.ones(len(self._rivals), np.int8), self._rivals, self._starts), (size, size))
        self._costs[:size] = np.where(inside | ~self._wanted, np.inf, graph @ (felt * inside) - felt)


@lean_kernel
def _search(
    tallies: np.ndarray, graph: tuple, costs: np.ndarray, flags: np.ndarray, lists: np.ndarray, temperatures: np.ndarray
) -> None:
    """`costs` holds what the set would lose by each node's entry: infinite for those inside, and those of no worth."""
    tally, size = tallies[0], flags.shape[1]
    for temperature in temperatures:
        tally.allowed += _WORK_A_STEP
        while tally.work < tally.allowed:
            tally.work += _WORK_A_LOOK
            first = max(0, below(tally, size + LANES - 1) - (LANES - 1))
            ready = at_most(load(costs, first), splat(_NOISE - temperature * np.log(uniform(tally))))
            if not ready:
                continue
            later = ready & (ALL << (draw(tally) >> np.uint64(58)))
            node: Any = first + lowest_bit(later if later else ready)
            _push(tally, graph, costs, flags, lists, node)
            while tally.free:
                pick = below(tally, tally.free)
                node = lists[_FREE, pick]
                tally.free -= 1
                lists[_FREE, pick], flags[_IS_FREE, node] = lists[_FREE, tally.free], False
                if costs[node] < -_NOISE:
                    _push(tally, graph, costs, flags, lists, node)
            if tally.weight > tally.best + _NOISE:
                for index in range(tally.unsaved):
                    node = lists[_UNSAVED, index]
                    flags[_BEST, node], flags[_IS_UNSAVED, node] = flags[_INSIDE, node], False
                tally.best, tally.unsaved = tally.weight, 0


@subroutine
def _push(tally: Any, graph: tuple, costs: np.ndarray, flags: np.ndarray, lists: np.ndarray, node: int) -> None:
    """Nodes that now gain by entering are listed as free."""
    starts, rivals, weights = graph
    felt, inside = weights[1, node], flags[_INSIDE]
    for entry in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
        rival = np.uint32(rivals[entry])
        costs[rival] += felt
        if inside[rival]:
            lost = weights[1, rival]
            inside[rival], costs[rival] = False, felt - lost
            tally.weight -= weights[0, rival]
            tally.work += starts[rival + 1] - starts[rival]
            _note(tally, flags, lists, np.int64(rival))
            for further in range(np.uint64(starts[rival]), np.uint64(starts[rival + 1])):
                other = np.uint32(rivals[further])
                cost = costs[other] - lost
                costs[other] = cost
                if cost < -_NOISE and not flags[_IS_FREE, other]:
                    lists[_FREE, tally.free], flags[_IS_FREE, other] = other, True
                    tally.free += 1
    inside[node], costs[node] = True, np.inf
    tally.weight += weights[0, node]
    tally.work += starts[node + 1] - starts[node]
    tally.move += 1
    lists[_ENTRIES, node] += 1
    _note(tally, flags, lists, node)


@subroutine
def _note(tally: Any, flags: np.ndarray, lists: np.ndarray, node: int) -> None:
    if not flags[_IS_UNSAVED, node]:
        lists[_UNSAVED, tally.unsaved], flags[_IS_UNSAVED, node] = node, True
        tally.unsaved += 1
