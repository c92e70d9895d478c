"""The layout of CPLEX's LP format: its sections and its bounds. `lp_sums` reads the objective and the constraints.

HiGHS and dimod read this format too, but only from a path, and they name no line for a fault.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from spinscape.formats.faults import BadLine, quoted

_KEYWORDS = {
    "min": "minimi[sz]e|minimum|min",
    "max": "maximi[sz]e|maximum|max",
    "constraints": r"subject[ \t]+to|such[ \t]+that|s\.t\.|st\.?|lazy[ \t]+constraints|user[ \t]+cuts",
    "functions": r"general[ \t]+constraints?|gencons|pwlobj",
    "sos": "sos",
    "bounds": "bounds?",
    "binary": "binary|binaries|bin",
    "general": "generals?|gen|integers?",
    "semi": "semi-continuous|semi-integers?|semis?",
    "end": "end",
}
KEYWORD = "(?=[a-z])(?:" + "|".join(f"(?P<{name}>{words})" for name, words in _KEYWORDS.items()) + r")(?!\S)(?![ \t]*:)"
_SECTION = re.compile(rf"\n[ \t]*+{KEYWORD}", re.IGNORECASE)
_COMMENT = re.compile(r"\\[^\n]*")
NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+"
# Gurobi writes indexed variables as x[1,-2].
NAME = r"[^\s\d.+\-*^\[\]<>=:/][^\s+\-*^\[\]<>=:]*+(?:\[[^\s\[\]]++\][^\s+\-*^\[\]<>=:/]*+)*+"
SENSE = "[<>]=?|=[<>=]?"
_VALUE = rf"[+-]?\s*+(?:{NUMBER}|inf(?:inity)?\b)"
_BOUND = re.compile(
    rf"\s*+(?:({_VALUE})\s*+({SENSE})\s*+)?({NAME})(?:[ \t]*+({SENSE})\s*+({_VALUE})|[ \t]++(free)\b)?", re.IGNORECASE
)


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
                low = value if sign in ("=", "==") or above in sign else low
                high = value if above not in sign else high
        yield name, low, high
        position = bound.end()
