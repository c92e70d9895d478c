"""DIMACS clauses: plain, and weighted in the style before and since 2022."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import dropwhile, islice
from typing import IO, ClassVar, NamedTuple

import numpy as np

from spinscape.applications.sat import flat_max_sat, peak_bytes
from spinscape.errors import AmbiguityWarning, InputError
from spinscape.formats.base import FORMATS, Format
from spinscape.formats.entries import check_header, positions
from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.source import Source
from spinscape.formats.text.cells import is_number, whole
from spinscape.formats.text.lines import DIMACS_COMMENTS, MOST_HEADINGS, Lines, Row, Table, cut_short
from spinscape.formats.text.numbers import number_text
from spinscape.model import MAX_VARIABLES
from spinscape.problem import Problem

_PROBLEM_LINE = re.compile(r"\W*p\W+(w?cnf)\b", re.IGNORECASE)
_HARD_CLAUSE = re.compile(r"^[ \t]*h(?:[ \t]++-?[1-9]\d*+)*+[ \t]++0[ \t]*$", re.IGNORECASE | re.MULTILINE)
_SATLIB_ENDING = re.compile(r"\n[ \t]*+%\s*+(?:0\s*+)?\Z")
_COMMENT_LINE = re.compile(r"\n[ \t]*+[cC#%][^\n]*+")
_HARD_MARK = re.compile(r"\n[ \t]*+[hH](?=[ \t])")
_BLOCK = 1 << 18
_NO_TOP = Decimal("inf")


class _Header(NamedTuple):
    row: Row
    weighted: bool
    variables: int
    clauses: int
    top: Decimal
    """Clauses of this weight or more are hard. It is as written, since a soft weight may round to the same float."""


@FORMATS.register
class Cnf(Format):
    """`p cnf variables clauses`, then clauses that each end with 0; the number left unsatisfied is minimised."""

    key, title, rank = "cnf", "DIMACS clauses", 32
    suffixes: ClassVar[tuple[str, ...]] = (".cnf", ".dimacs")
    fixed_sense = True

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return any((match := _PROBLEM_LINE.match(row.text)) and match[1].lower() == cls.key for row in _head(source))

    def read(self, source: Source) -> Problem:
        lines = Lines(source, DIMACS_COMMENTS)
        header = _read_header(lines)
        if header is None and self.key == "cnf":
            raise lines.take("a header").fault("`p cnf variables clauses`")
        literals, lengths, weights = _read_clauses(lines, header)
        variables = int(np.abs(literals).max(initial=0)) if header is None else header.variables
        source.limits.check_size(variables)
        source.limits.check_bytes(peak_bytes(variables, lengths), "Multiplying out the clauses")
        is_hard = np.isinf(weights)
        problem = flat_max_sat(literals, lengths, np.where(is_hard, 0.0, weights), is_hard, variables)
        for doubt in problem.origin.get("doubts", ()):
            warnings.warn(doubt, AmbiguityWarning, stacklevel=2)
        return problem

    def fit(self, problem: Problem) -> Problem:
        if problem.origin.get("application", {}).get("kind") != "maxsat" or "reduction" in problem.origin:
            raise InputError("It holds clauses, and this problem was not made from clauses.")
        weights = np.delete(problem.extras["clause_weights"], problem.extras["hard_clauses"])
        if self.key == "cnf" and (len(problem.extras["hard_clauses"]) or (weights != 1).any()):
            raise InputError("The clauses' weights would be lost. Use wcnf.")
        if (weights != np.floor(weights)).any() or weights.sum() >= 2**53:
            raise InputError("Its weights are whole numbers with a sum below 2^53, and this problem's are not.")
        return replace(problem, ground_energy=None, planted_state=None)

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        lengths, weights = problem.extras["clause_lengths"], problem.extras["clause_weights"].copy()
        top = weights[problem.extras["hard_clauses"]] = weights.sum() + 1
        weighted = self.key == "wcnf"
        counts = (
            f"{problem.origin['application']['variables']} {len(lengths)}" + f" {number_text(float(top))}" * weighted
        )
        stream.write(f"p {self.key} {counts}\n".encode())
        literals = map(str, problem.extras["literals"])
        for length, weight in zip(lengths, weights, strict=True):
            words = [number_text(float(weight))] * weighted + [*islice(literals, length), "0\n"]
            stream.write(" ".join(words).encode())


@FORMATS.register
class WeightedCnf(Cnf):
    """Clauses that begin with a weight, or `h` if hard; the unsatisfied weight is minimised, hard before soft."""

    key, title, rank = "wcnf", "DIMACS weighted clauses", 33
    suffixes = (".wcnf",)

    @classmethod
    def recognises(cls, source: Source) -> bool:
        if super().recognises(source):
            return True
        # `h 1 0` could also couple the variables h and 1, so every line must end as a clause does.
        head = list(dropwhile(_is_title, _head(source)))
        ends_as_clauses = bool(head) and all(row.text.rsplit(maxsplit=1)[-1] == "0" for row in head)
        return ends_as_clauses and _HARD_CLAUSE.search(source.text) is not None


def _head(source: Source) -> list[Row]:
    return list(islice(Lines(source, DIMACS_COMMENTS).rows(), MOST_HEADINGS)) if source.is_text else []


def _is_title(row: Row) -> bool:
    return not (_PROBLEM_LINE.match(row.text) or is_number(word := row.text.split(maxsplit=1)[0]) or word in ("h", "H"))


def _read_header(lines: Lines) -> _Header | None:
    lines.skip_headings(_is_title)
    source, row = lines.source, lines.peek()
    if row is None or not _PROBLEM_LINE.match(row.text):
        return None
    lines.move_past(row)
    words = " ".join(row.words).lower().split()
    counts = [count for word in words[2:4] if (count := whole(word)) is not None and count >= 0]
    if len(counts) < 2:
        raise row.fault("`p cnf variables clauses` or `p wcnf variables clauses top`")
    weighted, rest = words[1] == "wcnf", words[4:]
    top = _NO_TOP
    if weighted and rest and is_number(rest[0]):
        lines.numbers.one(rest[0], row.line)
        top = _exactly(rest.pop(0))
    if rest:
        source.note(f"{quoted(' '.join(rest))} after the header on line {row.line} was ignored.")
    check_header(source, row.line, *counts)
    return _Header(row, weighted, counts[0], counts[1], top)


def _exactly(number: str) -> Decimal:
    return Decimal(number.replace(",", "."))


def _read_clauses(lines: Lines, header: _Header | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All literals, and each clause's length and weight, which is infinite if it is hard."""
    weighted = header is None or header.weighted
    top = header.top if header else _NO_TOP
    table = Table(*map(np.concatenate, zip(*_numbers(lines, weighted, top), strict=True)))
    numbers = table.values[:, 0]
    is_end = numbers == 0
    if weighted:
        # In a run of zeros, ends and weights take turns. The first number of all is a weight.
        places = np.arange(len(numbers))
        is_end &= (places - np.maximum.accumulate(np.where(is_end, 0, places))) % 2 == 1
    # Some writers close the file with zeros of their own, which are no empty clauses unless the header counts them.
    ends = np.flatnonzero(is_end)
    promised = header.clauses if header else len(ends)
    last = max(np.searchsorted(ends, np.flatnonzero(numbers).max(initial=-1)) + bool(numbers.any()), promised)
    if 0 < last <= len(ends) and (stop := ends[last - 1] + 1) < len(numbers):
        lines.source.note(f"The 0 after the last clause, on line {table.lines[stop]}, was ignored.")
        table, numbers, is_end = Table(table.values[:stop], table.lines[:stop]), numbers[:stop], is_end[:stop]
    if len(numbers) and not is_end[-1]:
        raise BadLine(int(table.lines[-1]), "The last clause does not end with 0: the file is truncated.")
    count = int(is_end.sum())
    if header and count < header.clauses:
        raise cut_short(header.row.line, header.clauses, count, "clauses")
    if header and count > header.clauses:
        lines.source.note(
            f"The header promises {header.clauses:,} clauses, but there are {count:,}, and all were read."
        )
    is_weight = np.roll(is_end, 1) & weighted
    table.refuse(is_weight & (numbers < 0), lambda row: f"The weight {row[0]:g} is negative.")
    is_literal, most = ~(is_end | is_weight), header.variables if header else MAX_VARIABLES
    literals = positions(Table(table.values[is_literal], table.lines[is_literal]), 1, -most, most)[0]
    lengths = np.diff(np.flatnonzero(is_end), prepend=-1) - 1 - weighted
    weights = numbers[is_weight] if weighted else np.ones(count)
    return literals, lengths, np.where(weights >= float(top), np.inf, weights) if top < 2**53 else weights


def _numbers(lines: Lines, weighted: bool, top: Decimal) -> Iterator[Table]:
    """The numbers after the header, in blocks of one column. Clauses need not keep to one line.

    `h` is infinite, and so is a weight that reaches a `top` too large to compare as a float.
    """
    line, text = lines.rest()
    text, numbers, start, count = _SATLIB_ENDING.sub("", text), lines.numbers, 0, 0
    yield Table(np.empty((0, 1)), np.empty(0, np.int64))
    while start < len(text):
        stop = text.find("\n", start + _BLOCK)
        stop = len(text) if stop < 0 else stop
        lines.source.limits.check_size(0, count + (stop - start) // 2)
        block = _COMMENT_LINE.sub("\n", text[start:stop])
        plain, hard_clauses = _HARD_MARK.subn("\n1", block) if weighted else (block, 0)
        rows = plain.split("\n")
        lengths = np.fromiter(map(len, map(str.split, rows)), np.int64)
        try:
            values = numbers.many(plain.split(), line)
        except BadLine:
            values = np.concatenate([numbers.many(row.split(), line + offset) for offset, row in enumerate(rows)])
        if 2**53 <= top < _NO_TOP:
            words, near = plain.split(), np.flatnonzero(values >= float(top))
            values[[place for place in near if _exactly(words[place]) >= top]] = np.inf
        if hard_clauses:
            is_hard = [row != marked for row, marked in zip(rows, block.split("\n"), strict=True)]
            values[(np.cumsum(lengths) - lengths)[is_hard]] = np.inf
        yield Table(values[:, None], line + np.repeat(np.arange(len(rows)), lengths))
        start, line, count = stop, line + len(rows) - 1, count + len(values)
