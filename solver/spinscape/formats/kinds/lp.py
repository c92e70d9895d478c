"""CPLEX's LP format, for problems over bits with no constraints."""

import math
import re
from collections import defaultdict
from typing import IO

import numpy as np

from spinscape.formats.base import FORMATS, Format, in_own_terms, maximising
from spinscape.formats.entries import Entries, entries_of, write_entries
from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.source import Source
from spinscape.formats.text.lines import Lines
from spinscape.formats.text.lp_text import (
    KEYWORD,
    Polynomial,
    Section,
    has_sections,
    read_bounds,
    read_objective,
    sections,
)
from spinscape.formats.text.numbers import signed_text
from spinscape.labels import Labels
from spinscape.model import Model
from spinscape.problem import Problem

_KEYWORD = re.compile(rf"\s*{KEYWORD}", re.IGNORECASE)
# Other readers take a name for a number if it begins with e, inf or nan, and for a keyword if it can be one.
_SAFE_NAME = re.compile(r"(?!e|inf|nan|(?:free|subject|such|lazy|user)$)[a-z_][\w.]{0,100}", re.IGNORECASE | re.ASCII)
_ONLY = "Only unconstrained binary problems can be read"


@FORMATS.register
class Lp(Format):
    """Bits with no constraints, in the file's sense; products stand in `[ ... ]/2`."""

    key, title, rank = "lp", "CPLEX LP", 37
    suffixes = (".lp",)
    states_sense = True

    @classmethod
    def recognises(cls, source: Source) -> bool:
        first = Lines(source, r"\\").peek() if source.is_text else None
        keyword = first and _KEYWORD.match(first.text)
        # A list of entries may have a title such as "Max cut".
        return bool(keyword and keyword.lastgroup in ("min", "max")) and has_sections(source.text)

    def read(self, source: Source) -> Problem:
        objective, *declarations = _checked_sections(source)
        polynomial = read_objective(objective, source.limits)
        fixed = _read_declarations(declarations, polynomial, objective)
        model, labels = _model(polynomial, fixed, source)
        return maximising(model, labels) if objective.kind == "max" else Problem(model, labels)

    def fit(self, problem: Problem) -> Problem:
        names = (f"x{site}" for site in range(problem.num_variables))
        return in_own_terms(problem, problem.labels if all(map(_is_safe, problem.labels)) else Labels(names))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        model = problem.model.negated() if problem.sense == "max" else problem.model
        sites = np.arange(model.size)
        linear = Entries(problem.labels, sites, sites, model.linear)
        write_entries(stream, f"{problem.sense.title()}imize\n obj:\n", linear, " {2} {0}\n", signed_text)
        if problem.num_couplings:
            pairs = entries_of(model, problem.labels, np.zeros(model.size, bool)).off_diagonal_times(2)
            write_entries(stream, " + [\n", pairs, " {2} {0} * {1}\n", signed_text)
            stream.write(b" ]/2\n")
        constant = f" {signed_text(model.offset)}\n" if model.offset else ""
        write_entries(stream, f"{constant}Subject To\nBinary\n", linear, " {0}\n")
        stream.write(b"End\n")


def _is_safe(label: object) -> bool:
    return isinstance(label, str) and bool(_SAFE_NAME.fullmatch(label)) and not _KEYWORD.match(label)


def _checked_sections(source: Source) -> list[Section]:
    """The objective, and then the sections that declare variables."""
    preamble, *found = sections(source.text)
    if not found or found[0].kind not in ("min", "max") or preamble.text.strip().count("\n"):
        raise (preamble if preamble.text.strip() or not found else found[0]).fault(
            0, "Expected Minimize or Maximize first."
        )
    if title := preamble.text.strip():
        source.note(f"{quoted(title)} was taken as a heading.")
    for section in found[1:]:
        if section.kind in ("min", "max"):
            raise BadLine(section.line, "There is a second objective.")
        if section.kind == "constraints" and section.text.strip():
            raise section.fault(0, f"{{}} is a constraint. {_ONLY}: add it to the objective as a penalty.")
        if section.kind == "semi" and section.text.strip():
            raise section.fault(0, f"{{}} is semi-continuous. {_ONLY}.")
        if section.kind == "end" and (section.text.strip() or section is not found[-1]):
            raise BadLine(section.line, "The file goes on after End.")
    if found[-1].kind != "end":
        raise BadLine(source.line_at(len(source.text.rstrip())), "The file has no End: it is truncated.")
    return found


def _read_declarations(declarations: list[Section], polynomial: Polynomial, objective: Section) -> dict[int, float]:
    """See that every variable is a bit, but for constants in disguise, whose values are returned by number."""
    numbers = polynomial.numbers
    integers: dict[str, str] = {}
    lows: dict[str, float] = defaultdict(float)
    highs: dict[str, float] = {}
    for section in declarations:
        if section.kind in ("binary", "general"):
            integers |= {name: section.kind for name in section.text.split() if integers.get(name) != "binary"}
        elif section.kind == "bounds":
            for name, low, high in read_bounds(section):
                lows[name] = lows[name] if low is None else low
                highs[name] = highs.get(name, math.inf) if high is None else high
    for name in integers:
        numbers.setdefault(name, len(numbers))
    quadratic = polynomial.second >= 0
    in_product = np.bincount(
        np.append(polynomial.first[quadratic], polynomial.second[quadratic]), minlength=len(numbers)
    )
    fixed = {}
    for name, number in numbers.items():
        low, high, kind = lows.get(name, 0.0), highs.get(name, math.inf), integers.get(name)
        if kind and low <= 0 and high >= 1 and (kind == "binary" or (low > -1 and high < 2)):
            continue
        # Gurobi writes the objective's constant as a variable that is fixed at 1.
        if kind is None and low == high and math.isfinite(low) and not in_product[number]:
            fixed[number] = low
            continue
        cause = "is bounded to less than 0 and 1" if kind == "binary" else "is not declared binary"
        raise BadLine(_line_of(name, [objective, *declarations]), f"The variable {quoted(name)} {cause}. {_ONLY}.")
    return fixed


def _line_of(name: str, found: list[Section]) -> int:
    """Where a variable is first named."""
    word = re.compile(rf"(?<![A-Za-z_]){re.escape(name)}(?!\w)")
    lines = (part.line + part.text.count("\n", 0, match.start()) for part in found if (match := word.search(part.text)))
    return next(lines, found[0].line)


def _model(polynomial: Polynomial, fixed: dict[int, float], source: Source) -> tuple[Model, Labels]:
    numbers, first, second, weights, offset = polynomial
    is_pair = (second >= 0) & (first != second)
    linear = np.bincount(first[~is_pair], weights[~is_pair], len(numbers))
    offset += sum(linear[number] * value for number, value in fixed.items())
    if fixed:
        source.note(f"Variables that are fixed by their bounds were read as constants: {len(fixed):,} of them.")
    is_free = ~np.isin(np.arange(len(numbers)), list(fixed))
    place = np.cumsum(is_free) - 1
    labels = Labels(name for name, number in numbers.items() if number not in fixed)
    pairs = Entries(labels, place[first[is_pair]], place[second[is_pair]], weights[is_pair])
    return Model(linear[is_free], pairs.model(source, binary=True).couplings, offset=offset, binary=True), labels
