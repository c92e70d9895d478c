"""Graph colouring: give each node one of k colours, so that no edge joins two of the same."""

from typing import Any

import numpy as np

from spinscape.applications.answer import Answer, Picture
from spinscape.applications.common import captions, origin, pairs_within
from spinscape.applications.graphs import as_graph, ring
from spinscape.errors import InputError
from spinscape.labels import Labels, Sample
from spinscape.memory import require_memory
from spinscape.model import Couplings, Model
from spinscape.options import whole_number
from spinscape.problem import Objective, Problem


def graph_colouring(graph: Any, colours: int, positions: Any = None) -> Problem:
    """A bit for each node and colour. `Result.value` counts the edges whose ends have the same colour.

    Args:
        graph: As for `max_cut`. Weights play no part, but an edge of weight 0 is no edge.
        colours: How many there are.
        positions: Where to draw each node.

    Example:
        >>> import spinscape as ss
        >>> ss.solve(graph_colouring([(0, 1), (1, 2), (0, 2)], colours=2), method="brute").value
        1.0
    """
    colours = whole_number("The number of colours", colours, 1)
    given = as_graph(graph, positions)
    if given.loops:
        raise InputError("The graph has an edge from a node to itself, which no colouring can satisfy.")
    first, second, weights = given.edges.pairs()
    edges = np.stack([first, second], axis=1)[weights != 0]
    size = len(given.nodes) * colours
    require_memory(150 * (size * colours // 2 + len(edges) * colours), f"Colouring with {colours:,} colours")
    bits = np.arange(size).reshape(-1, colours)
    # Some colour clashes with at most degree // colours neighbours, so it never pays to leave a node blank.
    penalties = np.repeat(np.bincount(edges.ravel(), minlength=len(bits)) // colours + 1.0, colours)
    one, other = pairs_within(bits)
    couplings = Couplings.from_pairs(
        size,
        np.concatenate([one, bits[edges[:, 0]].ravel()]),
        np.concatenate([other, bits[edges[:, 1]].ravel()]),
        np.concatenate([2 * penalties[one], np.ones(len(edges) * colours)]),
    )
    numbered = isinstance(given.nodes.stored, range) and given.nodes.stored.start == 0
    return Problem(
        Model(-penalties, couplings, offset=penalties[::colours].sum(), binary=True),
        Labels(range(size) if numbered else [(node, colour) for node in given.nodes for colour in range(colours)]),
        name="Graph colouring",
        objective=Objective("conflicts"),
        origin=origin("colouring", colours=colours),
        extras={"edges": edges, **given.extras},
    )


def decode(problem: Problem, state: np.ndarray) -> Answer:
    colours, edges = problem.origin["application"]["colours"], problem.extras["edges"]
    bits = state.reshape(-1, colours)
    stored = problem.labels.stored
    pairs: Any = stored[::colours]
    nodes = Labels(range(len(bits)) if isinstance(stored, range) else [node for node, _ in pairs])
    coloured = bits.sum(axis=1) == 1
    colouring = np.where(coloured, bits.argmax(axis=1), -1)
    clashing = (bits[edges[:, 0]] & bits[edges[:, 1]]).any(axis=1)
    groups = np.where(coloured, colouring, colours)
    picture = Picture(
        points=problem.extras["positions"] if "positions" in problem.extras else ring(groups),
        point_groups=groups,
        point_labels=captions(nodes),
        segments=edges,
        segment_groups=clashing.astype(np.int64),
        group_names=(*(f"colour {colour}" for colour in range(colours)), "no single colour"),
        segment_group_names=("different colours", "same colour"),
    )
    if not coloured.all():
        summary = f"Not a colouring: no colour, or more than one, at {(~coloured).sum():,} of {len(bits):,} nodes."
    elif clashing.any():
        summary = f"Not a proper colouring: the ends match on {clashing.sum():,} of {len(edges):,} edges."
    else:
        summary = f"A proper colouring of {len(bits):,} nodes, using {bits.any(axis=0).sum()} of {colours} colours."
    broken = [(f"one colour at {nodes[node]}", abs(bits[node].sum() - 1.0)) for node in np.flatnonzero(~coloured)]
    broken += [(f"{nodes[one]} and {nodes[other]} differ", 1.0) for one, other in edges[clashing]]
    return Answer(not broken, summary, Sample(nodes, colouring), picture, tuple(broken))
