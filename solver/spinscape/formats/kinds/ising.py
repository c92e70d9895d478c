"""Lines of `i j value` over spins, as Chook, SpinGlassPEPS and VeloxQ write them."""

import re
from typing import IO

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format, numbered, quadratic
from spinscape.formats.cells import LARGEST_WHOLE, is_number
from spinscape.formats.entries import (
    entries_of,
    is_size_header,
    offset_comment,
    read_block,
    read_labelled,
    read_offset,
    skip_entry_headings,
    write_entries,
)
from spinscape.formats.lines import Lines
from spinscape.formats.source import Source
from spinscape.problem import Problem

_PLAIN_WORD = re.compile(r"[^\W\d][\w.:()\[\]-]*")


@FORMATS.register
class Ising(Format):
    """`i j value` lines over spins, minimised; each line counts once, and i = j is a field."""

    key, title, rank = "ising", "Ising edge list", 10
    suffixes = (".txt", ".ising")
    offset_in = "comment"

    def read(self, source: Source) -> Problem:
        lines = Lines(source)
        skip_entry_headings(lines)
        first = lines.peek()
        sized = first is not None and len(first.words) == 2 and is_size_header(first.words)
        entries = read_block(lines)[0] if sized else read_labelled(lines)
        return Problem(entries.model(source, binary=source.binary(False), offset=read_offset(source)), entries.labels)

    def fit(self, problem: Problem) -> Problem:
        model = quadratic(problem, binary=False)
        if not model.size:
            raise InputError("It has no variables.")
        usable = isinstance(problem.labels.stored, range) or all(map(_reads_back, problem.labels))
        return Problem(model, problem.labels if usable else numbered(model, 1))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        model = problem.model
        # A variable exists only by being named, and text labels take the order of their first mention.
        diagonal = (model.linear != 0) | (model.couplings.degrees == 0) | isinstance(problem.labels.stored, tuple)
        template = "{},{},{}\n" if suffix == ".csv" else "{} {} {}\n"
        header = ("i,j,value\n" if suffix == ".csv" else "") + offset_comment("#", model)
        write_entries(stream, header, entries_of(model, problem.labels, diagonal), template)


def _reads_back(label: object) -> bool:
    if isinstance(label, str):
        return _PLAIN_WORD.fullmatch(label) is not None and not is_number(label)
    return type(label) is int and abs(label) < LARGEST_WHOLE
