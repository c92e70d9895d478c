"""QPLIB's own format, for problems over bits with no constraints."""

import re
from itertools import islice, pairwise
from typing import IO

import numpy as np

from spinscape.formats.base import FORMATS, Format, in_own_terms, maximising, numbered
from spinscape.formats.entries import Entries, check_header, entries_of, numbered_entries, positions, write_entries
from spinscape.formats.faults import BadLine
from spinscape.formats.source import Source
from spinscape.formats.text.cells import cell_label, is_number, whole
from spinscape.formats.text.lines import Lines, Row
from spinscape.formats.text.numbers import number_text
from spinscape.labels import Labels
from spinscape.model import Model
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
    """Bits with no constraints, in the file's sense; a quadratic entry counts half and is not mirrored."""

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
        has_quadratic_terms = _read_type(lines.take("the problem's type"))
        row = lines.take("minimize or maximize")
        if not (sense := _SENSE.match(row.text)):
            raise row.fault("minimize or maximize")
        line, size = _count(lines, "variables")
        check_header(source, line, size)
        line, count = _count(lines, "quadratic terms") if has_quadratic_terms else (line, 0)
        check_header(source, line, size, count)
        entries = numbered_entries(lines.promised_table("i j value", count, line), size)
        linear = _vector(lines, size, "linear coefficients")
        offset = _number(lines, "the objective's constant")
        lines.take("the value for infinity")
        labels = _read_ending(lines, size)
        halved = entries._replace(weights=entries.weights / 2).model(source, binary=True)
        model = Model(halved.linear + linear, halved.couplings, offset=offset, binary=True)
        return maximising(model, labels) if sense[1].lower() == "max" else Problem(model, labels)

    def fit(self, problem: Problem) -> Problem:
        named = all(isinstance(label, str) and _NAME.fullmatch(label) for label in problem.labels)
        return in_own_terms(problem, problem.labels if named else numbered(problem.model, 1))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        model = problem.model.negated() if problem.sense == "max" else problem.model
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


def _read_type(row: Row) -> bool:
    """Whether the objective has quadratic terms, if the problem is of a type that can be solved."""
    if not (letters := _TYPE.match(row.text)):
        raise row.fault("a problem type such as QBN")
    objective, variables, constraints = (letter.upper() for letter in letters.groups())
    if variables != "B" or constraints not in "NB":
        cause = "variables that are not binary" if variables != "B" else "constraints"
        raise BadLine(
            row.line, f"Type {letters[0].strip()} has {cause}. Only unconstrained binary problems can be read."
        )
    return objective != "L"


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


def _read_ending(lines: Lines, size: int) -> Labels:
    """Pass the starting point, and return the variables' names."""
    _vector(lines, size, "starting values")
    _vector(lines, size, "starting duals")
    names = {}
    for _ in range(_count(lines, "variable names")[1]):
        row = lines.take("a variable's name")
        words = row.text.split()
        if len(words) < 2 or (number := whole(words[0])) is None or not 1 <= number <= size:
            raise row.fault(f"a number from 1 to {size} and a name")
        names[number] = cell_label(words[1])
    if lines.peek():
        _count(lines, "constraint names")
    lines.expect_end("The problem is complete")
    numbers = range(1, size + 1)
    return Labels((names.get(number, number) for number in numbers) if names else numbers)
