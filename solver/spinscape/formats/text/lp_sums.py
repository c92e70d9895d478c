"""The objective and the constraints of an LP file. Their grammar is a pattern over the kinds of their tokens."""

import re
from typing import NamedTuple

import numpy as np

from spinscape.formats.programme import INFINITY, Monomials
from spinscape.formats.text.lp_text import NUMBER, Section
from spinscape.formats.text.lp_tokens import NO_TERM, Lexer, Tokens

_TERM = r"(?:n?+x(?:\*x|\^n)?+|n|r)"
_ITEM = rf"(?:{_TERM}|\[[+-]*+{_TERM}?+)(?:\](?:/n)?+)?+"
_SUM = rf"[+-]*+{_ITEM}(?:[+-]++{_ITEM})*+"
_SIDE = r"[+-]*+n"
_ROW = re.compile(rf"t?+(?:{_SIDE}[<>=]{_SUM}[<>=]{_SIDE}|{_SUM}[<>=]{_SIDE})|t[<>=]{_SIDE}|.".encode())
_START_OF_ROW = re.compile(rf"t?+(?:{_SIDE}[<>=](?!{_SIDE}(?:t|\Z)))?+(?:{_SUM})?+".encode())
_WHOLE_SUM = re.compile(f"(?:{_SUM})?+".encode())

_OBJECTIVE_NAME = re.compile(r"\s*+[^\s:+\-\[][^\n:+\[]*+:")
_INFINITE_SIDE = re.compile(r"(?i)([<>=]\s*+[+-]?+\s*+)inf(?:inity)?(?![^\s])|(:\s*+[+-]\s*+)inf(?:inity)?(?=\s*+[<>])")
_MORE_ON_THE_RIGHT = re.compile(rf"[<>=][ \t]*+[+-]?+[ \t]*+{NUMBER}([ \t]*+[^\s<>=:][^\n<>=:]*+)\n")
_ONE_NUMBER = "Expected one number on the right of a constraint, but found {}. Move every variable to the left."


class Constraints(NamedTuple):
    names: list[str]
    terms: Monomials
    at_least: np.ndarray
    at_most: np.ndarray


def read_objective(section: Section, lexer: Lexer) -> tuple[Monomials, float]:
    """Its terms and its constant."""
    if re.match(r"(?i)[ \t]*+multi-objective", section.text):
        raise section.fault(0, "The file has {}, and only one objective can be read.")
    if name := _OBJECTIVE_NAME.match(section.text):
        section = Section(section.kind, section.line + name[0].count("\n"), section.text[name.end() :])
    tokens = lexer.tokens(section)
    if (end := _matched(_WHOLE_SUM, tokens, 0)) < len(tokens.kinds):
        raise tokens.fault(end, NO_TERM)
    terms, constants = _sums(tokens, _signed(tokens), np.array([end]), np.empty(0, np.int64), halved=True)
    return terms, float(constants[0])


def read_constraints(section: Section, lexer: Lexer, first_row: int) -> Constraints:
    """Rows are numbered from `first_row`, and one with no name is called by its number."""
    if "inf" in section.text or "Inf" in section.text or "INF" in section.text:
        section = section._replace(text=_INFINITE_SIDE.sub(rf"\1\g<2>{INFINITY}", section.text))
    tokens = lexer.tokens(section)
    kinds, values = tokens.kinds, _signed(tokens)
    ends = _ends_of_rows(tokens)
    senses = _places(kinds, b"<>=")
    rows = np.searchsorted(ends, senses, "right")
    is_left = np.append(rows[1:] == rows[:-1], False)[: len(rows)]
    sides = np.where(is_left, senses - 1, ends[rows] - 1)
    for left in np.flatnonzero(is_left):
        if not kinds[senses[left]] == kinds[senses[left + 1]] != ord("="):
            raise tokens.fault(sides[left], "Expected a range such as `1 <= x + y <= 2`, but found {}.")
    is_named = kinds[ends - np.diff(ends, prepend=0)] == ord("t")
    if not (is_named.all() or is_left.any()) and (more := _MORE_ON_THE_RIGHT.search(section.text)):
        raise section.fault(more.start(1), _ONE_NUMBER)

    terms, constants = _sums(tokens, values, ends, sides, halved=False)
    at_least, at_most = np.full(len(ends), -np.inf), np.full(len(ends), np.inf)
    for limits, sense, mirrored in ((at_least, ">", "<"), (at_most, "<", ">")):
        chosen = kinds[senses] != np.where(is_left, ord(sense), ord(mirrored))
        limits[rows[chosen]] = values[sides[chosen]] - constants[rows[chosen]]
    names, titles = tokens.titles, iter(tokens.titles)
    if not is_named.all():
        names = [next(titles) if named else f"c{row}" for row, named in enumerate(is_named.tolist(), first_row)]
    return Constraints(names, terms._replace(rows=terms.rows + first_row), at_least, at_most)


def _ends_of_rows(tokens: Tokens) -> np.ndarray:
    lengths = np.fromiter(map(len, _ROW.findall(tokens.kinds.tobytes())), np.int64)
    ends = np.cumsum(lengths)
    for start in ends[lengths == 1][:1] - 1:
        stop = _matched(_START_OF_ROW, tokens, int(start))
        ahead = tokens.kinds[stop : stop + 2].tobytes()
        if ahead == b"->":
            raise tokens.fault(stop, "{} belongs to an indicator constraint, which cannot be read.")
        if ahead[:1] in (b"<", b">", b"="):
            raise tokens.fault(stop + 1, _ONE_NUMBER)
        if ahead[:1] in (b"t", b""):
            raise tokens.fault(start, "Expected a constraint that ends like `<= 1`, but found {}.")
        raise tokens.fault(stop, NO_TERM)
    return ends


def _matched(pattern: re.Pattern[bytes], tokens: Tokens, start: int) -> int:
    match = pattern.match(tokens.kinds.tobytes(), start)
    return match.end() if match else start


def _places(kinds: np.ndarray, wanted: bytes) -> np.ndarray:
    return np.flatnonzero(np.logical_or.reduce([kinds == kind for kind in wanted]))


def _signed(tokens: Tokens) -> np.ndarray:
    """Each number, and 1 for any other token, times the signs that stand before it."""
    kinds = tokens.kinds
    values = np.where(kinds == ord("n"), tokens.values, 1.0)
    tokens.refuse(np.flatnonzero(np.isinf(values)), "The coefficient in {} is not a finite number.")
    following = _places(kinds, b"-") + 1
    while len(following):
        is_sign = np.isin(kinds[following], list(b"+-"))
        values[following[~is_sign]] *= -1
        following = following[is_sign] + 1
    return values


def _sums(
    tokens: Tokens, values: np.ndarray, ends: np.ndarray, sides: np.ndarray, halved: bool
) -> tuple[Monomials, np.ndarray]:
    """The terms and the constants of the sums that end at `ends`. The numbers at `sides` are neither."""
    # With a blank at the end, every token has one before it and one after.
    kinds = np.append(tokens.kinds, np.zeros(1, np.uint8))
    kinds[sides] = 0
    carets = _places(kinds, b"^")
    tokens.refuse(carets[values[carets + 1] != 2] - 1, "No power but the square can be read: {}.")
    variables, numbers, runs = (_places(kinds, kind) for kind in (b"x", b"n", b"r"))
    variables = variables[kinds[variables - 1] != ord("*")]
    constants = numbers[(kinds[numbers + 1] != ord("x")) & ~np.isin(kinds[numbers - 1], list(b"^/"))]
    weights = values[variables - (kinds[variables - 1] == ord("n"))]
    is_pair, is_square = kinds[variables + 1] == ord("*"), kinds[variables + 1] == ord("^")
    second = np.where(is_pair | is_square, tokens.values[variables + 2 * is_pair], -1)

    brackets, factors = _brackets(tokens, kinds, values, ends, halved)
    passed = np.searchsorted(brackets, variables)
    misplaced = [
        variables[(passed % 2 == 1) != (second >= 0)],
        constants[np.searchsorted(brackets, constants) % 2 == 1],
        runs[np.searchsorted(brackets, runs) % 2 == 0],
    ]
    form = "[ ... ]/2" if halved else "[ ... ]"
    tokens.refuse(np.sort(np.concatenate(misplaced)), f"Products, and nothing else, must stand within `{form}`: {{}}.")
    rows = np.searchsorted(ends, variables, "right")
    terms = [Monomials.of(rows, tokens.values[variables], second, weights * factors[passed])]
    for at, run in zip(runs, tokens.runs, strict=True):
        factor = values[at] * factors[np.searchsorted(brackets, at)]
        terms.append(Monomials.of(np.searchsorted(ends, at, "right"), run.first, run.second, factor * run.weights))
    return Monomials.joined(*terms), np.bincount(
        np.searchsorted(ends, constants, "right"), values[constants], len(ends)
    )


def _brackets(
    tokens: Tokens, kinds: np.ndarray, values: np.ndarray, ends: np.ndarray, halved: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Where brackets open and close, in turn, and the factor of the terms before each and after the last."""
    cause = f"Expected a bracket of the form `[ ... ]{'/2' * halved}`, but found {{}}."
    brackets = _places(kinds, b"[]")
    opens, closes = brackets[0::2], brackets[1::2]
    tokens.refuse(np.sort(np.append(opens[kinds[opens] != ord("[")], closes[kinds[closes] != ord("]")])), cause)
    if len(opens) > len(closes):
        raise tokens.fault(opens[-1], f"The bracket {{}} lacks its `]{'/2' * halved}`.")
    tokens.refuse(opens[np.searchsorted(ends, opens, "right") != np.searchsorted(ends, closes, "right")], cause)
    is_divided = kinds[closes + 1] == ord("/")
    divisors = np.where(is_divided, values[closes + 2 * is_divided], 1)
    tokens.refuse(closes[(divisors != 2) & (is_divided | halved)], cause)
    factors = np.ones(len(brackets) + 1)
    factors[1::2] = values[opens] / divisors
    return brackets, factors
