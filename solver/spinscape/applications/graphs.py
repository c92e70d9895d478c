"""Graphs as users bring them, and where to draw their nodes."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse

from spinscape.applications.common import coordinates, real_array
from spinscape.errors import InputError
from spinscape.interop import from_ising
from spinscape.interop.frames import is_frame, is_numbered, is_series, order_of, places_of, with_row_labels
from spinscape.labels import Labels
from spinscape.model import Couplings


@dataclass(frozen=True, eq=False)
class Graph:
    """Undirected, with no loops and with repeated edges summed."""

    nodes: Labels
    edges: Couplings
    loops: int = 0
    """How many edges from a node to itself were left out."""
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The nodes' positions, if they are known, as a Problem saves them."""


def as_graph(source: Any, positions: Any = None) -> Graph:
    """From a NetworkX graph, a mapping {(u, v): weight}, an adjacency matrix, or edges (u, v) or (u, v, weight)."""
    if hasattr(source, "nodes") and hasattr(source, "edges"):
        graph = _from_edges(source.edges(data="weight", default=1.0), source.nodes)
        placed = {node: data["pos"] for node, data in source.nodes(data=True) if "pos" in data}
        if positions is None and placed and all(np.shape(placed.get(node, ())) == (2,) for node in source.nodes):
            positions = placed
    elif is_frame(source):
        graph = _from_frame(with_row_labels(source))
    elif scipy.sparse.issparse(source):
        graph = _from_matrix(source)
    elif isinstance(source, Mapping) or (is_series(source) and source.index.nlevels == 2):
        graph = _from_edges((*ends, weight) if isinstance(ends, tuple) else ends for ends, weight in source.items())
    elif not is_series(source) and _is_matrix(source):
        graph = _from_matrix(source)
    elif isinstance(source, Iterable) and not isinstance(source, str | bytes):
        graph = _from_edges(_edge_rows(source) if hasattr(source, "shape") else source)
    else:
        raise InputError(f"A graph is a NetworkX graph, a list of edges or a matrix, not a {type(source).__name__}.")
    if positions is None:
        return graph
    return Graph(graph.nodes, graph.edges, graph.loops, {"positions": _points(positions, graph.nodes)})


def _from_matrix(matrix: Any) -> Graph:
    read = from_ising(None, matrix, diagonal="fields")
    return Graph(read.labels, read.polynomial.couplings, int(np.count_nonzero(read.polynomial.linear)))


def _from_frame(frame: Any) -> Graph:
    """An adjacency matrix, by label, or a row for each edge."""
    if {"source", "target"} <= set(frame.columns) and "source" not in frame.index:
        others = frame.columns.drop(["source", "target"]).tolist()
        weight = ["weight"] if "weight" in others else others
        if len(weight) > 1:
            raise InputError(f'Which of {others} holds the weights? Call that column "weight", or leave them all out.')
        return _from_edges(_edge_rows(frame[["source", "target", *weight]]))
    if frame.shape[1] > 3:
        return _from_matrix(frame)
    rows = places_of(frame.columns, frame.index) if frame.index.is_unique and frame.columns.is_unique else [None]
    same_labels = len(frame) == len(rows) and None not in rows
    pivoted = frame.index.name is not None and frame.columns.name is not None
    # Two or three edges may have just the labels of a matrix, where pandas numbered them.
    named = same_labels and not is_numbered(frame.columns)
    if pivoted or named or _is_matrix(frame.iloc[rows].to_numpy() if same_labels else frame.to_numpy()):
        return _from_matrix(frame)
    return _from_edges(_edge_rows(frame))


def _is_matrix(source: Any) -> bool:
    """A square table. Two pairs or three triples are square too, and are edges unless they look like a matrix."""
    if not (hasattr(source, "shape") or isinstance(source, list | tuple)):
        return False
    try:
        if np.shape(source[:1]) != (1, len(source)):
            return False
    except (ValueError, IndexError):
        # An edge whose nodes are tuples, or an array that has no rows.
        return False
    if len(source) not in (2, 3):
        return True
    try:
        table = real_array(source, "matrix", 2)
    except InputError:
        return False
    return not table.diagonal().any() and any(np.array_equal(table, form) for form in (table.T, np.triu(table)))


def _edge_rows(table: Any) -> list[Any]:
    """The rows of an array or a data frame. Fractional weights make floats of the nodes, which are put back."""
    rows = np.asarray(table)
    if rows.ndim == 2 and rows.dtype.kind == "f" and (rows[:, :2] % 1 == 0).all():
        return [(*map(int, row[:2]), *row[2:]) for row in rows.tolist()]
    return np.atleast_1d(rows).tolist()


def _from_edges(edges: Iterable[Any], nodes: Iterable[Hashable] = ()) -> Graph:
    index = {node: position for position, node in enumerate(nodes)}
    ends, weights = [], []
    for edge in edges:
        try:
            if isinstance(edge, str) or len(edge) not in (2, 3):
                raise TypeError
            first, second, *weight = edge
            ends += [index.setdefault(first, len(index)), index.setdefault(second, len(index))]
        except TypeError:
            raise InputError(f"An edge must be (u, v) or (u, v, weight), not {edge!r}.") from None
        # NetworkX lists an edge's data as a dictionary.
        weights += [given.get("weight", 1.0) if isinstance(given, Mapping) else given for given in weight] or [1.0]
    labels, pairs = Labels(index), np.array(ends, np.int64).reshape(-1, 2)
    if not isinstance(labels.stored, tuple):
        # Numbered nodes go in their own order, so that a state's entries and rows of positions line up with them.
        ascending, places = np.unique(labels.stored, return_inverse=True)
        labels, pairs = Labels(ascending.astype(np.int64)), places[pairs]
    proper = pairs[:, 0] != pairs[:, 1]
    one, other = pairs[proper].T
    couplings = Couplings.from_pairs(len(labels), one, other, real_array(weights, "edge weights", 1)[proper])
    return Graph(labels, couplings, int((~proper).sum()))


def _points(positions: Any, nodes: Labels) -> np.ndarray:
    if is_frame(positions) or is_series(positions):
        rows = order_of(nodes, positions.index, "There is no position for node")
        positions = coordinates(positions.iloc[rows])
    elif isinstance(positions, Mapping):
        if missing := [node for node in nodes if node not in positions]:
            raise InputError(f"There is no position for node {missing[0]!r}.")
        positions = [positions[node] for node in nodes]
    points = real_array(positions, "positions", 2)
    if points.shape != (len(nodes), 2):
        raise InputError(f"The positions must be {len(nodes)} pairs (x, y), not of shape {points.shape}.")
    return points


def ring(groups: np.ndarray) -> np.ndarray:
    """Nodes round a circle, an arc to each group, so that the edges between groups cross the middle."""
    order = np.argsort(groups, kind="stable")
    gap = max(1.0, len(groups) / 12)
    steps = 1 + gap * (groups[order] != np.roll(groups[order], 1))
    angles = np.empty(len(groups))
    angles[order] = 2 * np.pi * (np.cumsum(steps) - steps[:1] / 2) / steps.sum()
    return np.stack([-np.sin(angles), np.cos(angles)], axis=1)
