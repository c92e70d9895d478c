"""The Biq Mac library's sparse QUBO files: one triangle of a symmetric matrix."""

from typing import IO

from spinscape.formats.base import FORMATS, Format, numbered, quadratic
from spinscape.formats.entries import Entries, entries_of, read_block, write_entries
from spinscape.formats.source import Source
from spinscape.formats.text.lines import Lines
from spinscape.model import Model
from spinscape.problem import Problem


@FORMATS.register
class BiqMac(Format):
    """`n m`, then `i j q` from 1 over bits, minimised; off-diagonal lines count twice."""

    key, title, rank = "biqmac", "Biq Mac QUBO", 30
    suffixes = (".sparse",)
    offset_in = None

    def read(self, source: Source) -> Problem:
        lines = Lines(source)
        lines.skip_headings()
        entries, _ = read_block(lines)
        return Problem(triangle_model(entries, source), entries.labels)

    def fit(self, problem: Problem) -> Problem:
        return Problem(quadratic(problem, binary=True), numbered(problem.model, 1))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        write_triangle(problem.model, stream)


def triangle_model(entries: Entries, source: Source) -> Model:
    source.note("The lines are one triangle of a symmetric matrix, so those off the diagonal count twice.")
    return entries.off_diagonal_times(2).model(source, binary=source.binary(True))


def write_triangle(model: Model, stream: IO[bytes]) -> None:
    entries = entries_of(model, numbered(model, 1), model.linear != 0).off_diagonal_times(0.5)
    write_entries(stream, f"{model.size} {len(entries.weights)}\n", entries)
