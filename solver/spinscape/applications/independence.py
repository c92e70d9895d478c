"""Maximum independent set: choose as many nodes as possible, or as heavy, with no edge between any two."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from spinscape.applications.answer import Answer, Picture
from spinscape.applications.common import captions, origin, real_array
from spinscape.applications.graphs import as_graph, ring
from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.rows import Rows
from spinscape.errors import InputError
from spinscape.interop.frames import is_series, order_of
from spinscape.model import Couplings, Model
from spinscape.problem import Objective, Problem


def independent_set(graph: Any, weights: Any = None, positions: Any = None) -> Problem:
    """A bit for each node, and a constraint for each edge. `Result.value` is the set's size, or its weight.

    Args:
        graph: As for `max_cut`. The edges' weights play no part, but an edge of weight 0 is no edge.
        weights: What each node is worth: a mapping or a Series by node, or numbers in the nodes' order.
        positions: Where to draw each node.

    Example:
        >>> import spinscape as ss
        >>> ss.applications.decode(ss.solve(independent_set([("a", "b"), ("b", "c")]))).solution
        ['a', 'c']
    """
    given = as_graph(graph, positions)
    if given.loops:
        raise InputError("The graph has an edge from a node to itself. Leave out the loop, or the node.")
    nodes, (first, second, strengths) = given.nodes, given.edges.pairs()
    edges = np.stack([first, second], axis=1)[strengths != 0]
    if isinstance(weights, Mapping) or is_series(weights):
        listed = [weight for _, weight in weights.items()]
        weights = [listed[place] for place in order_of(nodes, list(weights.keys()), "There is no weight for node")]
    worth = np.ones(len(nodes)) if weights is None else real_array(weights, "nodes' weights", 1)
    if len(worth) != len(nodes):
        raise InputError(f"There are {len(worth)} weights for {len(nodes)} nodes.")
    entries = np.ones(edges.size), edges.ravel(), 2 * np.arange(len(edges) + 1)
    rows = Rows.of(scipy.sparse.csr_array(entries, shape=(len(edges), len(nodes))), -np.inf, 1)
    return Problem(
        ConstrainedModel.of(Model(-worth, Couplings.none(len(nodes)), binary=True), rows),
        nodes,
        name="Independent set",
        objective=Objective("size" if weights is None else "weight", scale=-1.0),
        origin=origin("independent_set"),
        extras={"edges": edges, **given.extras},
        constraint_names=tuple((nodes[one], nodes[other]) for one, other in edges.tolist()),
    )


def decode(problem: Problem, state: np.ndarray) -> Answer:
    edges, groups = problem.extras["edges"], (state == 0).astype(np.int64)
    picture = Picture(
        points=problem.extras["positions"] if "positions" in problem.extras else ring(groups),
        point_groups=groups,
        point_labels=captions(problem.labels),
        segments=edges,
        segment_groups=state[edges].all(axis=1).astype(np.int64),
        group_names=("chosen", "not chosen"),
        segment_group_names=("edge", "both ends chosen"),
    )
    chosen, value = np.flatnonzero(state), problem.objective.value(problem.energy(state))
    weighed = f", of weight {value:,.10g}" if problem.objective.name == "weight" else ""
    summary = f"An independent set of {len(chosen):,} of {len(state):,} nodes{weighed}."
    return Answer(True, summary, [problem.labels[node] for node in chosen], picture)
