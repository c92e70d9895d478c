"""A section of an LP file as arrays of tokens, so that a million terms need no loop in Python."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, compress, count, islice, repeat
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from spinscape.formats.faults import BadLine
from spinscape.formats.limits import Limits
from spinscape.formats.programme import Monomials
from spinscape.formats.text.lp_text import NAME, NUMBER, SENSE, Section

NO_TERM = "Expected a term such as `+ 2 x`, but found {}."
_TITLE = r"(?<!\S)[^\s:]++[ \t]*+:"
_TOKEN = re.compile(rf"{_TITLE}|{NUMBER}|{NAME}|{SENSE}|\S")
_NAMES = re.compile(rf"(?:{NAME}\n)*+")
_TITLES = re.compile(rf"(?:{_TITLE}\n)*+")
_OPERATORS = {mark: mark for mark in "+-*^[]/<>="} | {"<=": "<", "=<": "<", ">=": ">", "=>": ">", "==": "="}
# Most of a large file is products spelled `+ 2 x * y`, which are read a run at a time.
_PRODUCTS = re.compile(rf"(?<!\s)(?:\s++[+-]\s++{NUMBER}\s++{NAME}\s++\*\s++{NAME}){{8,4096}}+")
_BREAK = re.compile(r"\s(?![ \t]*+:)")
_AT_ONCE = 1 << 18
_UNKNOWN = -1


class Tokens(NamedTuple):
    kinds: np.ndarray
    """A character each: `n` for a number, `x` for a variable, `t` for a row's name, `r` for a run, or the operator."""
    values: np.ndarray
    """The number, or the variable's number."""
    titles: list[str]
    runs: list[Monomials]
    section: Section
    starts: list[tuple[int, int]]
    """Each piece's first token, and its place in the text."""

    def fault(self, token: int, cause: str) -> BadLine:
        if token >= len(self.kinds):
            return BadLine(self.section.line + self.section.text.rstrip().count("\n"), cause.format("nothing"))
        first, start = max(pair for pair in self.starts if pair[0] <= token)
        match = next(islice(_TOKEN.finditer(self.section.text, start), int(token - first), None), None)
        return self.section.fault(match.start() if match else start, cause)

    def refuse(self, tokens: np.ndarray, cause: str) -> None:
        if len(tokens):
            raise self.fault(tokens[0], cause)


class _Piece(NamedTuple):
    kinds: np.ndarray
    values: np.ndarray
    titles: Sequence[str] = ()
    runs: Sequence[Monomials] = ()


class Lexer:
    """It numbers the variables in the order in which it meets them."""

    def __init__(self, limits: Limits) -> None:
        self.variables: list[str] = []
        self._limits = limits
        self._codes = {word: -ord(kind) for word, kind in _OPERATORS.items()}

    def numbers_of(self, names: list[str]) -> np.ndarray:
        if (numbers := self._looked_up(names)).min(initial=0) >= 0:
            return numbers
        new = [name for name in dict.fromkeys(names) if name not in self._codes]
        self._codes.update(zip(new, count(len(self.variables))))
        self.variables += new
        return self._looked_up(names)

    def number_of(self, name: str) -> int | None:
        return self._codes.get(name)

    def tokens(self, section: Section) -> Tokens:
        found, starts, total, products = [_Piece(np.empty(0, np.uint8), np.empty(0))], [], 0, 0
        for start, end, is_run in _pieces(section.text):
            text = section.text[start:end]
            # Programs put a space between tokens, and splitting there is several times as quick as a search.
            words = text.replace("^", " ^ ").split()
            piece = (self._run(words) if is_run else self._sorted(words)) or self._sorted(_TOKEN.findall(text), True)
            if piece is None:
                stray = next(token for token in _TOKEN.finditer(text) if _is_stray(token[0]))
                raise section.fault(start + stray.start(), NO_TERM)
            found.append(piece)
            starts.append((total, start))
            total, products = total + len(piece.kinds), products + (len(words) // 5 if is_run else 0)
            if len(found) % 16 == 0:
                self._limits.check_size(len(self.variables), products + total // 5)
        kinds, values, titles, runs = zip(*found, strict=True)
        return Tokens(
            np.concatenate(kinds), np.concatenate(values), [*chain(*titles)], [*chain(*runs)], section, starts
        )

    def _run(self, words: list[str]) -> _Piece | None:
        weights = np.fromiter(map(float, words[1::5]), np.float64)
        if not np.isfinite(weights).all():
            return None
        weights[np.frombuffer("".join(words[0::5]).encode(), np.uint8) == ord("-")] *= -1
        run = Monomials.of(0, self.numbers_of(words[2::5]), self.numbers_of(words[4::5]), weights)
        return _Piece(np.frombuffer(b"+r", np.uint8), np.zeros(2), runs=[run])

    def _looked_up(self, words: list[str]) -> np.ndarray:
        return np.fromiter(map(self._codes.get, words, repeat(_UNKNOWN)), np.int32, len(words))

    def _sorted(self, words: list[str], exact: bool = False) -> _Piece | None:
        """None unless each word is one token or a signed number."""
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
        return _Piece(kinds, values, "".join(titles).replace(":", " ").split())


def _is_stray(token: str) -> bool:
    return len(token) == 1 and not (token in _OPERATORS or token in "0123456789" or _NAMES.fullmatch(f"{token}\n"))


def _characters(words: list[str], place: int) -> np.ndarray:
    return np.frombuffer("".join(map(itemgetter(place), words)).encode("ascii", "replace"), np.uint8)


def _pieces(text: str) -> Iterator[tuple[int, int, bool]]:
    """Where each begins and ends, and whether it is a run of products."""
    start = 0
    for run in [*(_PRODUCTS.finditer(text) if "*" in text else ()), None]:
        stop = run.start() if run else len(text)
        while start < stop:
            end = cut.start() if (cut := _BREAK.search(text, start + _AT_ONCE, stop)) else stop
            yield start, end, False
            start = end
        if run:
            yield start, (start := run.end()), True
