"""Splitting a graph's nodes in two: with the heaviest cut between the sides, or into halves with the lightest."""

from dataclasses import replace
from typing import Any

import numpy as np

from spinscape.applications.answer import Answer, Picture
from spinscape.applications.common import captions
from spinscape.applications.graphs import as_graph, ring
from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.rows import Rows
from spinscape.labels import Sample
from spinscape.model import Model
from spinscape.problem import Objective, Problem


def max_cut(graph: Any, positions: Any = None) -> Problem:
    """A spin for each node, whose sign is its side. `Result.value` is the weight of the cut.

    Args:
        graph: A NetworkX graph, a list of edges (u, v) or (u, v, weight), a mapping {(u, v): weight} or an adjacency
            matrix.
        positions: Where to draw each node.

    Example:
        >>> import spinscape as ss
        >>> ss.solve(max_cut([(0, 1), (1, 2), (0, 2)]), method="brute").value
        2.0
    """
    given = as_graph(graph, positions)
    total = float(given.edges.weights.sum(dtype=np.float64)) / 2
    return Problem(
        Model(np.zeros(len(given.nodes)), given.edges),
        given.nodes,
        name="Max-cut",
        objective=Objective("cut", scale=-0.5, shift=total / 2),
        notes=(f"Left out {given.loops:,} edges from a node to itself, which no cut holds.",) if given.loops else (),
        extras=given.extras,
    )


def bisection(graph: Any, positions: Any = None) -> Problem:
    """A spin for each node, whose sign is its side. The sides differ by at most one node, and the cut is minimised.

    Args:
        graph: As for `max_cut`.
        positions: Where to draw each node.

    Example:
        >>> import spinscape as ss
        >>> ss.solve(bisection([(0, 1), (1, 2), (2, 3), (0, 2)])).value
        2.0
    """
    cut = max_cut(graph, positions)
    size = cut.num_variables
    balance = Rows.of(np.ones((1, size)), -(size % 2), size % 2)
    # The energy is the cut itself, so that a gap is a share of that.
    edges = cut.polynomial.couplings
    model = Model(np.zeros(size), replace(edges, weights=edges.weights / -2), offset=cut.objective.shift)
    constrained = ConstrainedModel.of(model, balance)
    return replace(cut, model=constrained, name="Bisection", objective=Objective("cut"), constraint_names=("balance",))


def decode(problem: Problem, state: np.ndarray) -> Answer:
    sides = (state > 0).astype(np.int64)
    first, second, _ = problem.polynomial.couplings.pairs()
    crossing = sides[first] != sides[second]
    picture = Picture(
        points=problem.extras["positions"] if "positions" in problem.extras else ring(sides),
        point_groups=sides,
        point_labels=captions(problem.labels),
        segments=np.stack([first, second], axis=1),
        segment_groups=(~crossing).astype(np.int64),
        group_names=("side 0", "side 1"),
        segment_group_names=("cut", "not cut"),
    )
    summary = (
        f"The cut weighs {problem.objective.value(problem.energy(state)):,.10g}, with {crossing.sum():,} of "
        f"{len(first):,} edges between sides of {(sides == 0).sum():,} and {sides.sum():,} nodes."
    )
    return Answer(True, summary, Sample(problem.labels, sides), picture)
