"""Iterated tabu search over exchanges of two items' places (Taillard, 1991; Misevičius, 2012)."""

from typing import Any

import numpy as np

from spinscape.kernels.jit import lean_kernel, subroutine
from spinscape.kernels.macro import macro
from spinscape.methods.constrained.assignment import Assignment
from spinscape.methods.constrained.moves import at, below, uniform

_TALLY = np.dtype(
    [(name, "f8") for name in ("cost", "spell_best", "base", "best")]
    + [(name, "i8") for name in ("move", "spell_end", "patience", "tenure", "failures")]
    + [("random", "u8")]
)
"""A spell is one tabu search. It starts from a shaken copy of the base, which its best state may then replace."""
_NOW, _SPELL_BEST, _BASE, _BEST = range(4)
_PAIRS_A_STEP = 4000


class ExchangeWalker:
    stage = "exchanging places"

    def __init__(self, assignment: Assignment, factors: tuple[np.ndarray, np.ndarray], seed: int) -> None:
        self._assignment, size = assignment, len(assignment.cells)
        self._tally = np.zeros(1, _TALLY)
        self._tally[["spell_best", "base", "best"]], self._tally["random"] = np.inf, seed
        self._places = np.tile(np.random.default_rng(seed).permutation(size), (4, 1))
        self._costs = np.ascontiguousarray(assignment.linear), *map(np.ascontiguousarray, factors)
        self._tables = *np.zeros((2, size, size)), np.zeros((2, size)), np.zeros((size, size), np.int64)

    def advance(self, steps: int) -> None:
        moves = steps * max(1, _PAIRS_A_STEP // len(self._assignment.cells) ** 2)
        _search(self._tally, self._places, self._costs, self._tables, moves)

    @property
    def moves(self) -> int:
        return int(self._tally["move"][0])

    def best(self) -> np.ndarray:
        return self._assignment.values(self._places[_BEST])

    def current(self) -> np.ndarray:
        return self._assignment.values(self._places[_NOW])


@lean_kernel
def _search(tallies: np.ndarray, places: np.ndarray, costs: tuple, tables: tuple, moves: int) -> None:
    """`fields[i, j]` is what item i would cost at item j's place, and `joint[i, j]` what an exchange adds to that."""
    tally, now, size = tallies[0], places[_NOW], places.shape[1]
    fields, joint, scratch, forbidden_until = tables
    for _ in range(moves):
        if tally.move >= tally.spell_end:
            _start_spell(tally, places, costs, tables)
        tally.move += 1
        own, least, one, other = scratch[0], np.inf, np.int64(0), np.int64(1)
        for item in range(size):
            own[item] = fields[item, item]
        record = tally.spell_best - tally.cost - 1e-12 * abs(tally.cost)
        for i in range(at(size)):
            for j in range(i + at(1), at(size)):
                change = fields[i, j] + fields[j, i] - own[i] - own[j] + joint[i, j]
                if change < least:
                    free = min(forbidden_until[i, now[j]], forbidden_until[j, now[i]]) < tally.move
                    # A change of nothing is mostly between two alike items, and would go on for ever.
                    if (free and change != 0) or change < record:
                        least, one, other = change, np.int64(i), np.int64(j)
        if least == np.inf:
            tally.spell_end = tally.move
            continue
        for moved in (one, other):
            forbidden_until[moved, now[moved]] = tally.move + 1 + np.int64(uniform(tally) ** 2 * tally.tenure)
        _exchange(now, costs, tables, one, other)
        tally.cost += least
        if least < record:
            tally.spell_end = tally.move + tally.patience
            _remember(tally, places)


@macro
def _remember(tally: Any, places: np.ndarray) -> None:
    tally.spell_best = tally.cost
    _copy(places, _NOW, _SPELL_BEST)
    if tally.cost < tally.best:
        tally.best = tally.cost
        _copy(places, _NOW, _BEST)


@subroutine
def _copy(places: np.ndarray, source: int, target: int) -> None:
    for item in range(places.shape[1]):
        places[target, item] = places[source, item]


@macro
def _exchange(now: np.ndarray, costs: tuple, tables: tuple, one: Any, other: Any) -> None:
    _, flows, distances = costs
    fields, _, scratch, _ = tables
    size, shift = len(now), scratch[1]
    for factor in range(len(flows)):
        for j in range(size):
            shift[j] = distances[factor, now[j], now[other]] - distances[factor, now[j], now[one]]
        for i in range(size):
            flow = flows[factor, i, one] - flows[factor, i, other]
            if flow:
                row = fields[i]
                for j in range(size):
                    row[j] += flow * shift[j]
    now[one], now[other] = now[other], now[one]
    for i in range(size):
        fields[i, one], fields[i, other] = fields[i, other], fields[i, one]
    _set_joint(now, costs, tables[1], one)
    _set_joint(now, costs, tables[1], other)


@subroutine
def _set_joint(now: np.ndarray, costs: tuple, joint: np.ndarray, item: int) -> None:
    _, flows, distances = costs
    for j in range(len(now)):
        total = 0.0
        for factor in range(len(flows)):
            total += flows[factor, item, j] * (
                distances[factor, now[item], now[j]] + distances[factor, now[j], now[item]]
            )
        joint[item, j] = joint[j, item] = total


@subroutine
def _start_spell(tally: Any, places: np.ndarray, costs: tuple, tables: tuple) -> None:
    """Random flows want long spells and small shakes, and structured ones the opposite, so each spell draws its own."""
    (linear, flows, distances), (fields, joint, _, forbidden_until) = costs, tables
    now, size = places[_NOW], places.shape[1]
    tally.failures = 0 if tally.spell_best < tally.base - 1e-12 * abs(tally.spell_best) else tally.failures + 1
    if not tally.failures or tally.failures > 2 * size:
        tally.base, tally.failures = tally.spell_best, 0
        _copy(places, _SPELL_BEST, _BASE)
    _copy(places, _BASE, _NOW)
    for _ in range(2 * size if tally.failures == 2 * size else 2 + np.int64(0.4 * size * uniform(tally))):
        one, other = below(tally, size), below(tally, size)
        now[one], now[other] = now[other], now[one]
    tally.patience = np.int64(size * 60 ** uniform(tally))
    tally.tenure, tally.spell_end = 2 + np.int64(size * 0.3 * 12 ** uniform(tally)), tally.move + tally.patience
    tally.cost = 0.0
    for i in range(size):
        for j in range(size):
            total = 0.0
            for factor in range(len(flows)):
                for k in range(size):
                    total += flows[factor, i, k] * distances[factor, now[j], now[k]]
            fields[i, j], forbidden_until[i, j] = linear[i, now[j]] + total, 0
        tally.cost += (linear[i, now[i]] + fields[i, i]) / 2
        _set_joint(now, costs, joint, i)
    _remember(tally, places)
