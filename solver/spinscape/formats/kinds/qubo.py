"""qbsolv's QUBO files."""

import re
from itertools import islice
from typing import IO

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format, index_labels, quadratic
from spinscape.formats.entries import indexed_entries, named_entries, write_entries
from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.source import Source
from spinscape.formats.text.cells import whole
from spinscape.formats.text.lines import DIMACS_COMMENTS, MOST_HEADINGS, Lines, Row, cut_short
from spinscape.formats.text.remarks import offset_comment, read_binary, read_offset, stated_binary
from spinscape.problem import Problem

_PROBLEM_LINE = re.compile(r"\W*p\W+qubo\b", re.IGNORECASE)
_HEADER = "`p qubo 0 nodes diagonals couplers`"
# bqpjson's converter writes these.
_UNAPPLIED = re.compile(r"(?m)^c (?:scale : (?!1(?:\.0*)?\n)|offset : (?!-?0(?:\.0*)?\n))\S+")


@FORMATS.register
class Qbsolv(Format):
    """`p qubo 0 nodes diagonals couplers`, then `i j value` from 0 over bits, minimised; each line counts once."""

    key, title, rank = "qubo", "qbsolv QUBO", 40
    suffixes = (".qubo",)
    offset_in = "aside"

    @classmethod
    def recognises(cls, source: Source) -> bool:
        """Only comments may precede the header. With anything else there, or a stated type, it is dimod's dialect."""
        header = source.is_text and problem_line(source)
        return bool(header) and header == Lines(source, DIMACS_COMMENTS).peek() and stated_binary(source, "#") is None

    def read(self, source: Source) -> Problem:
        return read_qbsolv(source, strict=True)

    def fit(self, problem: Problem) -> Problem:
        return Problem(quadratic(problem, binary=True), index_labels(problem))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        entries, labels = (
            named_entries(problem.unconstrained_model(), problem.labels),
            np.asarray(problem.labels.stored),
        )
        # qbsolv wants the lower label first.
        turned = labels[entries.first] > labels[entries.second]
        first, second = np.where(turned, entries[2:0:-1], entries[1:3])
        counts = f"{labels.max(initial=-1) + 1:.0f} {len(first) - problem.num_couplings} {problem.num_couplings}"
        header = f"{offset_comment('c', problem.unconstrained_model())}p qubo 0 {counts}\n"
        write_entries(stream, header, entries._replace(first=first, second=second))


def problem_line(source: Source) -> Row | None:
    rows = islice(Lines(source, DIMACS_COMMENTS).rows(), MOST_HEADINGS)
    return next((row for row in rows if _PROBLEM_LINE.match(row.text)), None)


def read_qbsolv(source: Source, *, strict: bool) -> Problem:
    """The variables are those that occur. With `strict`, the header's counts are held against the entries."""
    lines = Lines(source, DIMACS_COMMENTS)
    if problem_line(source):
        lines.skip_headings(lambda row: not _PROBLEM_LINE.match(row.text))
    header = lines.take(f"the line {_HEADER}")
    words = " ".join(header.words).split()
    counts = [count for word in words[3:6] if (count := whole(word)) is not None and count >= 0]
    if not _PROBLEM_LINE.match(header.text) or len(counts) < 3:
        raise header.fault(_HEADER)
    if words[6:]:
        source.note(f"{quoted(' '.join(words[6:]))} after the header on line {header.line} was ignored.")
    nodes, promised = counts[0], counts[1] + counts[2]
    table = lines.table("i j value")
    found = len(table.lines)
    try:
        if strict and found < promised:
            raise cut_short(header.line, promised, found, "entries")
        entries = indexed_entries(table, 0, nodes - 1) if strict else indexed_entries(table)
    except BadLine as error:
        raise BadLine(error.line, error.cause + " format=coo reads the entries without the header." * strict) from None
    if not found and not strict:
        raise InputError("The file has no entries.")
    if found != promised:
        source.note(f"The header on line {header.line} promises {promised:,} entries, but there are {found:,}.")
    for comment in _UNAPPLIED.findall(source.text, 0, header.end):
        source.note(f"{quoted(comment)} is a comment, and was not applied.")
    model = entries.model(source, binary=read_binary(source, "#", True), offset=read_offset(source))
    return Problem(model, entries.labels)
