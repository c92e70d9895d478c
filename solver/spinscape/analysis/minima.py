"""Local minima, and the cost of leaving a state by one flip."""

from typing import Any

import numpy as np

from spinscape.analysis import packed
from spinscape.analysis.enumeration import Enumeration
from spinscape.analysis.inputs import problem_of, spins_of
from spinscape.analysis.levels import low_states
from spinscape.analysis.tables import StateTable, energy_table
from spinscape.analysis.walks import Walker, affordable_walks
from spinscape.energy import energies
from spinscape.energy import flip_costs as spin_flip_costs
from spinscape.kernels.lanes import LANES
from spinscape.problem import Problem
from spinscape.result import Result
from spinscape.rounding import has_mirror_symmetry
from spinscape.states import States


def flip_costs(problem: Problem, state: Any) -> np.ndarray:
    """The exact change in energy from flipping each variable of a state alone, in variable order.

    Args:
        problem: Any problem without constraints.
        state: As for `Problem.energy`.

    Example:
        >>> import spinscape as ss
        >>> ring = ss.Problem.from_ising([], {(0, 1): -1, (1, 2): -1, (2, 3): -1, (0, 3): -1})
        >>> flip_costs(ring, [1, -1, 1, -1]).tolist()
        [-4.0, -4.0, -4.0, -4.0]
    """
    problem = problem_of(problem)
    return spin_flip_costs(problem.unconstrained_model().spin_form(), spins_of(problem, state))


def local_minima(source: Problem | Result) -> StateTable:
    """The local minima under single flips, lowest first: `energy`, `value`, and `states` or `reads`.

    For a small Problem these are all of them. Neighbouring states of equal energy with no way down from any of them
    are one minimum, and `states` counts them.

    For a Result they are the states, which no single flip improves, that its lowest reads descend to; `reads` counts
    those. Mirror images count as one. Flat ground is not explored, so it may still lead down.

    Args:
        source: A Problem of at most `EXACT_LIMIT` variables, or a Result.

    Example:
        >>> import spinscape as ss
        >>> ring = ss.Problem.from_ising([], {(0, 1): -1, (1, 2): -1, (2, 3): -1, (0, 3): -1})
        >>> local_minima(ring).table["energy"].tolist()
        [-4.0, -4.0]
    """
    problem = problem_of(source)
    if isinstance(source, Result):
        return _minima_below(source)
    every = Enumeration(problem.unconstrained_model())
    states, plateaus, _, _ = every.minima()
    table = energy_table(problem, every.energies[states], states=plateaus)
    return StateTable(table, True, f"Exact, from {every.scope}.", problem, every.rows(states))


def _minima_below(result: Result) -> StateTable:
    problem, model = result.problem, result.problem.unconstrained_model()
    starts, walker = low_states(result, max(2, affordable_walks(model))), Walker(model)
    rows = np.array([packed.pack(walker.descend(packed.unpack(row, model.size))) for row in starts._rows])
    blocks = (packed.unpack(rows[first : first + LANES], model.size) for first in range(0, len(rows), LANES))
    scores = np.concatenate([energies(model, States.from_spins(block)) for block in blocks])
    ranked = np.argsort(scores, kind="stable")
    rows = rows[ranked]
    if has_mirror_symmetry(model):
        rows = packed.facing(rows, rows[0], model.size)
    firsts, which = packed.distinct(rows)
    reads = np.bincount(which, starts.table["reads"].to_numpy()[ranked]).astype(np.int64)
    note = f"Sampled by descending from {reads.sum():,} of {result.num_reads:,} reads: there may be more minima."
    return StateTable(energy_table(problem, scores[ranked][firsts], reads=reads), False, note, problem, rows[firsts])
