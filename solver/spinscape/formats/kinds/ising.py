"""Lines of `i j value` over spins, as Chook, SpinGlassPEPS and VeloxQ write them."""

import re
from typing import IO

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format, numbered, quadratic
from spinscape.formats.edge_lists import named_columns, read_labelled, skip_entry_headings
from spinscape.formats.entries import (
    is_size_header,
    named_entries,
    read_block,
    write_entries,
)
from spinscape.formats.source import Source
from spinscape.formats.text.cells import LARGEST_WHOLE, is_number
from spinscape.formats.text.lines import Lines
from spinscape.formats.text.remarks import offset_comment, read_binary, read_offset
from spinscape.problem import Problem

_PLAIN_WORD = re.compile(r"[^\W\d][\w.:()\[\]-]*")


@FORMATS.register
class Ising(Format):
    """`i j value` lines over spins, minimised; each line counts once, and i = j is a field."""

    key, title, rank = "ising", "Ising edge list", 10
    suffixes = (".txt", ".ising")
    offset_in = "aside"

    def read(self, source: Source) -> Problem:
        return read_edge_list(source, bits_by_default=False)

    def fit(self, problem: Problem) -> Problem:
        model = quadratic(problem, binary=False)
        if not model.size:
            raise InputError("It has no variables.")
        usable = isinstance(problem.labels.stored, range) or all(map(_reads_back, problem.labels))
        return Problem(model, problem.labels if usable else numbered(model, 1))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        model = problem.model
        template = "{},{},{}\n" if suffix == ".csv" else "{} {} {}\n"
        header = ("i,j,value\n" if suffix == ".csv" else "# i j value\n") + offset_comment("#", model)
        write_entries(stream, header, named_entries(model, problem.labels), template)


def read_edge_list(source: Source, *, bits_by_default: bool) -> Problem:
    """Entries with any labels, or numbered from 1 under a header `n m`."""
    lines = Lines(source)
    headings = skip_entry_headings(lines)
    first = lines.peek()
    sized = first is not None and len(first.words) == 2 and is_size_header(first.words)
    sized = sized and not (headings and named_columns(headings[-1]))
    entries = read_block(lines)[0] if sized else read_labelled(lines, headings)
    model = entries.model(source, binary=read_binary(source, "#", bits_by_default), offset=read_offset(source))
    return Problem(model, entries.labels)


def _reads_back(label: object) -> bool:
    if isinstance(label, str):
        return _PLAIN_WORD.fullmatch(label) is not None and not is_number(label)
    return type(label) is int and abs(label) < LARGEST_WHOLE
