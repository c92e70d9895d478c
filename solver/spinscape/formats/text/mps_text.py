"""Reading the MPS format, free or fixed, with the sections that CPLEX, Gurobi and HiGHS add for products."""

import math
import re
from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np
import scipy.sparse

from spinscape.constraints.declaration import Kind
from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.programme import Monomials, Programme
from spinscape.formats.source import Source
from spinscape.formats.text.cells import is_number
from spinscape.formats.text.mps_lines import (
    Cause,
    Irregular,
    Words,
    all_finite,
    columns_of,
    expected,
    finite,
    fixed_fields,
    limit,
    looked_up,
)
from spinscape.problem import Problem

_UNSUPPORTED = {
    "SOS": "special ordered sets (SOS)",
    "SETS": "special ordered sets (SOS)",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear functions",
    "PWLNAM": "piecewise-linear functions",
    "PWLCON": "piecewise-linear functions",
    "CSECTION": "cones",
    "SCENARIOS": "scenarios",
}
_ALONE = "|".join(
    ["ROWS", "LAZYCONS", "USERCUTS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "ENDATA"]
)
_WITH_WORDS = "|".join(["NAME", "OBJSENSE", "OBJSENCE", "OBJNAME", "QSECTION", "QCMATRIX", *_UNSUPPORTED])
_HEADING = re.compile(rf"\n(?=[A-Za-z])(?:({_ALONE})[ \t]*+|({_WITH_WORDS})(?!\S)([^\n]*+))(?=\n)", re.IGNORECASE)
_PULP_SENSE = re.compile(r"(?i)\n\*[ \t]*+SENSE[ \t]*+:[ \t]*+(max|min)")
_MARKER = re.compile(r"(\n[ \t]*+\S++[ \t]++'MARKER'[^\n]*+)")
_OBJECTIVE, _FREE = -1, -2
_VALUED_BOUNDS, _BARE_BOUNDS = ("UP", "LO", "FX", "LI", "UI"), ("FR", "MI", "PL", "BV")


def read_mps(source: Source) -> Problem:
    """In free format, or else in the fixed one, whose names may hold spaces."""
    source.limits.check_size(0, source.text.count("\n"))
    try:
        reader = _Reader(source.text, str.split)
    except BadLine as free:
        try:
            reader = _Reader(source.text, fixed_fields)
        except BadLine as fixed:
            raise (fixed if fixed.line > free.line else free) from None
        source.note("Its fields were read by their fixed columns.")
    return reader.problem(source)


class _Reader:
    def __init__(self, text: str, split: Callable[[str], list[str]]) -> None:
        self._split, self._line = split, 0
        self._stated_sense, self._objective_name = "", ""
        self._rows: dict[str, int] = {}
        self._names: list[str] = []
        self._senses: list[str] = []
        self._columns: dict[str, int] = {}
        self._is_integer: list[bool] = []
        self._terms: list[Monomials] = []
        self._mirrored = self._marked = False
        self._vectors: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}, "lower": {}, "upper": {}}
        self._set_names: dict[str, str] = {}
        self._read_sections(f"\n{text}\n")

    def _read_sections(self, text: str) -> None:
        heading, argument, line, start = "", "", 0, 0
        for match in [*_HEADING.finditer(text), None]:
            body = text[start : match.start() if match else None]
            self._line = line
            try:
                for part in _MARKER.split(body) if heading == "COLUMNS" else [body]:
                    try:
                        self._read_at_once(heading, part)
                    except Irregular:
                        self._read_section(heading, argument, self._words(part, line))
                    line += part.count("\n")
            except Cause as cause:
                raise BadLine(self._line, str(cause)) from None
            if match:
                if heading == "ENDATA":
                    raise BadLine(line, "The file goes on after ENDATA.")
                heading, argument = (match[1] or match[2]).upper(), (match[3] or "").strip()
                line, start = line + 1, match.end()
        if heading != "ENDATA":
            raise BadLine(text.rstrip().count("\n"), "The file has no ENDATA: it is truncated.")

    def _read_at_once(self, heading: str, text: str) -> None:
        """The sections that make a file large, where each line has one entry and all is well."""
        if heading == "COLUMNS":
            names, rows, numbers = columns_of(text, 3, self._split)
            places, weights = looked_up(rows, self._rows), all_finite(numbers)
            new = [name for name in dict.fromkeys(names) if name not in self._columns]
            self._columns.update(zip(new, count(len(self._columns))))
            self._is_integer += [self._marked] * len(new)
            self._terms.append(Monomials.of(places, looked_up(names, self._columns), -1, weights))
        elif heading in ("QUADOBJ", "QMATRIX"):
            *ends, numbers = columns_of(text, 3, self._split)
            first, second = (looked_up(names, self._columns) for names in ends)
            self._add_products(heading, _OBJECTIVE, first, second, all_finite(numbers))
        elif heading == "RHS" and not self._vectors[heading]:
            sets, rows, numbers = columns_of(text, 3, self._split)
            sides = dict(zip(looked_up(rows, self._rows).tolist(), all_finite(numbers).tolist(), strict=True))
            if len(sides) < len(rows) or len(set(sets)) > 1:
                raise Irregular
            self._vectors[heading], self._set_names[heading] = sides, sets[0]
        else:
            raise Irregular

    def _words(self, body: str, line: int) -> Words:
        split = self._split
        for self._line, text in enumerate(body.split("\n"), line):
            if text[:1] != "*" and (words := split(text)):
                yield words

    def _read_section(self, heading: str, argument: str, lines: Words) -> None:
        readers: dict[str, Callable[[Words], None]] = {
            **dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), self._read_rows),
            **dict.fromkeys(("RHS", "RANGES"), partial(self._read_vector, heading)),
            **dict.fromkeys(
                ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), partial(self._read_products, heading, argument)
            ),
            "COLUMNS": self._read_columns,
            "BOUNDS": self._read_bounds,
        }
        if heading in readers:
            readers[heading](lines)
            return
        if heading == "OBJNAME":
            self._objective_name = argument or " ".join(next(lines, []))
        elif heading.startswith("OBJSEN"):
            word = argument or " ".join(next(lines, []))
            if not re.fullmatch("(?i)(max|min)(imi[sz]e)?", word):
                raise Cause(f"Expected MAX or MIN, but found {quoted(word)}.")
            self._stated_sense = word[:3].lower()
        for words in lines:
            if heading in _UNSUPPORTED:
                raise Cause(f"The file has {_UNSUPPORTED[heading]}, which cannot be read.")
            raise expected("nothing more" if heading == "ENDATA" else "a section such as ROWS", words)

    def _read_rows(self, lines: Words) -> None:
        for words in lines:
            sense, name = words[0].upper(), words[-1]
            if sense == "N" and len(words) == 6:
                raise Cause("The file has several objectives, and only one can be read.")
            if len(words) != 2 or sense not in ("N", "L", "G", "E"):
                raise expected("N, L, G or E and a row's name", words)
            if name in self._rows:
                raise Cause(f"The row {quoted(name)} is declared twice.")
            if sense == "N":
                self._objective_name = self._objective_name or name
                self._rows[name] = _OBJECTIVE if name == self._objective_name else _FREE
            else:
                self._rows[name] = len(self._names)
                self._names.append(name)
                self._senses.append(sense)

    def _read_columns(self, lines: Words) -> None:
        row_of, last, column = self._rows, None, 0
        rows, columns, weights = [], [], []
        for words in lines:
            if len(words) > 2 and words[-2] == "'MARKER'":
                if words[-1] not in ("'INTORG'", "'INTEND'"):
                    raise Cause(f"The marker {words[-1][:20]} cannot be read, nor can any special ordered set (SOS).")
                self._marked = words[-1] == "'INTORG'"
                continue
            if len(words) not in (3, 5):
                raise expected("a variable, and one or two rows with a number each", words)
            if words[0] != last:
                column = self._columns.setdefault(last := words[0], len(self._columns))
                if column == len(self._is_integer):
                    self._is_integer.append(self._marked)
            for at in (1,) if len(words) == 3 else (1, 3):
                rows.append(row_of[words[at]] if words[at] in row_of else self._row(words[at]))
                columns.append(column)
                weights.append(finite(words[at + 1]))
        self._terms.append(Monomials.of(rows, columns, -1, weights))

    def _read_vector(self, heading: str, lines: Words) -> None:
        for words in lines:
            if not 2 <= len(words) <= 5:
                raise expected("one or two rows with a number each", words)
            if len(words) % 2:
                self._check_one_set(heading, words.pop(0))
            for name, word in zip(words[0::2], words[1::2], strict=True):
                if (row := self._row(name)) in self._vectors[heading] and row != _FREE:
                    raise Cause(f"The row {quoted(name)} stands twice in {heading}.")
                self._vectors[heading][row] = limit(word)

    def _read_bounds(self, lines: Words) -> None:
        lower, upper = self._vectors["lower"], self._vectors["upper"]
        for kind, *words in lines:
            kind, value = kind.upper(), 0.0
            if kind in ("SC", "SI"):
                raise Cause("The variable is semi-continuous or semi-integer, which cannot be read.")
            # Some programs write a number where none is needed.
            has_value = (
                kind in _VALUED_BOUNDS
                or len(words) == 3
                or (len(words) == 2 and words[1] not in self._columns and is_number(words[1]))
            )
            if kind not in _VALUED_BOUNDS + _BARE_BOUNDS or not 1 <= len(words) - has_value <= 2:
                raise expected("a bound such as `UP BND x 4`", [kind, *words])
            if has_value:
                value = limit(words.pop())
            if len(words) == 2:
                self._check_one_set("BOUNDS", words[0])
            column = self._column(words[-1])
            self._is_integer[column] |= kind in ("BV", "LI", "UI")
            if kind in ("LO", "LI", "FX", "FR", "MI", "BV"):
                lower[column] = value if kind in _VALUED_BOUNDS else 0 if kind == "BV" else -math.inf
            if kind in ("UP", "UI", "FX", "FR", "PL", "BV"):
                upper[column] = value if kind in _VALUED_BOUNDS else 1 if kind == "BV" else math.inf

    def _read_products(self, heading: str, name: str, lines: Words) -> None:
        row = self._row(name) if name else _OBJECTIVE
        if heading in ("QSECTION", "QCMATRIX") and row != _FREE and (heading == "QCMATRIX") == (row == _OBJECTIVE):
            raise Cause(f"Programs differ on {heading} for this row. Use QUADOBJ for the objective, and else QCMATRIX.")
        entries = []
        for words in lines:
            if len(words) != 3:
                raise expected("two variables and a number", words)
            entries.append((self._column(words[0]), self._column(words[1]), finite(words[2])))
        self._add_products(heading, row, *np.reshape(entries, (-1, 3)).T)

    def _add_products(self, heading: str, row: int, first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> None:
        if heading == "QMATRIX":
            weights, self._mirrored = weights / 2, True
        elif heading != "QCMATRIX":
            weights = np.where(first == second, weights / 2, weights)
        self._terms.append(Monomials.of(row, first, second, weights))

    def _check_one_set(self, heading: str, name: str) -> None:
        if self._set_names.setdefault(heading, name) != name:
            raise Cause(f"{quoted(name)} is a second set of {heading}, and only one can be read.")

    def _row(self, name: str) -> int:
        if name not in self._rows:
            raise Cause(f"The row {quoted(name)} is not among the ROWS.")
        return self._rows[name]

    def _column(self, name: str) -> int:
        if name not in self._columns:
            raise Cause(f"The variable {quoted(name)} is not among the COLUMNS.")
        return self._columns[name]

    def problem(self, source: Source) -> Problem:
        terms = Monomials.joined(*self._terms)
        objective, offset = terms.where(terms.rows == _OBJECTIVE), 0.0 - self._vectors["RHS"].get(_OBJECTIVE, 0.0)
        if self._objective_name and self._rows.get(self._objective_name) != _OBJECTIVE:
            raise BadLine(1, f"The objective {quoted(self._objective_name)} is no row of type N.")
        if _FREE in self._rows.values():
            source.note(f"The objective is {quoted(self._objective_name)}. Other rows of type N ask nothing.")
        self._doubt_triangles(objective, source)
        variables = list(self._columns), *self._domains(source)
        rows = self._names, terms.where(terms.rows >= 0), *self._sides()
        return Programme(self._sense(source), *variables, objective, offset, *rows).problem(
            source, mirrored=self._mirrored
        )

    def _doubt_triangles(self, objective: Monomials, source: Source) -> None:
        _, first, second, weights = objective.where((objective.second >= 0) & (objective.first != objective.second))
        matrix = scipy.sparse.csr_array((weights, (first, second)), (len(self._columns),) * 2)
        if self._mirrored and (matrix != matrix.T).nnz:
            source.doubt(
                "QMATRIX is not symmetric, and each entry counted half. Call it QUADOBJ if it is one triangle."
            )
        if not self._mirrored and matrix.multiply(matrix.T).nnz:
            source.doubt("QUADOBJ has pairs in both triangles, which were summed. Call it QMATRIX if it holds both.")

    def _sense(self, source: Source) -> str:
        if self._stated_sense or not (comment := _PULP_SENSE.search(f"\n{source.text[:4096]}")):
            return self._stated_sense or "min"
        source.note("The sense was read from the comment *SENSE, where PuLP puts it and other programs ignore it.")
        return comment[1].lower()

    def _domains(self, source: Source) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        is_integer = np.array(self._is_integer, bool)
        lower, upper = (self._vector(name, len(is_integer)) for name in ("lower", "upper"))
        upper[is_integer & np.isnan(lower) & np.isnan(upper)] = 1
        if (open_below := np.isnan(lower) & (upper < 0)).any():
            lower[open_below] = -np.inf
            source.doubt(
                f"{quoted(list(self._columns)[open_below.argmax()])} has a negative upper bound and no lower bound, "
                "which was taken as minus infinity. Some programs take 0. Give it a bound of type MI or LO."
            )
        kinds = np.where(is_integer, Kind.INTEGER, Kind.CONTINUOUS)
        return kinds, np.where(np.isnan(lower), 0, lower), np.where(np.isnan(upper), np.inf, upper)

    def _sides(self) -> tuple[np.ndarray, np.ndarray]:
        senses = np.array(self._senses, str)
        side, span = (self._vector(name, len(senses)) for name in ("RHS", "RANGES"))
        side[np.isnan(side)] = 0
        width = np.where(np.isnan(span), np.inf, abs(span))
        down, up = (senses == "L") | ((senses == "E") & (span < 0)), (senses == "G") | ((senses == "E") & (span > 0))
        lower, upper = np.where(np.isinf(width), -np.inf, side - width), np.where(np.isinf(width), np.inf, side + width)
        return np.where(down, lower, side), np.where(up, upper, side)

    def _vector(self, name: str, size: int) -> np.ndarray:
        """NaN stands where the file gives nothing."""
        vector, given = np.full(size, np.nan), self._vectors[name]
        places = np.fromiter(given, np.int64)
        vector[places[places >= 0]] = np.fromiter(given.values(), np.float64)[places >= 0]
        return vector
