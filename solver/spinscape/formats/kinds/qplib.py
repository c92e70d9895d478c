"""QPLIB's own format (Furini et al., Math. Program. Comput. 11, 237, 2019). It is written only without constraints."""

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice, pairwise
from typing import IO

import numpy as np

from spinscape.constraints.declaration import Kind
from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format, in_own_terms, numbered
from spinscape.formats.entries import Entries, check_header, entries_of, positions, write_entries
from spinscape.formats.faults import BadLine
from spinscape.formats.programme import Monomials, Programme
from spinscape.formats.source import Source
from spinscape.formats.text.cells import cell_label, is_number, whole
from spinscape.formats.text.lines import Lines, Row
from spinscape.formats.text.numbers import number_text
from spinscape.labels import Labels
from spinscape.problem import Problem

_COMMENTS = "[!#%]"
_TYPE = re.compile(r'[\s"]*([LDCQ])([CBMIG])([NBLDCQ])\b', re.IGNORECASE)
_SENSE = re.compile(r'[\s"]*(min|max)imi[sz]e\b', re.IGNORECASE)
_NAME = re.compile(r"[A-Za-z_][\w.:()\[\]-]*", re.ASCII)
_ENDING = """1e308 # infinity
0 # default starting value
0 # other starting values
0 # default starting dual of a bound
0 # other starting duals
"""


@FORMATS.register
class Qplib(Format):
    """Bits, integers and constraints, in the file's sense; a quadratic entry counts half and is not mirrored."""

    key, title, rank = "qplib", "QPLIB", 36
    suffixes = (".qplib",)
    states_sense = True

    @classmethod
    def recognises(cls, source: Source) -> bool:
        rows = islice(Lines(source, _COMMENTS).rows(), 4) if source.is_text else ()
        return any(_TYPE.match(kind.text) and _SENSE.match(sense.text) for kind, sense in pairwise(rows))

    def read(self, source: Source) -> Problem:
        lines = Lines(source, _COMMENTS)
        lines.take("the problem's name")
        lines.skip_headings(lambda row: not _TYPE.match(row.text))
        goal, variables, constraints = _read_type(lines.take("the problem's type"))
        row = lines.take("minimize or maximize")
        if not (sense := _SENSE.match(row.text)):
            raise row.fault("minimize or maximize")
        line, size = _count(lines, "variables")
        check_header(source, line, size)
        has_rows = constraints not in "NB"
        line, height = _count(lines, "constraints") if has_rows else (line, 0)
        check_header(source, line, size, height)

        def entries(what: str, given: bool, **counts: int) -> tuple[np.ndarray, ...]:
            """The columns of a table of indices and a value, with the indices from 0."""
            line, count = _count(lines, what) if given else (0, 0)
            check_header(source, line, size, count)
            table = lines.promised_table(" ".join([*counts, "value"]), count, line)
            columns = (table._replace(values=table.values[:, at:]) for at in range(len(counts)))
            indices = (
                positions(column, 1, 1, most)[0] - 1 for column, most in zip(columns, counts.values(), strict=True)
            )
            return *indices, table.values[:, -1]

        first, second, weights = entries("quadratic terms", goal != "L", i=size, j=size)
        linear = Monomials.of(0, np.arange(size), -1, _vector(lines, size, "linear coefficients"))
        objective = Monomials.joined(linear, Monomials.of(0, first, second, weights / 2))
        offset = _number(lines, "the objective's constant")
        rows, first, second, weights = entries(
            "constraints' quadratic terms", constraints in "DCQ", k=height, i=size, j=size
        )
        products = Monomials.of(rows, first, second, weights / 2)
        rows, columns, weights = entries("constraints' linear terms", has_rows, k=height, i=size)
        terms = Monomials.joined(products, Monomials.of(rows, columns, -1, weights))
        infinity = _limit(lines, "the value for infinity")
        sides = _limits(lines, height, "sides", infinity) if has_rows else np.empty((2, 0))
        domains = _read_domains(lines, size, variables, infinity)
        labels, names = _read_ending(lines, size, height if has_rows else None)
        return Programme(sense[1].lower(), labels, *domains, objective, offset, names, terms, *sides).problem(source)

    def fit(self, problem: Problem) -> Problem:
        named = all(isinstance(label, str) and _NAME.fullmatch(label) for label in problem.labels)
        return in_own_terms(problem, problem.labels if named else numbered(problem.polynomial, 1))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        model = problem.polynomial.negated() if problem.sense == "max" else problem.polynomial
        numbers, sites = numbered(model, 1), np.flatnonzero(model.linear)
        header = (
            f"spinscape\n{'Q' if problem.num_couplings else 'L'}BN\n{problem.sense}imize\n{model.size} # variables\n"
        )
        header += f"{problem.num_couplings} # quadratic terms\n" if problem.num_couplings else ""
        pairs = entries_of(model, numbers, np.zeros(model.size, bool)).off_diagonal_times(2)
        write_entries(stream, header, pairs, "{1} {0} {2}\n")
        header = f"0 # default linear coefficient\n{len(sites)} # other linear coefficients\n"
        write_entries(stream, header, Entries(numbers, sites, sites, model.linear[sites]), "{0} {2}\n")
        names = problem.labels.stored if isinstance(problem.labels.stored, tuple) else ()
        ending = f"{number_text(model.offset)} # constant\n{_ENDING}{len(names)} # variable names\n"
        ending += "".join(f"{number} {name}\n" for number, name in enumerate(names, 1))
        stream.write(f"{ending}0 # constraint names\n".encode())


def _read_type(row: Row) -> tuple[str, str, str]:
    """The letters for the objective, the variables and the constraints."""
    if not (letters := _TYPE.match(row.text)):
        raise row.fault("a problem type such as QBN")
    if letters[2].upper() == "C":
        cause = "has only continuous variables, and Spinscape solves for bits, spins and integers"
        raise BadLine(row.line, f"Type {letters[0].strip()} {cause}.")
    return letters[1].upper(), letters[2].upper(), letters[3].upper()


def _first_word(row: Row) -> str:
    """Any text may follow the value on a line."""
    return row.text.split()[0].strip('",;\t')


def _count(lines: Lines, what: str) -> tuple[int, int]:
    row = lines.take(f"the number of {what}")
    count = whole(_first_word(row))
    if count is None or count < 0 or any(map(is_number, row.words[1:2])):
        raise row.fault(f"the number of {what}")
    return row.line, count


def _number(lines: Lines, what: str) -> float:
    row = lines.take(what)
    if any(map(is_number, row.words[1:2])):
        raise row.fault(what)
    return lines.numbers.one(_first_word(row), row.line)


def _vector(lines: Lines, size: int, what: str) -> np.ndarray:
    """A default, and the entries that differ from it."""
    vector = np.full(size, _number(lines, f"the default of the {what}"))
    line, count = _count(lines, what)
    table = lines.promised_table("i value", count, line)
    sites = positions(table, 1, 1, size)[0] - 1
    vector[sites] = 0
    if np.count_nonzero(np.bincount(sites)) < count:
        lines.source.note(f"Repeated {what} were summed.")
    return vector + np.bincount(sites, table.values[:, 1], size)


def _limit(lines: Lines, what: str) -> float:
    """The library's own infinity, 1.79769313486232E+308, is just too large for a float."""
    word = _first_word(row := lines.take(what))
    if not is_number(word) or np.isnan(limit := float(word.replace(",", "."))):
        raise row.fault(what)
    return limit


def _limits(lines: Lines, size: int, what: str, infinity: float) -> np.ndarray:
    """The lower and the upper, each as a default and the entries that differ from it."""
    limits = np.empty((2, size))
    for side, which in zip(limits, ("lower", "upper"), strict=True):
        side[:] = _limit(lines, f"the default of the {which} {what}")
        for row, number, word in _numbered_words(lines, size, f"{which} {what}"):
            if not is_number(word) or "nan" in word.lower():
                raise row.fault("an index and a number")
            side[number - 1] = float(word.replace(",", "."))
    return np.where(abs(limits) >= infinity, np.copysign(np.inf, limits), limits)


def _numbered_words(lines: Lines, size: int, what: str) -> Iterator[tuple[Row, int, str]]:
    for _ in range(_count(lines, what)[1]):
        row = lines.take(f"one of the {what}")
        words = row.text.split()
        if len(words) < 2 or (number := whole(words[0])) is None or not 1 <= number <= size:
            raise row.fault(f"a number from 1 to {size} and one of the {what}")
        yield row, number, words[1]


def _read_domains(lines: Lines, size: int, letter: str, infinity: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each variable's kind and bounds."""
    if letter == "B":
        return np.full(size, Kind.INTEGER), np.zeros(size), np.ones(size)
    lower, upper = _limits(lines, size, "bounds", infinity)
    types = np.ones(size) if letter == "I" else _vector(lines, size, "variable types")
    if not np.isin(types, (0, 1, 2)).all():
        raise InputError("A variable's type is none of 0 (continuous), 1 (integer) and 2 (binary).")
    lower, upper = np.where(types == 2, lower.clip(0), lower), np.where(types == 2, upper.clip(None, 1), upper)
    return np.where(types == 0, Kind.CONTINUOUS, Kind.INTEGER), lower, upper


def _read_ending(lines: Lines, size: int, height: int | None) -> tuple[Labels, Sequence[Hashable]]:
    """Pass the starting point, and return the names of the variables and of the constraints."""
    _vector(lines, size, "starting values")
    if height is not None:
        _vector(lines, height, "constraints' starting duals")
    _vector(lines, size, "starting duals")
    labels = _names(lines, size, "variable names")
    names = _names(lines, height or 0, "constraint names") if lines.peek() else range(1, (height or 0) + 1)
    lines.expect_end("The problem is complete")
    return Labels(labels), names


def _names(lines: Lines, size: int, what: str) -> Sequence[Hashable]:
    names = {number: cell_label(word) for _, number, word in _numbered_words(lines, size, what)}
    return [names.get(number, number) for number in range(1, size + 1)] if names else range(1, size + 1)
