"""The syntax of CPLEX's LP format: its sections, its objective and its bounds.

HiGHS and dimod read this format too, but only from a path, and they name no line for a fault.
"""

import math
import re
from array import array
from collections.abc import Iterator
from operator import add
from typing import NamedTuple

import numpy as np

from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.limits import Limits

_KEYWORDS = {
    "min": "minimi[sz]e|minimum|min",
    "max": "maximi[sz]e|maximum|max",
    "constraints": r"subject[ \t]+to|such[ \t]+that|s\.t\.|st\.?|(?:lazy|general)[ \t]+constraints|user[ \t]+cuts|sos",
    "bounds": "bounds?",
    "binary": "binary|binaries|bin",
    "general": "generals?|gen|integers?",
    "semi": "semi-continuous|semis?",
    "end": "end",
}
KEYWORD = "(?=[a-z])(?:" + "|".join(f"(?P<{name}>{words})" for name, words in _KEYWORDS.items()) + r")(?!\S)(?![ \t]*:)"
_SECTION = re.compile(rf"\n[ \t]*+{KEYWORD}", re.IGNORECASE)
_COMMENT = re.compile(r"\\[^\n]*")
_NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+"
# Gurobi writes indexed variables as x[1,2].
_NAME = r"[^\s\d.+\-*^\[\]<>=:/][^\s+\-*^\[\]<>=:]*+(?:\[[\w,.]++\])*+"
_TITLE = re.compile(r"\s*+[^\s:+\-\[][^\n:+\[]*+:")
_TERM = re.compile(
    rf"\s*+(?=\S)((?:[+-]\s*+)*+)({_NUMBER})?+\s*+(?:({_NAME})(?:\s*+(?:\*\s*+({_NAME})|(\^\s*+2(?![\d.]))))?+|(\[)|)"
    r"(\s*+\](\s*+/\s*+2(?:\.0*+)?(?![\d.]))?+)?+"
)
# Most of a large file is products spelled `+ 2 x * y`, which are read a run at a time.
_PRODUCTS = re.compile(rf"(?:\s++[+-]\s++{_NUMBER}\s++{_NAME}\s++\*\s++{_NAME}){{8,4096}}+")
_VALUE = rf"[+-]?\s*+(?:{_NUMBER}|inf(?:inity)?\b)"
_SIGN = "[<>]=?|=[<>]?"
_BOUND = re.compile(
    rf"\s*+(?:({_VALUE})\s*+({_SIGN})\s*+)?({_NAME})(?:[ \t]*+({_SIGN})\s*+({_VALUE})|[ \t]++(free)\b)?", re.IGNORECASE
)
_NO_TERM = "Expected a term such as `+ 2 x`, but found {}."
_CHECKED_EVERY = 1 << 16


class Section(NamedTuple):
    kind: str
    line: int
    text: str

    def fault(self, position: int, cause: str) -> BadLine:
        """A complaint about the first word from `position` on."""
        rest = self.text[position:].lstrip()
        line = self.line + self.text.count("\n", 0, len(self.text) - len(rest))
        return BadLine(line, cause.format(quoted(rest[:80].partition("\n")[0].strip())))


def has_sections(text: str) -> bool:
    """Whether there is another keyword than the objective's."""
    return any(match.lastgroup not in ("min", "max") for match in _SECTION.finditer(text))


def sections(text: str) -> Iterator[Section]:
    """The file's sections without comments, beginning with whatever precedes the first keyword."""
    text = "\n" + _COMMENT.sub("", text)
    kind, line, start = "preamble", 0, 0
    for match in _SECTION.finditer(text):
        yield Section(kind, line, text[start : match.start()])
        kind, line, start = str(match.lastgroup), line + text.count("\n", start, match.end()), match.end()
    yield Section(kind, line, text[start:])


class _Numbering(dict[str, int]):
    def __missing__(self, name: str) -> int:
        self[name] = len(self)
        return self[name]


class Polynomial(NamedTuple):
    """Variables have the numbers that they were given on being met. A linear term has -1 for its second."""

    numbers: dict[str, int]
    first: np.ndarray
    second: np.ndarray
    weights: np.ndarray
    constant: float


def read_objective(section: Section, limits: Limits) -> Polynomial:
    reader, checked = _Objective(section), 0
    while reader.read_products() or reader.read_term():
        if len(reader.weights) > checked + _CHECKED_EVERY:
            limits.check_size(len(reader.numbers), checked := len(reader.weights))
    if reader.bracket:
        raise reader.fault("The objective ends before its `]/2`.")
    first, second, weights = map(np.array, (reader.first, reader.second, reader.weights))
    return Polynomial(reader.numbers, first, second, weights, reader.constant)


class _Objective:
    """A cursor over the objective, and the terms that it has passed."""

    def __init__(self, section: Section) -> None:
        self.numbers = _Numbering()
        self.first, self.second, self.weights, self.constant = array("i"), array("i"), array("d"), 0.0
        self.bracket = 0.0
        """The factor, 1/2 or -1/2, of the bracket that is open, if one is."""
        self._section = section
        self._position = title.end() if (title := _TITLE.match(section.text)) else 0
        self._needs_sign = False

    def fault(self, cause: str) -> BadLine:
        return self._section.fault(self._position, cause)

    def read_products(self) -> bool:
        """Read a run of regular products, if one follows."""
        if not (self.bracket and (run := _PRODUCTS.match(self._section.text, self._position))):
            return False
        words = run[0].split()
        weights = self.bracket * np.fromiter(map(float, map(add, words[0::5], words[1::5])), np.float64)
        if not np.isfinite(weights).all():
            return False
        self.first.fromlist(list(map(self.numbers.__getitem__, words[2::5])))
        self.second.fromlist(list(map(self.numbers.__getitem__, words[4::5])))
        self.weights.frombytes(weights.tobytes())
        self._position, self._needs_sign = run.end(), True
        return True

    def read_term(self) -> bool:
        """Read a term, a constant or a bracket, unless the objective has ended."""
        if not (term := _TERM.match(self._section.text, self._position)):
            return False
        signs, number, name, other, squared, opens, closes, halves = term.groups()
        if name or number or opens:
            if (self._needs_sign and not signs) or (opens and number):
                raise self.fault(_NO_TERM)
            if bool(other or squared) != bool(self.bracket):
                raise self.fault("Products, and nothing else, must stand within `[ ... ]/2`: {}.")
            self._add(float(number or 1) * (-1) ** signs.count("-"), name, other, bool(opens))
        elif signs or not closes:
            raise self.fault(_NO_TERM)
        if closes:
            if not (self.bracket and halves):
                raise self._section.fault(term.start(7), "Expected a bracket of the form `[ ... ]/2`, but found {}.")
            self.bracket = 0.0
        self._position, self._needs_sign = term.end(), bool(closes) or not opens
        return True

    def _add(self, weight: float, name: str | None, other: str | None, opens: bool) -> None:
        if not math.isfinite(weight):
            raise self.fault("The coefficient in {} is not a finite number.")
        if name:
            self.first.append(self.numbers[name])
            self.second.append(self.numbers[other or name] if self.bracket else -1)
            self.weights.append(weight * (self.bracket or 1))
        elif opens:
            self.bracket = weight / 2
        else:
            self.constant += weight


def read_bounds(section: Section) -> Iterator[tuple[str, float | None, float | None]]:
    """A variable with the lower and upper bound that a statement gives it."""
    position, end = 0, len(section.text.rstrip())
    while position < end:
        bound = _BOUND.match(section.text, position)
        if not bound or not any(bound.group(2, 4, 6)):
            raise section.fault(position, "Expected a bound such as `0 <= x <= 1`, but found {}.")
        left, left_sign, name, right_sign, right, free = bound.groups()
        low, high = (-math.inf, math.inf) if free else (None, None)
        for text, sign, above in ((left, left_sign, "<"), (right, right_sign, ">")):
            if sign:
                value = float("".join(text.split()))
                low = value if sign == "=" or above in sign else low
                high = value if above not in sign else high
        yield name, low, high
        position = bound.end()
