"""A section of an LP file as arrays of tokens, so that a million terms need no loop in Python."""

import re
from collections.abc import Iterator
from itertools import compress, count, islice, repeat
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from spinscape.formats.faults import BadLine
from spinscape.formats.limits import Limits
from spinscape.formats.text.lp_text import NAME, NUMBER, SENSE, Section

NO_TERM = "Expected a term such as `+ 2 x`, but found {}."
_TITLE = r"(?<!\S)[^\s:]++[ \t]*+:"
_TOKEN = re.compile(rf"{_TITLE}|{NUMBER}|{NAME}|{SENSE}|\S")
_NAMES = re.compile(rf"(?:{NAME}\n)*+")
_TITLES = re.compile(rf"(?:{_TITLE}\n)*+")
_OPERATORS = {mark: mark for mark in "+-*^[]/<>="} | {"<=": "<", "=<": "<", ">=": ">", "=>": ">", "==": "="}
_BREAK = re.compile(r"\s(?![ \t]*+:)")
_AT_ONCE = 1 << 18
_UNKNOWN = -1


class Tokens(NamedTuple):
    kinds: np.ndarray
    """A character each: `n` for a number, `x` for a variable, `t` for a row's name, and otherwise the operator."""
    values: np.ndarray
    """The number, or the variable's number."""
    titles: list[str]
    section: Section

    def fault(self, token: int, cause: str) -> BadLine:
        match = next(islice(_TOKEN.finditer(self.section.text), int(token), None), None)
        if match is None:
            line = self.section.line + self.section.text.rstrip().count("\n")
            return BadLine(line, cause.format("the end of the section"))
        return self.section.fault(match.start(), cause)

    def refuse(self, tokens: np.ndarray, cause: str) -> None:
        if len(tokens):
            raise self.fault(tokens[0], cause)


class Lexer:
    """It numbers the variables in the order in which it meets them."""

    def __init__(self, limits: Limits) -> None:
        self.variables: list[str] = []
        self._limits = limits
        self._codes = {word: -ord(kind) for word, kind in _OPERATORS.items()}

    def numbers_of(self, names: list[str]) -> np.ndarray:
        new = [name for name in dict.fromkeys(names) if name not in self._codes]
        self._codes.update(zip(new, count(len(self.variables))))
        self.variables += new
        return self._looked_up(names)

    def number_of(self, name: str) -> int | None:
        return self._codes.get(name)

    def tokens(self, section: Section) -> Tokens:
        kinds, values, titles, total = [np.empty(0, np.uint8)], [np.empty(0)], [], 0
        for piece in _pieces(section.text):
            # Programs put a space between tokens, and splitting there is several times as quick as a search.
            words = piece.replace("^", " ^ ").split()
            found = self._sorted(words, exact=False) or self._sorted(_TOKEN.findall(piece), exact=True)
            if found is None:
                stray = next(token for token in _TOKEN.finditer(section.text) if _is_stray(token[0]))
                raise section.fault(stray.start(), NO_TERM)
            kinds.append(found[0])
            values.append(found[1])
            titles += found[2]
            total += len(found[0])
            self._limits.check_size(len(self.variables), total // 5)
        return Tokens(np.concatenate(kinds), np.concatenate(values), titles, section)

    def _looked_up(self, words: list[str]) -> np.ndarray:
        return np.fromiter(map(self._codes.get, words, repeat(_UNKNOWN)), np.int32, len(words))

    def _sorted(self, words: list[str], exact: bool) -> tuple[np.ndarray, np.ndarray, list[str]] | None:
        """The kinds, values and titles of the words, or None unless each is one token or a signed number."""
        codes = self._looked_up(words)
        unknown = np.flatnonzero(codes == _UNKNOWN)
        words = list(map(words.__getitem__, unknown.tolist()))
        initials, is_title = _characters(words, 0), _characters(words, -1) == ord(":")
        is_number = np.isin(initials, list(b"+-.0123456789")) & ~is_title
        is_name = ~(is_number | is_title)
        names, titles, numerals = (list(compress(words, mask.tolist())) for mask in (is_name, is_title, is_number))
        try:
            numbers = np.fromiter(map(float, numerals), np.float64, len(numerals))
        except ValueError:
            return None
        # Python's float also takes underscores, the digits of other scripts, and words such as -inf.
        if not exact and ("_" in (text := "".join(numerals)) or not text.isascii() or not np.isfinite(numbers).all()):
            return None
        if not (_NAMES.fullmatch("\n".join([*set(names), ""])) and _TITLES.fullmatch("\n".join([*titles, ""]))):
            return None
        codes[unknown] = np.where(is_number, -ord("n"), -ord("t"))
        codes[unknown[is_name]] = self.numbers_of(names)
        kinds, values = np.where(codes < 0, -codes, ord("x")).astype(np.uint8), codes.astype(np.float64)
        values[unknown[is_number]] = abs(numbers)
        is_signed = is_number & np.isin(initials, list(b"+-"))
        if is_signed.any():
            signed = unknown[is_signed]
            kinds, values = np.insert(kinds, signed, initials[is_signed]), np.insert(values, signed, 0)
        return kinds, values, [title[:-1].rstrip() for title in titles]


def _is_stray(token: str) -> bool:
    return len(token) == 1 and not (token in _OPERATORS or token in "0123456789" or _NAMES.fullmatch(f"{token}\n"))


def _characters(words: list[str], place: int) -> np.ndarray:
    return np.frombuffer("".join(map(itemgetter(place), words)).encode("ascii", "replace"), np.uint8)


def _pieces(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = cut.start() if (cut := _BREAK.search(text, start + _AT_ONCE)) else len(text)
        yield text[start:end]
        start = end
