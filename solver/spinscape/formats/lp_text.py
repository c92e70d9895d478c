"""The syntax of CPLEX's LP format: its sections, its objective and its bounds.

HiGHS and dimod read this format too, but only from a path, and they name no line for a fault.
"""

import math
import re
from array import array
from collections.abc import Iterator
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
KEYWORD = "(?:" + "|".join(f"(?P<{name}>{words})" for name, words in _KEYWORDS.items()) + r")(?!\S)(?![ \t]*:)"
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
_VALUE = rf"[+-]?\s*+(?:{_NUMBER}|inf(?:inity)?\b)"
_SIGN = "[<>]=?|=[<>]?"
_BOUND = re.compile(
    rf"\s*+(?:({_VALUE})\s*+({_SIGN})\s*+)?({_NAME})(?:[ \t]*+({_SIGN})\s*+({_VALUE})|[ \t]++(free)\b)?", re.IGNORECASE
)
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
    """Variables are numbered as they first appear. A linear term has -1 for its second."""

    numbers: dict[str, int]
    first: np.ndarray
    second: np.ndarray
    weights: np.ndarray
    constant: float


def read_objective(section: Section, limits: Limits) -> Polynomial:
    text, numbers = section.text, _Numbering()
    first, second, weights, constant = array("i"), array("i"), array("d"), 0.0
    position = title.end() if (title := _TITLE.match(text)) else 0
    # `half` is the factor of the bracket that is open, if one is.
    half, needs_sign = 0.0, False
    while term := _TERM.match(text, position):
        signs, number, name, other, squared, opens, closes, halves = term.groups()
        weight = float(number or 1) * (-1 if signs.count("-") % 2 else 1)
        if (needs_sign and not signs and (name or number or opens)) or not (
            name or number or opens or (closes and not signs)
        ):
            raise section.fault(position, "Expected a term such as `+ 2 x`, but found {}.")
        if weight in (math.inf, -math.inf):
            raise section.fault(position, "The coefficient in {} is not a finite number.")
        if (name or number or opens) and bool(other or squared) != bool(half):
            raise section.fault(position, "Products, and nothing else, must stand within `[ ... ]/2`: {}.")
        if name:
            first.append(numbers[name])
            second.append(numbers[other or name] if half else -1)
            weights.append(weight * (half or 1))
            if not len(weights) % _CHECKED_EVERY:
                limits.check_size(len(numbers), len(weights))
        elif opens and not number:
            half = weight / 2
        elif number and not opens:
            constant += weight
        elif opens:
            raise section.fault(position, "A bracket cannot have a coefficient: {}.")
        if closes:
            if not (half and halves):
                raise section.fault(term.start(7), "Expected a bracket of the form `[ ... ]/2`, but found {}.")
            half = 0.0
        position, needs_sign = term.end(), bool(closes) or not opens
    if half:
        raise section.fault(position, "The objective ends before its `]/2`.")
    return Polynomial(numbers, np.array(first), np.array(second), np.array(weights), constant)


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
