"""What may be asked of a graph besides its maximum cut. The graph is any file that `maxcut` reads."""

from dataclasses import replace
from typing import Any

import numpy as np
import param

from spinscape import applications
from spinscape.errors import InputError
from spinscape.formats.base import FORMATS
from spinscape.formats.entries import Entries
from spinscape.formats.source import Source
from spinscape.formats.tables.interpret import GraphFormat
from spinscape.formats.text.dimacs_graph import is_dimacs_graph, read_dimacs_graph
from spinscape.problem import Problem


class _Question(GraphFormat):
    suffixes = (".col", ".clq")
    fixed_sense, writable = True, False


@FORMATS.register
class Colouring(_Question):
    """A graph to colour; the number of edges whose ends have the same colour is minimised."""

    key, title, rank = "colouring", "Graph to colour", 70

    colours = param.Integer(None, bounds=(1, None), doc="How many colours a graph may be given.")

    def problem(self, entries: Entries, source: Source) -> Problem:
        if self.colours is None:
            raise InputError("Say how many colours there are, with colours.")
        source.limits.check_size(
            size := len(entries.labels) * self.colours, (size // 2 + len(entries.weights)) * self.colours
        )
        return applications.graph_colouring(_graph(entries), self.colours)


@FORMATS.register
class Bisection(_Question):
    """A graph to split into sides that differ by at most one node; the cut is minimised."""

    key, title, rank = "bisection", "Graph to bisect", 71

    def problem(self, entries: Entries, source: Source) -> Problem:
        return applications.bisection(_graph(self.without_loops(entries, source)))


@FORMATS.register
class IndependentSet(_Question):
    """A graph in which to find the largest, or heaviest, set of nodes with no edge between them."""

    key, title, rank = "independent_set", "Graph's independent set", 72

    def read(self, source: Source) -> Problem:
        if not is_dimacs_graph(source):
            return super().read(source)
        entries, worth = read_dimacs_graph(source)
        return self.problem(entries, source, worth)

    def problem(self, entries: Entries, source: Source, worth: np.ndarray | None = None) -> Problem:
        return applications.independent_set(_graph(entries._replace(weights=abs(entries.weights))), worth)


@FORMATS.register
class Clique(IndependentSet):
    """A graph in which to find the largest, or heaviest, clique: an independent set of its complement."""

    key, title, rank = "clique", "Graph's clique", 73

    def problem(self, entries: Entries, source: Source, worth: np.ndarray | None = None) -> Problem:
        labels, first, second, weights = self.without_loops(entries, source)
        source.limits.check_size(len(labels), len(labels) ** 2)
        joined = np.zeros((len(labels), len(labels)), bool)
        joined[first[weights != 0], second[weights != 0]] = True
        first, second = np.nonzero(np.triu(~(joined | joined.T), 1))
        problem = super().problem(Entries(labels, first, second, np.ones(len(first))), source, worth)
        return replace(problem, notes=("A clique is sought as an independent set of the graph's complement.",))


def _graph(entries: Entries) -> Any:
    import networkx

    labels = list(entries.labels)
    graph = networkx.MultiGraph()
    graph.add_nodes_from(labels)
    edges = zip(*(column.tolist() for column in entries[1:]), strict=True)
    graph.add_weighted_edges_from((labels[first], labels[second], weight) for first, second, weight in edges)
    return graph
