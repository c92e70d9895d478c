"""Lines of `i j value` over spins, as Chook, SpinGlassPEPS and VeloxQ write them."""

import re
from typing import IO

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, numbered, quadratic
from spinscape.formats.entries import Entries, named_entries, write_entries
from spinscape.formats.source import Source
from spinscape.formats.tables.interpret import TableFormat
from spinscape.formats.text.cells import LARGEST_WHOLE, is_number
from spinscape.formats.text.remarks import offset_comment, read_binary, read_offset
from spinscape.labels import extremes
from spinscape.problem import Problem

_PLAIN_WORD = re.compile(r"[^\W\d][\w.:()\[\]-]*")


@FORMATS.register
class Ising(TableFormat):
    """`i j value` lines over spins, minimised; each line counts once, and i = j is a field."""

    key, title, rank = "ising", "Ising edge list", 10
    suffixes = (".txt", ".ising")
    offset_in = "aside"
    layouts = ("edges", "block")

    def problem(self, entries: Entries, source: Source) -> Problem:
        return edge_problem(entries, source, bits_by_default=False)

    def fit(self, problem: Problem) -> Problem:
        model = quadratic(problem, binary=False)
        if not model.size:
            raise InputError("It has no variables.")
        usable = all(map(_reads_back, extremes(problem.labels)))
        return Problem(model, problem.labels if usable else numbered(model, 1))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        model = problem.unconstrained_model()
        template = "{},{},{}\n" if suffix == ".csv" else "{} {} {}\n"
        header = ("i,j,value\n" if suffix == ".csv" else "# i j value\n") + offset_comment("#", model)
        write_entries(stream, header, named_entries(model, problem.labels), template)


def edge_problem(entries: Entries, source: Source, *, bits_by_default: bool) -> Problem:
    model = entries.model(source, binary=read_binary(source, "#", bits_by_default), offset=read_offset(source))
    return Problem(model, entries.labels)


def _reads_back(label: object) -> bool:
    if isinstance(label, str):
        return _PLAIN_WORD.fullmatch(label) is not None and not is_number(label)
    return type(label) is int and abs(label) < LARGEST_WHOLE
