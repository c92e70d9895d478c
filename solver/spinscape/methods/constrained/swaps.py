"""Tabu search over every swap of one bit for another, for dense objectives under a few rows, as in a portfolio.

Bits with the same coefficients in the rows form a class. What a swap does to the rows depends only on the two
classes, so all swaps can be compared in vectors, a thousand times as fast as chains try them one by one.
"""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from spinscape.kernels.intrinsics import least
from spinscape.kernels.jit import kernel, subroutine
from spinscape.kernels.vectors import STRIP, less, load_strip, splat_strip, where
from spinscape.methods.constrained.best import Best
from spinscape.methods.constrained.layout import BIT, IDLE, PLAIN, Layout
from spinscape.methods.constrained.moves import TALLY, below, soft_cost, violation
from spinscape.methods.constrained.rounds import share_out
from spinscape.runtime.run import Run

STAGE = "tabu search over swaps"
_SIZES, _MOST_ROWS, _MOST_CLASSES, _LEAST_DENSITY, _MOST_ENTRIES = (24, 2000), 6, 6, 0.15, 3e7
# A move compares this many of the set bits with all the others. A job compares this many pairs, in about 10 ms.
_MOST_LEAVING, _PAIRS_A_JOB, _PAIRS_A_STEP = 32, 6e7, 3e4


class Block(NamedTuple):
    """Bits that share rows, class by class, with each class filled up to whole vectors."""

    variables: np.ndarray
    """-1 in the filling."""
    class_starts: np.ndarray
    columns: np.ndarray
    """Each class's coefficients, and then zeros for no bit at all."""
    rows: np.ndarray
    pairs: np.ndarray
    """The couplings over `unit`, and then a row of zeros."""
    swap_pairs: np.ndarray
    """The same, but -inf between twins, whose swaps would lead nowhere at no cost and so fill every move."""
    twins: np.ndarray
    """The first bit with the same couplings as each, as the units of one asset have."""
    unit: float


def find_blocks(layout: Layout) -> list[Block]:
    """The parts of the model that suit this search, if they hold most of it."""
    model, roles, blocks = layout.model, layout.variables["role"], []
    quadratic = len(model.objective.couplings) >= model.size and not len(model.objective.terms)
    if not quadratic or len(model.rows.products) or not np.isin(roles, (BIT, IDLE)).all():
        return []
    matrix, pairs = model.rows.matrix, model.objective.couplings.matrix()
    parts = connected_components(scipy.sparse.block_array([[None, matrix.T != 0], [matrix != 0, None]]))[1]
    sizes = np.bincount(parts[: model.size], roles == BIT)
    suited = np.flatnonzero((sizes >= _SIZES[0]) & (sizes <= _SIZES[1]))
    for part in suited if np.square(sizes[suited]).sum() <= _MOST_ENTRIES else ():
        bits = np.flatnonzero((parts[: model.size] == part) & (roles == BIT))
        rows, within = np.flatnonzero(parts[model.size :] == part), pairs[bits][:, bits]
        if len(rows) > _MOST_ROWS or within.nnz < _LEAST_DENSITY * len(bits) ** 2:
            continue
        columns, classes = np.unique(matrix[rows][:, bits].toarray().T, axis=0, return_inverse=True)
        if len(columns) <= _MOST_CLASSES:
            blocks.append(_block(bits, classes.ravel(), columns, rows, within))
    return blocks if 2 * sum((block.variables >= 0).sum() for block in blocks) > model.size else []


def _block(bits: np.ndarray, classes: np.ndarray, columns: np.ndarray, rows: np.ndarray, within: Any) -> Block:
    starts = np.cumsum([0, *-(-np.bincount(classes) // STRIP) * STRIP])
    places, variables = np.empty(len(bits), np.int64), np.full(starts[-1], -1)
    for number, start in enumerate(starts[:-1]):
        places[classes == number] = start + np.arange(np.count_nonzero(classes == number))
    pairs, unit = np.zeros((starts[-1] + 1, starts[-1]), np.float32), float(np.abs(within.data).max())
    variables[places], pairs[np.ix_(places, places)] = bits, within.toarray() / unit
    probe = np.random.default_rng(0).random(starts[-1])
    others = (pairs[:-1] @ probe)[:, None] - pairs[:-1] * probe
    alike = np.vstack([np.abs(others - others.T) < 1e-10, np.zeros(len(probe), np.bool_)])
    twins, swap_pairs = np.append(alike[:-1].argmax(axis=1), len(probe)), np.where(alike, -np.inf, pairs)
    return Block(variables, starts, np.vstack([columns, np.zeros(len(rows))]), rows, pairs, swap_pairs, twins, unit)


class SwapSearch:
    """Each job shakes one block of the best state and searches it, while the other blocks stand still."""

    def __init__(self, best: Best, run: Run, walkers: int, layout: Layout, blocks: list[Block]) -> None:
        self._best, self._run, self._walkers, self._layout = best, run, walkers, layout
        self._blocks, self._pairs = itertools.cycle(blocks), best.model.objective.couplings.matrix()
        self.threads, self.rounds, self.steps_made = run.backend.threads.count, 0, 0

    def chunks(self) -> Iterator[bool]:
        best, run, layout = self._best, self._run, self._layout
        while True:
            self.rounds, self.steps_made = self.rounds + 1, self.steps_made + int(_PAIRS_A_JOB / _PAIRS_A_STEP)
            if best.feasible:
                start = np.where(layout.variables["role"] == IDLE, 0, best.values)
                fields = best.model.objective.linear + self._pairs @ start
                activities = best.model.rows.matrix @ start
                jobs = [(next(self._blocks), start.copy(), run.seed()) for _ in range(self._walkers)]
                share_out(run, self.threads, jobs, partial(self._search, fields, activities))
                for block, found, _ in jobs:
                    bits, merged = block.variables[block.variables >= 0], best.values.copy()
                    if (found[bits] != merged[bits]).any():
                        merged[bits] = found[bits]
                        best.offer(layout.completed(merged), STAGE)
                run.count(int(len(jobs) * _PAIRS_A_JOB))
                best.show(STAGE, lambda: best.values)
            yield True

    def conclude(self) -> None:
        """Every round has offered what it found."""

    def _search(self, fields: np.ndarray, activities: np.ndarray, job: tuple[Block, np.ndarray, int]) -> None:
        block, values, seed = job
        real, rows, tally = block.variables >= 0, self._layout.rows[block.rows], np.zeros(1, TALLY)
        rows["activity"], tally["random"] = activities[block.rows], seed
        slopes = np.where(real, np.clip(fields[block.variables] / block.unit, -1e30, 1e30), np.inf)
        bits = _search(
            block,
            rows,
            self._layout.shared.tables,
            real & (values[block.variables] > 0),
            slopes.astype(np.float32),
            tally,
        )
        values[block.variables[real]] = bits[real]


@subroutine
def _price_swaps(block: Block, rows: np.ndarray, tables: np.ndarray, prices: np.ndarray) -> None:
    """What it costs in the rows to trade a bit of one class for one of another. Infinite if that breaks one."""
    for leaving in range(len(prices)):
        for entering in range(len(prices)):
            price = 0.0 if min(leaving, entering) < len(prices) - 1 else np.inf
            for number, row in enumerate(rows):
                new = row.activity + block.columns[entering, number] - block.columns[leaving, number]
                if violation(row, new):
                    price = np.inf
                elif row.kind != PLAIN:
                    price += (soft_cost(row, new, tables) - soft_cost(row, row.activity, tables)) / block.unit
            prices[leaving, entering] = price


@subroutine
def _cheapest_entry(block: Block, offers: np.ndarray, leaving: int, entering_class: int) -> float:
    lowest, row = splat_strip(np.float32(np.inf)), leaving * len(offers)
    for start in range(block.class_starts[entering_class], block.class_starts[entering_class + 1], STRIP):
        costs = load_strip(offers, start) - load_strip(block.swap_pairs, row + start)
        lowest = where(less(costs, lowest), costs, lowest)
    return least(lowest)


@kernel
def _search(
    block: Block, rows: np.ndarray, tables: np.ndarray, bits: np.ndarray, fields: np.ndarray, tallies: np.ndarray
) -> np.ndarray:
    """The best bits that it sees. Number `none` stands for no bit, so that a swap may also just set or clear one."""
    tally, none, last_class = tallies[0], len(bits), len(block.columns) - 1
    class_of = np.searchsorted(block.class_starts, np.arange(none + 1), side="right") - 1
    prices, offers = np.empty((last_class + 1, last_class + 1)), np.empty(none, np.float32)
    free_at, members, best = np.zeros((2, none + 1), np.int32), np.empty(none + 1, np.int64), bits.copy()
    energy = lowest = 0.0
    work = move = 0
    shakes, tenure = below(tally, bits.sum() + 1), 3 + below(tally, 20)
    _price_swaps(block, rows, tables, prices)
    while work < _PAIRS_A_JOB:
        move, count = move + 1, 0
        for bit in range(none):
            offers[bit] = fields[bit] if not bits[bit] and free_at[0, block.twins[bit]] <= move else np.inf
            members[count] = bit
            count += bits[bit] and free_at[1, block.twins[bit]] <= move
        first, tried = below(tally, count), 1 if move <= shakes else _MOST_LEAVING
        cheapest, leaving, entering_class = np.inf, none, last_class
        for place in range(min(count, tried) + (move > shakes)):
            bit = members[(first + place) % count] if place < min(count, tried) else none
            for other in range(last_class + 1):
                cost = prices[class_of[bit], other] - (fields[bit] if bit < none else 0.0)
                if cost < np.inf and other < last_class:
                    cost += _cheapest_entry(block, offers, bit, other)
                if cost < cheapest:
                    cheapest, leaving, entering_class = cost, bit, other
        work += (min(count, tried) + 12) * (none + 64)
        if cheapest == np.inf:
            continue
        entering = none
        if entering_class < last_class:
            start, end = block.class_starts[entering_class], block.class_starts[entering_class + 1]
            entering = start + np.argmin(offers[start:end] - block.swap_pairs[leaving, start:end])
            bits[entering] = True
        if leaving < none:
            bits[leaving] = False
        for bit in range(none):
            fields[bit] += block.pairs[entering, bit] - block.pairs[leaving, bit]
        free_at[1, block.twins[entering]] = move + 1 + below(tally, 3 + count // 3)
        free_at[0, block.twins[leaving]] = move + 2 + below(tally, tenure)
        if entering_class != class_of[leaving]:
            for number, row in enumerate(rows):
                row.activity += block.columns[entering_class, number] - block.columns[class_of[leaving], number]
            _price_swaps(block, rows, tables, prices)
        energy += cheapest
        if energy < lowest - 1e-6:
            lowest, best[:] = energy, bits
    return best
