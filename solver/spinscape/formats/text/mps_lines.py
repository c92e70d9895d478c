"""The lines of an MPS file as words and numbers: one at a time, or a regular section at once."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from spinscape.formats.faults import quoted

Words = Iterator[list[str]]
_FIELDS = (slice(1, 3), slice(4, 12), slice(14, 22), slice(24, 36), slice(39, 47), slice(49, None))
_GAPS = (slice(0, 1), slice(3, 4), slice(12, 14), slice(22, 24), slice(36, 39))


class Cause(Exception):
    """A fault on the line that is being read."""


def expected(what: str, words: list[str]) -> Cause:
    return Cause(f"Expected {what}, but found {quoted(' '.join(words))}.")


def fixed_fields(line: str) -> list[str]:
    if any(line[gap].strip() for gap in _GAPS):
        raise Cause("The line is in neither the free nor the fixed format.")
    return [word for field in _FIELDS if (word := line[field].strip())]


def limit(word: str) -> float:
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if value != value or "_" in word:
        raise Cause(f"{quoted(word)} is not a number.")
    return value


def finite(word: str) -> float:
    if math.isinf(value := limit(word)):
        raise Cause(f"{quoted(word)} is not a finite number.")
    return value


class Irregular(Exception):
    """The text has to be read line by line, which also finds any fault."""


def columns_of(text: str, width: int, split: Callable[[str], list[str]]) -> list[list[str]]:
    """The columns of a text in free format whose every line has this many words."""
    if split is fixed_fields or "\n*" in text or "\0" in text:
        raise Irregular
    # With a mark for each line's end, a short line cannot make up for a long one.
    words = f"{text.strip()}\n".replace("\n", " \0 ").split()
    ends = words[width :: width + 1]
    if len(words) != len(ends) * (width + 1) or not ends.count("\0") == len(ends) == text.strip().count("\n") + 1:
        raise Irregular
    return [words[column :: width + 1] for column in range(width)]


def looked_up(names: list[str], numbers: Mapping[str, int]) -> np.ndarray:
    try:
        return np.fromiter(map(numbers.__getitem__, names), np.int32, len(names))
    except KeyError:
        raise Irregular from None


def all_finite(words: list[str]) -> np.ndarray:
    try:
        values = np.fromiter(map(float, words), np.float64, len(words))
    except ValueError:
        raise Irregular from None
    if not np.isfinite(values).all() or "_" in "".join(words):
        raise Irregular
    return values
