"""Barriers between minima: the disconnectivity tree, and the paths that cross its saddles."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spinscape.analysis import packed
from spinscape.analysis.enumeration import EXACT_LIMIT, Enumeration
from spinscape.analysis.inputs import problem_of, spins_of
from spinscape.analysis.minima import local_minima
from spinscape.analysis.tables import Analysis, StateTable, energy_table, share
from spinscape.analysis.walks import Walker, affordable_walks
from spinscape.energy import energy
from spinscape.options import whole_number
from spinscape.problem import Problem
from spinscape.result import Result
from spinscape.rounding import level_numbers, level_tolerance


@dataclass(frozen=True, eq=False, repr=False)
class BarrierPath(Analysis):
    """A state a row, each one flip from the last: `energy`, `value`, and the index of the variable `flipped` (-1
    at the start).
    """

    problem: Problem
    _start: np.ndarray

    @property
    def saddle(self) -> float:
        """The highest energy on the way."""
        return float(self.table["energy"].max())

    @property
    def barrier(self) -> float:
        """The climb from the start to the saddle. If the path is not exact, a lower one may exist."""
        return self.saddle - float(self.table["energy"][0])

    def state(self, step: int) -> np.ndarray:
        """The state after `step` flips, in the problem's variable type and order.

        Args:
            step: From 0, the start.
        """
        flipped = self.table["flipped"].to_numpy()[1 : self._position(step) + 1]
        odd = np.bincount(flipped, minlength=len(self._start)) % 2 == 1
        return self.problem.values_of(np.where(odd, -self._start, self._start))


@dataclass(frozen=True, eq=False, repr=False)
class BarrierTree(StateTable):
    """Minima as in `local_minima`, with the row of the deeper minimum whose valley each one first `joins`, the
    energy of the `saddle` at which it does, and the `barrier` up to that. The first row joins none: -1 and NaN.

    If the tree is not exact, saddles and barriers are upper estimates.
    """

    _routes: "_Routes | None" = None

    def saddles(self) -> np.ndarray:
        """For each pair of minima, the energy to which a path between them has to climb."""
        matrix = np.diag(self.table["energy"])
        for row, deeper, saddle in self.table[["joins", "saddle"]][1:].itertuples():
            matrix[row, :row] = matrix[:row, row] = np.maximum(matrix[deeper, :row], saddle)
        return matrix

    def escape(self, row: int) -> int:
        """The row, among those on the lowest level, that a minimum reaches with the least climb.

        Of two mirror images, one is as a rule much easier to reach than the other.

        Args:
            row: The minimum to start from. One on the lowest level gives itself.

        Example:
            >>> import spinscape as ss
            >>> tree = barrier_tree(ss.generate("complete", 12, seed=3, couplings="gaussian"))
            >>> tree.path(2, tree.escape(2)).barrier <= tree.path(2, 0).barrier
            True
        """
        lowest = np.count_nonzero(
            level_numbers(self.table["energy"].to_numpy(), self.problem.unconstrained_model()) == 0
        )
        return int(self.saddles()[self._position(row), :lowest].argmin())

    def path(self, start: int, end: int) -> BarrierPath:
        """A path between the minima in two rows that climbs no higher than the tree says.

        Args:
            start: The row of the first minimum.
            end: The row of the last.
        """
        ends = self.state(start), self.state(end)
        if self._routes is None:
            return barrier_path(self.problem, *ends)
        return _greedy_path(self.problem, self._routes.stops(start, end))


def barrier_path(problem: Problem, start: Any, end: Any) -> BarrierPath:
    """The path of single flips between two states whose highest energy is lowest.

    Up to `EXACT_LIMIT` variables it is exact, and the shortest such path. Beyond, it flips only the variables that
    differ, cheapest first, and its barrier is an upper estimate.

    Args:
        problem: Any problem without constraints.
        start: A state, as for `Problem.energy`.
        end: Another.

    Example:
        >>> import spinscape as ss
        >>> ring = ss.Problem.from_ising([], {(0, 1): -1, (1, 2): -1, (2, 3): -1, (0, 3): -1})
        >>> barrier_path(ring, [1, 1, 1, 1], [-1, -1, -1, -1]).barrier
        4.0
    """
    problem = problem_of(problem)
    ends = [spins_of(problem, start), spins_of(problem, end)]
    if problem.num_variables > EXACT_LIMIT:
        return _greedy_path(problem, ends)
    every = Enumeration(problem.unconstrained_model())
    states = every.lowest_path(*(int(packed.pack(spins)[0]) for spins in ends))
    flipped = np.bitwise_count((states[1:] ^ states[:-1]) - 1).astype(np.int64)
    table = energy_table(problem, every.energies[states], flipped=np.append(-1, flipped))
    return BarrierPath(table, True, "Exact: no path stays lower.", problem, ends[0])


def barrier_tree(source: Problem | Result, limit: int = 32) -> BarrierTree:
    """The disconnectivity tree of the `limit` lowest minima: exact for a small Problem, an estimate for a Result.

    The estimate walks between every pair of the run's minima, so it takes fewer of them on a large problem.

    Args:
        source: A Problem of at most `EXACT_LIMIT` variables, or a Result.
        limit: The most minima in the tree.

    Example:
        >>> import spinscape as ss
        >>> ring = ss.Problem.from_ising([], {(0, 1): -1, (1, 2): -1, (2, 3): -1, (0, 3): -1})
        >>> barrier_tree(ring).table["barrier"].tolist()
        [nan, 4.0]
    """
    problem, limit = problem_of(source), whole_number("limit", limit)
    if isinstance(source, Result):
        return _estimated_tree(local_minima(source), limit)
    every = Enumeration(problem.unconstrained_model())
    minima = every.minima()
    states, plateaus, joins, saddles = (column[:limit] for column in minima)
    table = _with_barriers(energy_table(problem, every.energies[states], states=plateaus), joins, saddles)
    note = f"Exact, from {every.scope}: {share(len(states), len(minima[0]), 'minimum', 'minima')}."
    return BarrierTree(table, True, note, problem, every.rows(states))


def _with_barriers(minima: pd.DataFrame, joins: np.ndarray, saddles: np.ndarray) -> pd.DataFrame:
    return minima.assign(joins=joins, saddle=saddles, barrier=saddles - minima["energy"])


@dataclass(frozen=True, eq=False)
class _Routes:
    """The walks behind an estimated tree. `heights[a, b]` is the top of the direct one between two of `minima`."""

    minima: StateTable
    heights: np.ndarray
    shown: np.ndarray
    """The row in `minima` of each row of the tree."""

    def stops(self, start: int, end: int) -> list[np.ndarray]:
        """The spins of the fewest minima by way of which two rows of the tree are joined at their saddle."""
        from scipy.sparse.csgraph import breadth_first_order

        first, last = self.shown[start], self.shown[end]
        for ceiling in np.unique(self.heights):
            reached, onward = breadth_first_order(self.heights <= ceiling, last)
            if first in reached:
                break
        stops = [first]
        while stops[-1] != last:
            stops.append(onward[stops[-1]])
        return list(packed.unpack(self.minima._rows[stops], self.minima.problem.num_variables))


def _estimated_tree(minima: StateTable, limit: int) -> BarrierTree:
    problem, model = minima.problem, minima.problem.unconstrained_model()
    count = min(limit, len(minima), max(2, math.isqrt(affordable_walks(model))))
    spins, floors = packed.unpack(minima._rows[:count], model.size), minima.table["energy"].to_numpy()[:count]
    walker, heights = Walker(model), np.diag(floors)
    pairs = list(itertools.combinations(range(count), 2))
    for a, b in pairs:
        heights[a, b] = heights[b, a] = _crossing(walker, spins[a], spins[b], floors[a], floors[b])[1].max()

    # Join valleys in order of height. A valley goes by the row of its deepest minimum.
    valleys, joins, saddles = np.arange(count), np.full(count, -1), np.full(count, np.nan)
    for a, b in sorted(pairs, key=lambda pair: heights[pair]):
        deep, shallow = sorted((valleys[a], valleys[b]))
        if deep != shallow:
            joins[shallow], saddles[shallow] = deep, heights[a, b]
            valleys[valleys == shallow] = deep

    # A state with a level way down to another was no minimum of its own.
    shown = np.flatnonzero((joins < 0) | (saddles - floors > level_tolerance(model)))
    renumbered = np.where(joins[shown] < 0, -1, np.searchsorted(shown, joins[shown]))
    table = _with_barriers(minima.table.iloc[shown].reset_index(drop=True), renumbered, saddles[shown])
    found = share(len(shown), len(minima) - count + len(shown), "minimum", "minima")
    note = f"Estimate, from {found} that the run found: true barriers may be lower."
    return BarrierTree(table, False, note, problem, minima._rows[shown], _Routes(minima, heights, shown))


def _crossing(
    walker: Walker, start: np.ndarray, end: np.ndarray, start_energy: float, end_energy: float
) -> tuple[np.ndarray, np.ndarray]:
    """The lower of the greedy walks out and back, as the flips from `start` and the energies, both ends included."""
    sites, rises = walker.cross(start, end)
    energies = np.append(start_energy, start_energy + rises)
    back_sites, rises = walker.cross(end, start)
    back = np.append(end_energy, end_energy + rises)[::-1]
    if back.max() < energies.max():
        sites, energies = back_sites[::-1], back
    energies[0], energies[-1] = start_energy, end_energy
    return sites, energies


def _greedy_path(problem: Problem, stops: list[np.ndarray]) -> BarrierPath:
    walker, floors = (
        Walker(problem.unconstrained_model()),
        [energy(problem.unconstrained_model(), spins) for spins in stops],
    )
    flipped, energies = [np.array([-1])], [np.array(floors[:1])]
    for leg in range(1, len(stops)):
        sites, along = _crossing(walker, stops[leg - 1], stops[leg], floors[leg - 1], floors[leg])
        flipped.append(sites)
        energies.append(along[1:])
    table = energy_table(problem, np.concatenate(energies), flipped=np.concatenate(flipped))
    return BarrierPath(table, False, "Estimate, by cheapest flips first: a lower path may exist.", problem, stops[0])
