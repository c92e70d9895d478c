"""The Biq Mac library's sparse QUBO files: one triangle of a symmetric matrix."""

import re
from typing import IO, ClassVar

from spinscape.formats.base import FORMATS, numbered, quadratic
from spinscape.formats.entries import Entries, entries_of, write_entries
from spinscape.formats.source import Source
from spinscape.formats.tables.interpret import TableFormat
from spinscape.formats.tables.readings import Layout
from spinscape.formats.text.numbers import Numbers
from spinscape.model import Model
from spinscape.problem import Problem

OBJECTIVE_OFFSET = re.compile(r'#[ \t,;"]*+(?i:ObjectiveOffset)[ \t,;":=]++([^\s;"]*[^\s,;"])')


@FORMATS.register
class BiqMac(TableFormat):
    """`n m`, then `i j q` from 1 over bits, minimised; off-diagonal lines count twice."""

    key, title, rank = "biqmac", "Biq Mac QUBO", 30
    suffixes = (".sparse",)
    offset_in: ClassVar[str | None] = None
    layouts: ClassVar[tuple[Layout, ...]] = ("block", "edges")

    def problem(self, entries: Entries, source: Source) -> Problem:
        stated = source.is_text and OBJECTIVE_OFFSET.search(source.text)
        offset = Numbers(source).one(stated[1], source.line_at(stated.start())) if stated else 0.0
        return Problem(triangle_model(entries, source, offset), entries.labels)

    def fit(self, problem: Problem) -> Problem:
        return Problem(quadratic(problem, binary=True), numbered(problem.polynomial, 1))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        write_triangle(problem.unconstrained_model(), stream)


def triangle_model(entries: Entries, source: Source, offset: float = 0.0) -> Model:
    source.note("The lines are one triangle of a symmetric matrix, so those off the diagonal count twice.")
    return entries.off_diagonal_times(2).model(source, binary=source.binary(True), offset=offset)


def write_triangle(model: Model, stream: IO[bytes]) -> None:
    entries = entries_of(model, numbered(model, 1), model.linear != 0).off_diagonal_times(0.5)
    write_entries(stream, f"{model.size} {len(entries.weights)}\n", entries)
