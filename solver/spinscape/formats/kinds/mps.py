"""The MPS format. It is read in `text.mps_text`, and written in its free form."""

import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from spinscape.formats.base import FORMATS, Format
from spinscape.formats.programme import INFINITY, Monomials, Programme, fit_programme, unused_name
from spinscape.formats.source import Source
from spinscape.formats.text.mps_text import read_mps
from spinscape.formats.text.numbers import short_text
from spinscape.problem import Problem

_MARK = re.compile(r"(?im)^ROWS[ \t]*+\n(?:\*[^\n]*+\n|[ \t]*+\n)*+[ \t]*+[NLGE][ \t]++\S")
# Other readers take some words for the name of a section or a set, wherever they stand.
_RESERVED = "name|objsense|rows|columns|rhs|ranges|rng|bounds|bnd|endata|q(?:section|matrix|cmatrix|uadobj)|csection"
_SAFE_NAME = re.compile(rf"(?!(?:{_RESERVED}|max|min)$)[a-z_][!#-&(-~]{{0,254}}", re.IGNORECASE | re.ASCII)
_SNIFFED = 1 << 16


@FORMATS.register
class Mps(Format):
    """Bits, integers and constraints, free or fixed; minimised unless it says otherwise."""

    key, title, rank = "mps", "MPS", 39
    suffixes = (".mps", ".qps")
    states_sense = holds_constraints = True

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return source.is_text and bool(_MARK.search(source.text, 0, _SNIFFED))

    def read(self, source: Source) -> Problem:
        return read_mps(source)

    def fit(self, problem: Problem) -> Problem:
        return fit_programme(problem, lambda label: isinstance(label, str) and bool(_SAFE_NAME.fullmatch(label)))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        stream.writelines(f"{line}\n".encode() for line in _lines(Programme.of(problem)))


def _lines(programme: Programme) -> Iterator[str]:
    labels, low, high = list(programme.labels), programme.at_least, programme.at_most
    # The objective is row -1.
    names = [*programme.names, unused_name("obj", programme.names)]
    objective = programme.objective._replace(rows=programme.objective.rows - 1)
    terms = Monomials.joined(objective, programme.terms)
    # A range is reckoned from the side that is nearer to zero, which rounding would change the most.
    senses = np.select([low == high, abs(low) < abs(high)], ["E", "G"], "L")
    sides = np.where(senses == "G", low, high).clip(-INFINITY, INFINITY)

    yield from ["NAME spinscape", *(["OBJSENSE", "    MAX"] if programme.sense == "max" else [])]
    yield from ["ROWS", f" N  {names[-1]}", *map(" {}  {}".format, senses.tolist(), names)]
    yield from ["COLUMNS", "    MARKER  'MARKER'  'INTORG'"]
    linear = terms.where(terms.second < 0)
    for row, column, _, weight in _each(linear.where(np.argsort(linear.first, kind="stable"))):
        yield f"    {labels[column]}  {names[row]}  {short_text(weight)}"
    yield from ["    MARKER  'MARKER'  'INTEND'", "RHS"]
    for name, side in zip(names, [*sides.tolist(), -programme.offset], strict=True):
        if side:
            yield f"    RHS  {name}  {short_text(side)}"
    if len(ranges := np.flatnonzero(np.isfinite(high - low) & (low != high))):
        yield from ["RANGES", *(f"    RNG  {names[row]}  {short_text(high[row] - low[row])}" for row in ranges)]
    yield "BOUNDS"
    for label, lower, upper in zip(labels, programme.lower.tolist(), programme.upper.tolist(), strict=True):
        if (lower, upper) == (0, 1):
            yield f" BV BND  {label}"
        else:
            yield f" MI BND  {label}" if lower == -np.inf else f" LO BND  {label}  {lower:.0f}"
            yield f" PL BND  {label}" if upper == np.inf else f" UP BND  {label}  {upper:.0f}"
    products, section = terms.where(terms.second >= 0), None
    for row, first, second, weight in _each(products.where(np.lexsort(products[2::-1]))):
        if row != section:
            yield "QUADOBJ" if (section := row) < 0 else f"QCMATRIX  {names[row]}"
        # QUADOBJ is one triangle of a matrix that counts half, and QCMATRIX both of one that counts in full.
        weight *= (2 if first == second else 1) / (1 if row < 0 else 2)
        yield f"    {labels[first]}  {labels[second]}  {short_text(weight)}"
        if row >= 0 and first != second:
            yield f"    {labels[second]}  {labels[first]}  {short_text(weight)}"
    yield "ENDATA"


def _each(terms: Monomials) -> Iterator[tuple[int, int, int, float]]:
    return zip(*(column.tolist() for column in terms), strict=True)
