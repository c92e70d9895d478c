"""MatrixMarket files: a graph where there is no diagonal, and otherwise a QUBO matrix."""

import re
from typing import IO

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format, numbered, quadratic
from spinscape.formats.entries import Entries, check_header, entries_of, numbered_entries, with_weights, write_entries
from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.kinds.maxcut import cut_problem
from spinscape.formats.source import Source
from spinscape.formats.text.lines import Lines
from spinscape.formats.text.remarks import offset_comment, read_binary, read_offset, stated_binary
from spinscape.labels import Labels
from spinscape.problem import Problem

_BANNER = re.compile(r'[\s"]*+%%?MatrixMarket\b([^\n]*)', re.IGNORECASE)
_CHOICES = (("matrix",), ("coordinate", "array"), ("real", "double", "integer", "pattern"), ("general", "symmetric"))


@FORMATS.register
class MatrixMarket(Format):
    """With no diagonal, a graph whose cut is maximised, each edge once; with one, x'Qx over bits, minimised."""

    key, title, rank = "mtx", "MatrixMarket", 38
    suffixes = (".mtx", ".mm")
    offset_in = "aside"

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return source.is_text and _BANNER.match(source.text) is not None

    def read(self, source: Source) -> Problem:
        _, storage, field, symmetry = _banner(source)
        entries = _read_entries(Lines(source), storage, field, symmetry == "symmetric")
        has_diagonal = entries.weights[entries.first == entries.second].any()
        if not has_diagonal and stated_binary(source, "%") is None and source.vartype != "BINARY":
            source.note("It has no diagonal, so it was taken as a graph; vartype=BINARY would read it as a QUBO.")
            return cut_problem(entries.each_pair_once(source).model(source, binary=False))
        source.note("It was taken as a matrix Q and not a graph: the pair (i, j) has weight Q[i, j] + Q[j, i].")
        if symmetry == "symmetric":
            entries = entries.each_pair_once(source).off_diagonal_times(2)
        model = entries.model(source, binary=read_binary(source, "%", True), offset=read_offset(source), mirrored=True)
        return Problem(model, entries.labels)

    def fit(self, problem: Problem) -> Problem:
        model = quadratic(problem)
        if not (model.binary or model.linear.any() or model.offset):
            return cut_problem(model)
        return Problem(quadratic(problem, binary=True), numbered(model, 1))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        model = problem.unconstrained_model()
        upper = entries_of(model, problem.labels, model.linear != 0)
        kind = f"general\n% vartype=BINARY\n{offset_comment('%', model)}" if model.binary else "symmetric\n"
        header = f"%%MatrixMarket matrix coordinate real {kind}{model.size} {model.size} {len(upper.weights)}\n"
        # A symmetric matrix is stored as its lower triangle.
        write_entries(stream, header, upper, "{0} {1} {2}\n" if model.binary else "{1} {0} {2}\n")


def _banner(source: Source) -> list[str]:
    match = _BANNER.match(source.text)
    if match is None:
        raise BadLine(1, "Expected a first line such as `%%MatrixMarket matrix coordinate real symmetric`.")
    words = [*re.findall(r"[\w-]+", match[1][:200].lower()), "", "", "", ""]
    for word, choices in zip(words, _CHOICES, strict=False):
        if word not in choices:
            raise BadLine(source.line_at(match.end()), f"Expected {' or '.join(choices)}, but found {quoted(word)}.")
    return words[:4]


def _read_entries(lines: Lines, storage: str, field: str, symmetric: bool) -> Entries:
    dense = storage == "array"
    line, (size, columns, *count) = lines.counts("rows columns" if dense else "rows columns entries")
    if size != columns:
        raise BadLine(line, f"The matrix is not square: it has {size:,} rows and {columns:,} columns.")
    if dense and field == "pattern":
        raise InputError("A pattern must be stored as coordinates, not as an array.")
    promised = count[0] if count else size * (size + 1) // 2 if symmetric else size**2
    check_header(lines.source, line, size, promised)
    table = lines.promised_table("value" if dense else "i j" if field == "pattern" else "i j value", promised, line)
    lines.expect_end(f"The header on line {line} promises {promised:,} entries")
    if dense:
        stored = np.flatnonzero(table.values)
        column, row = (at[stored] for at in np.triu_indices(size)) if symmetric else np.divmod(stored, max(size, 1))
        return Entries(Labels(range(1, size + 1)), row, column, table.values[stored, 0])
    return numbered_entries(with_weights(table, lines.source), size)
