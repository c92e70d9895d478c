"""CPLEX's LP format."""

import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from spinscape.constraints.declaration import Kind
from spinscape.formats.base import FORMATS, Format
from spinscape.formats.entries import Entries, write_entries
from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.programme import INFINITY, Monomials, Programme, fit_programme, unused_name
from spinscape.formats.source import Source
from spinscape.formats.text.lines import Lines
from spinscape.formats.text.lp_sums import read_constraints, read_objective
from spinscape.formats.text.lp_text import KEYWORD, Section, has_sections, read_bounds, sections
from spinscape.formats.text.lp_tokens import Lexer
from spinscape.formats.text.numbers import short_text, signed_text
from spinscape.problem import Problem

_KEYWORD = re.compile(rf"\s*{KEYWORD}", re.IGNORECASE)
# Other readers take a name for a number if it begins with e, inf or nan, and for a keyword if it can be one.
_SAFE_NAME = re.compile(r"(?!e|inf|nan|(?:free|subject|such|lazy|user)$)[a-z_][\w.]{0,100}", re.IGNORECASE | re.ASCII)
_NO_NAME = re.compile(r"(?<!\S)(?:[^\s:\[]*+[ \t]*+:|[-+*^/\[\]<>=]++(?!\S))")
_UNSUPPORTED = {
    "semi": "{} is semi-continuous or semi-integer",
    "sos": "{} is a special ordered set (SOS)",
    "functions": "{} is a general constraint or a piecewise-linear function",
}


@FORMATS.register
class Lp(Format):
    """Bits, integers and constraints, in the file's sense; the objective's products stand in `[ ... ]/2`."""

    key, title, rank = "lp", "CPLEX LP", 37
    suffixes = (".lp",)
    states_sense = holds_constraints = True

    @classmethod
    def recognises(cls, source: Source) -> bool:
        first = Lines(source, r"\\").peek() if source.is_text else None
        keyword = first and _KEYWORD.match(first.text)
        # A list of entries may have a title such as "Max cut".
        return bool(keyword and keyword.lastgroup in ("min", "max")) and has_sections(source.text)

    def read(self, source: Source) -> Problem:
        goal, *others = _checked_sections(source)
        lexer = Lexer(source.limits)
        objective, offset = read_objective(goal, lexer)
        names: list[str] = []
        terms, sides = [], [np.empty((2, 0))]
        for section in others:
            if section.kind == "constraints":
                rows = read_constraints(section, lexer, len(names))
                names += rows.names
                terms.append(rows.terms)
                sides.append(np.array([rows.at_least, rows.at_most]))
        kinds, lower, upper = _domains(others, lexer)
        at_least, at_most = np.hstack(sides)
        constraints = names, Monomials.joined(*terms), at_least, at_most
        return Programme(goal.kind, lexer.variables, kinds, lower, upper, objective, offset, *constraints).problem(
            source
        )

    def fit(self, problem: Problem) -> Problem:
        return fit_programme(problem, _is_safe)

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        programme = Programme.of(problem)
        objective, labels = programme.objective, problem.labels
        linear, pairs = (
            Entries(labels, *objective.where(part)[1:]) for part in (objective.second < 0, objective.second >= 0)
        )
        write_entries(stream, f"{problem.sense.title()}imize\n obj:\n", linear, " {2} {0}\n", signed_text)
        if len(pairs.weights):
            doubled = pairs._replace(weights=2 * pairs.weights)
            write_entries(stream, " + [\n", doubled, " {2} {0} * {1}\n", signed_text)
            stream.write(b" ]/2\n")
        constant = f" {signed_text(programme.offset)}\n" if programme.offset else ""
        stream.write(f"{constant}Subject To\n".encode())
        stream.writelines(map(str.encode, _constraints_and_domains(programme)))
        stream.write(b"End\n")


def _is_safe(label: object) -> bool:
    return isinstance(label, str) and bool(_SAFE_NAME.fullmatch(label)) and not _KEYWORD.match(label)


def _checked_sections(source: Source) -> list[Section]:
    """The objective, and then the others."""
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
        if section.kind in _UNSUPPORTED and section.text.strip():
            raise section.fault(0, f"{_UNSUPPORTED[section.kind]}, which cannot be read.")
        if section.kind in ("binary", "general") and (stray := _NO_NAME.search(section.text)):
            raise section.fault(stray.start(), "Expected the names of variables, but found {}.")
        if section.kind == "end" and (section.text.strip() or section is not found[-1]):
            raise BadLine(section.line, "The file goes on after End.")
    if found[-1].kind != "end":
        raise BadLine(source.line_at(len(source.text.rstrip())), "The file has no End: it is truncated.")
    return found


def _domains(found: list[Section], lexer: Lexer) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each variable's kind and bounds. One that has nothing but a bound plays no part."""
    declared = [
        (part.kind, lexer.numbers_of(part.text.split())) for part in found if part.kind in ("binary", "general")
    ]
    size = len(lexer.variables)
    kinds, lower, upper = np.full(size, Kind.CONTINUOUS), np.zeros(size), np.full(size, np.inf)
    for section in found:
        for name, low, high in read_bounds(section) if section.kind == "bounds" else ():
            if (number := lexer.number_of(name)) is not None:
                if low is not None:
                    lower[number] = low
                if high is not None:
                    upper[number] = high
    for kind, numbers in declared:
        kinds[numbers] = Kind.INTEGER
        if kind == "binary":
            lower[numbers], upper[numbers] = lower[numbers].clip(0), upper[numbers].clip(None, 1)
    return kinds, lower, upper


def _constraints_and_domains(programme: Programme) -> Iterator[str]:
    labels = list(programme.labels)
    terms = programme.terms.where(np.argsort(programme.terms.rows, kind="stable"))
    starts = np.searchsorted(terms.rows, np.arange(len(programme.names) + 1)).tolist()
    first, second, weights = (column.tolist() for column in terms[1:])
    slack, bounds = unused_name("Rg", labels), []
    sides = zip(programme.names, programme.at_least.tolist(), programme.at_most.tolist(), strict=True)
    for row, (name, low, high) in enumerate(sides):
        places = range(starts[row], starts[row + 1])
        linear = "".join(f" {signed_text(weights[at])} {labels[first[at]]}\n" for at in places if second[at] < 0)
        pairs = [
            f" {signed_text(weights[at])} {labels[first[at]]} * {labels[second[at]]}\n"
            for at in places
            if second[at] >= 0
        ]
        if low == high or high == np.inf:
            side = f"{'=' if low == high else '>='} {short_text(max(low, -INFINITY))}"
        elif low == -np.inf:
            side = f"<= {short_text(high)}"
        else:
            # Few readers take a row with two sides, so a range is an equation with a slack, as Gurobi writes it.
            linear, side = f"{linear} - 1 {slack}{row}\n", "= 0"
            bounds.append(f" {short_text(low)} <= {slack}{row} <= {short_text(high)}\n")
        products = "".join([" + [\n", *pairs, " ]\n"]) if pairs else ""
        nothing = f" 0 {labels[0]}\n" if labels else ""
        yield f" {name}:\n{linear + products or nothing} {side}\n"
    is_bit = (programme.lower == 0) & (programme.upper == 1)
    for site in np.flatnonzero(~is_bit).tolist():
        bounds.append(f" {programme.lower[site]:.0f} <= {labels[site]} <= {programme.upper[site]:+.0f}\n")
    if bounds:
        yield from ["Bounds\n", *bounds]
    for heading, chosen in (("Binary", is_bit), ("General", ~is_bit)):
        if chosen.any():
            yield from [f"{heading}\n", *(f" {labels[site]}\n" for site in np.flatnonzero(chosen).tolist())]
