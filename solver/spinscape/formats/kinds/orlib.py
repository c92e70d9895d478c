"""OR-Library's bqp files, each a collection of problems."""

from dataclasses import replace
from typing import IO

import param

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format, in_own_terms, maximising, numbered, quadratic
from spinscape.formats.entries import read_block
from spinscape.formats.kinds.biqmac import triangle_model, write_triangle
from spinscape.formats.source import Source
from spinscape.formats.tables.sheet import TableOptions, read_sheet
from spinscape.problem import Problem


@FORMATS.register
class OrLibrary(Format, TableOptions):
    """A count of problems, then a Biq Mac block for each; over bits, maximised."""

    key, title, rank = "orlib", "OR-Library collection", 35
    suffixes = (".orlib",)
    offset_in = None

    index = param.Integer(1, bounds=(1, None), doc="Which of the file's problems to read, counted from 1.")

    def read(self, source: Source) -> Problem:
        lines = read_sheet(source, self).lines()
        lines.skip_headings()
        _, (count,) = lines.counts("problems")
        if self.index > count:
            raise InputError(f"The file holds {count:,} problems, so index cannot be {self.index}.")
        for number in range(1, count + 1):
            entries = read_block(lines, last=number == count)
            if number == self.index:
                problem = maximising(triangle_model(entries, source), entries.labels)
        if count == 1:
            return problem
        source.note(f"This is problem {self.index} of {count}; index picks another.")
        return replace(problem, origin={"index": self.index})

    def fit(self, problem: Problem) -> Problem:
        model = (
            in_own_terms(problem, problem.labels).polynomial
            if problem.sense == "max"
            else quadratic(problem, binary=True)
        )
        return maximising(model.negated(), numbered(model, 1))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        stream.write(b"1\n")
        write_triangle(problem.unconstrained_model().negated(), stream)
