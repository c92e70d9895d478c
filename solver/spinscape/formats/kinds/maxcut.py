"""Weighted graphs as in Gset and rudy, whose cut is to be maximised."""

from dataclasses import replace
from typing import IO

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, numbered, quadratic
from spinscape.formats.entries import Entries, entries_of, write_entries
from spinscape.formats.source import Source
from spinscape.formats.tables.interpret import GraphFormat
from spinscape.model import Model
from spinscape.problem import Objective, Problem


@FORMATS.register
class MaxCut(GraphFormat):
    """`n m`, then `i j weight` from 1; the cut is maximised."""

    key, title, rank = "maxcut", "Gset or rudy graph", 20
    suffixes = (".mc", ".rudy", ".gset", ".maxcut")
    offset_in = None

    def problem(self, entries: Entries, source: Source) -> Problem:
        entries = self.without_loops(entries, source)
        return replace(cut_problem(entries.model(source, binary=False)), labels=entries.labels)

    def fit(self, problem: Problem) -> Problem:
        model = quadratic(problem, binary=False)
        if model.linear.any():
            raise InputError(f"A graph has no fields, so {np.count_nonzero(model.linear):,} of them would be lost.")
        return cut_problem(model)

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        edges = entries_of(problem.unconstrained_model(), problem.labels, np.zeros(problem.num_variables, bool))
        write_entries(stream, f"{problem.num_variables} {problem.num_couplings}\n", edges)


def cut_problem(graph: Model) -> Problem:
    """With the edges' weights as couplings, the cut is (sum of weights - energy) / 2."""
    total = float(graph.couplings.weights.sum(dtype=np.float64)) / 2
    return Problem(graph, numbered(graph, 1), objective=Objective("cut", -0.5, total / 2))
