"""Three kinds of JSON: dimod's serialisable form, bqpjson, and Kipu's polynomials."""

import json
import re
from collections.abc import Hashable
from contextlib import suppress
from typing import IO, Any

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format, index_labels, quadratic
from spinscape.formats.dimod_types import fit_for_dimod, read_labels, vector_problem
from spinscape.formats.entries import Entries
from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.source import Source
from spinscape.formats.tables.literals import NO_PROBLEM
from spinscape.formats.text.cells import is_number
from spinscape.formats.text.json_text import parse_json, without_repeats
from spinscape.interop import from_polynomial
from spinscape.problem import Problem

_OPENING = re.compile(r'\s*+\{\s*+"')
_MODEL_KEYS = ('"variable_domain"', '"linear_biases"', '"samples"', '"sample_data"')
_POLYNOMIAL = re.compile(r'\s*+\{\s*+"\s*\(')
_FACTOR = re.compile(r"""\s*+(?:'([^'\\]*+)'|"([^"\\]*+)"|(-?\d{1,15}))\s*+(?:,\s*+|\Z)""", re.ASCII)
_MOST_EXPANDED_TERMS = 5_000_000


@FORMATS.register
class Json(Format):
    """dimod's serialisable form, bqpjson, or Kipu's `"(1, 2, 3)": "0.5"` over spins; all minimised."""

    key, title, rank = "json", "dimod, bqpjson or Kipu JSON", 24
    suffixes = (".json",)

    @classmethod
    def recognises(cls, source: Source) -> bool:
        """Other JSON is a table."""
        if not (source.is_text and _OPENING.match(source.text)):
            return False
        return bool(_POLYNOMIAL.match(source.text)) or any(key in source.text for key in _MODEL_KEYS)

    def read(self, source: Source) -> Problem:
        if _POLYNOMIAL.match(source.text):
            # As pairs, since a dictionary would drop a repeated term.
            return _read_kipu(parse_json(source.text, source.limits, object_pairs_hook=list), source)
        document = parse_json(source.text, source.limits, object_pairs_hook=without_repeats)
        keys = document.keys() if isinstance(document, dict) else ()
        if "variable_domain" in keys:
            return _read_bqpjson(document, source)
        if "linear_biases" in keys:
            return _read_dimod(document, source)
        if "samples" in keys or "sample_data" in keys:
            raise InputError("The file holds samples, but not their problem.")
        raise InputError(f"{NO_PROBLEM} For a table, leave the format to be detected.")

    def fit(self, problem: Problem) -> Problem:
        terms = problem.unconstrained_model().terms
        if not len(terms):
            return fit_for_dimod(problem)
        plain = Problem(problem.unconstrained_model(), index_labels(problem))
        if not (problem.unconstrained_model().binary or terms.binary):
            return plain
        if (2.0 ** np.minimum(terms.degrees, 64)).sum() > _MOST_EXPANDED_TERMS:
            raise InputError(f"A polynomial is written over spins, and would have over {_MOST_EXPANDED_TERMS:,} terms.")
        return Problem.from_dimod(plain.to_dimod().to_spin())

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        model = problem.to_dimod()
        if problem.num_higher_order_terms:
            document = {repr(tuple(sorted(term))): repr(float(weight)) for term, weight in model.items()}
        else:
            document = model.to_serializable()
        stream.write(json.dumps(document).encode() + b"\n")


@FORMATS.register
class BqpJson(Json):
    """scale * (offset + terms), minimised. It is detected as `json`; this name chooses it for writing."""

    key, title, rank = "bqpjson", "bqpjson", 25

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return False

    def fit(self, problem: Problem) -> Problem:
        return Problem(quadratic(problem), index_labels(problem))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        model, ids = problem.unconstrained_model(), list(problem.labels)
        pairs = zip(*(column.tolist() for column in model.couplings.pairs()), strict=True)
        document = {
            "version": "1.0.0",
            "id": 0,
            "metadata": {},
            "variable_ids": ids,
            "variable_domain": "boolean" if model.binary else "spin",
            "scale": 1.0,
            "offset": model.offset,
            "linear_terms": [{"id": id, "coeff": bias} for id, bias in zip(ids, model.linear.tolist(), strict=True)],
            "quadratic_terms": [{"id_tail": ids[i], "id_head": ids[j], "coeff": weight} for i, j, weight in pairs],
        }
        stream.write(json.dumps(document).encode() + b"\n")


def _member(document: Any, key: str, kind: Any = object) -> Any:
    if not isinstance(document, dict) or key not in document:
        raise InputError(f"{quoted(key)} is missing from {quoted(document)}.")
    if not isinstance(document[key], kind):
        raise InputError(f"{quoted(key)} must be a {kind.__name__}, not {quoted(document[key])}.")
    return document[key]


def _numbers(values: list[Any], what: str) -> np.ndarray:
    if set(map(type, values)) - {int, float}:
        stray = next(value for value in values if type(value) not in (int, float))
        raise InputError(f"{quoted(stray)} in {what} is not a number.")
    with suppress(OverflowError):
        if np.isfinite(numbers := np.fromiter(values, np.float64, len(values))).all():
            return numbers
    raise InputError(f"A number in {what} is too large to be finite.")


def _read_dimod(document: dict[str, Any], source: Source) -> Problem:
    source.note("The JSON is dimod's serialisable form.")
    version = document.get("version")
    if isinstance(version, dict) and str(version.get("bqm_schema"))[:2] not in ("2.", "3."):
        raise InputError(f"The file has dimod's schema {quoted(version)}, and only 2 and 3 can be read.")
    linear, first, second, weights = (
        _numbers(_member(document, key, list), key)
        for key in ("linear_biases", "quadratic_head", "quadratic_tail", "quadratic_biases")
    )
    if (first % 1).any() or (second % 1).any():
        raise InputError("An index in quadratic_head or quadratic_tail is not whole.")
    if (promised := document.get("num_interactions", len(weights))) != len(weights):
        raise InputError(f"num_interactions is {quoted(promised)}, but there are {len(weights):,} quadratic_biases.")
    pairs = Entries(read_labels(_member(document, "variable_labels"), len(linear)), first, second, weights)
    offset = _numbers([_member(document, "offset")], "offset")[0]
    return vector_problem(source, linear, pairs, offset, _member(document, "variable_type"))


def _read_bqpjson(document: dict[str, Any], source: Source) -> Problem:
    domain, ids = str(_member(document, "variable_domain")).lower(), _member(document, "variable_ids", list)
    if domain not in ("spin", "boolean"):
        raise InputError(f"variable_domain must be 'spin' or 'boolean', not {quoted(domain)}.")
    labels, place = read_labels(ids, len(ids)), {id: site for site, id in enumerate(ids) if not isinstance(id, list)}
    linear, pairs = _member(document, "linear_terms", list), _member(document, "quadratic_terms", list)

    def sites(terms: list[Any], key: str) -> list[int]:
        try:
            return [place[term[key]] for term in terms]
        except (KeyError, TypeError):
            named = (_member(term, key) for term in terms)
            stray = next(id for id in named if isinstance(id, list | dict) or id not in place)
            raise InputError(f"The {key} {quoted(stray)} is not among the variable_ids.") from None

    own, tails, heads = sites(linear, "id"), sites(pairs, "id_tail"), sites(pairs, "id_head")
    if any(tail == head for tail, head in zip(tails, heads, strict=True)):
        raise InputError("A quadratic term has the same id_tail and id_head.")
    scale, offset = _numbers([_member(document, "scale"), _member(document, "offset")], "scale and offset")
    weights = scale * _numbers([_member(term, "coeff") for term in linear + pairs], "coeff")
    source.note(f"The JSON is bqpjson: the energy is {scale:g} * ({offset:g} + terms).")
    if document.get("solutions"):
        source.note("Its stored solutions were not read: they need not be optima.")
    entries = Entries(labels, np.array(own + tails, np.int64), np.array(own + heads, np.int64), weights)
    return Problem(entries.model(source, binary=domain == "boolean", offset=scale * offset), labels)


def _read_kipu(items: list[tuple[str, Any]], source: Source) -> Problem:
    source.note("The JSON is a polynomial in Kipu's style, with a key for each term.")
    terms = []
    for key, value in items:
        factors, text = _factors(key), value.strip() if isinstance(value, str) else str(value)[:400]
        if factors is None or not is_number(text) or "," in text or not np.isfinite(float(text)):
            line = source.line_at(max(0, source.text.find(json.dumps(key))))
            if factors is None:
                raise BadLine(line, f'Expected a key such as "(1, 2, 3)", but found {quoted(key)}.')
            raise BadLine(line, f"The value {quoted(value)} of {quoted(key)} is not a finite number.")
        terms.append((factors, float(text)))
    binary = _is_qubo([factors for factors, _ in terms], source)
    if repeats := len(terms) - len({frozenset(factors) for factors, _ in terms}):
        source.note(f"Terms that repeat an earlier one, in any order, were summed: {repeats:,} of them.")
    if any(len(set(factors)) < len(factors) for factors, _ in terms):
        source.note(f"Some terms name a variable twice, and {'x x is x' if binary else 's s is 1'}.")
    return from_polynomial(terms, binary=binary)


def _is_qubo(keys: list[list[Hashable]], source: Source) -> bool:
    """A QUBO's dictionary has its linear terms at (i, i), which over spins would be constants."""
    has_diagonal = any(len(key) == 2 and key[0] == key[1] for key in keys)
    if source.vartype or not has_diagonal or max(map(len, keys)) > 2:
        return source.binary(False)
    binary = all(len(key) != 1 for key in keys)
    bits, spins = "a QUBO over bits (vartype=BINARY)", "a polynomial over spins, where s s is 1 (vartype=SPIN)"
    taken, left = (bits, spins) if binary else (spins, bits)
    source.doubt(f"Some keys name a variable twice. The file was read as {taken}, but could also be {left}.")
    return binary


def _factors(key: str) -> list[Hashable] | None:
    """The variables of a key such as "(1, 2)" or "('a',)", or None if it is no such tuple."""
    key, position = key.strip(), 0
    if key[:1] + key[-1:] != "()":
        return None
    inside, factors = key[1:-1].strip(), list[Hashable]()
    while position < len(inside):
        if not (factor := _FACTOR.match(inside, position)):
            return None
        factors.append(int(factor[3]) if factor[3] else factor[1] or factor[2] or "")
        position = factor.end()
    return factors
