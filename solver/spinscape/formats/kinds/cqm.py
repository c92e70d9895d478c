"""dimod's files of constrained and of quadratic models. As for `bqm`, only dimod's writer is used."""

import shutil
import zipfile
from collections.abc import Hashable
from dataclasses import replace
from typing import IO, Any, NamedTuple

import numpy as np

from spinscape.constraints.declaration import Kind
from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format, numbered
from spinscape.formats.checks import require
from spinscape.formats.dimod_types import INDEX_TYPES, Parts, read_label, read_labels, survives
from spinscape.formats.faults import library_errors
from spinscape.formats.limits import Limits
from spinscape.formats.programme import Monomials, Programme
from spinscape.formats.source import Source
from spinscape.formats.text.json_text import parse_json
from spinscape.interop import from_dimod
from spinscape.interop.cqm import cqm_of, cqm_refusal
from spinscape.labels import Labels
from spinscape.problem import Objective, Problem

_CONSTRAINED, _QUADRATIC, _EXPRESSION = b"DIMODCQM", b"DIMODQM", b"DIMODEXPR"
# By dimod's number for a variable's type: binary, spin, integer, real.
_KINDS = np.array([Kind.INTEGER, Kind.SPIN, Kind.INTEGER, Kind.CONTINUOUS])


class _Sum(NamedTuple):
    terms: Monomials
    offset: float


@FORMATS.register
class Cqm(Format):
    """What dimod's `ConstrainedQuadraticModel.to_file` writes, with soft constraints; minimised."""

    key, title, rank = "cqm", "dimod constrained model", 27
    suffixes = (".cqm",)
    holds_constraints = True

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return source.opening.startswith((_CONSTRAINED, _QUADRATIC))

    def read(self, source: Source) -> Problem:
        if not self.recognises(source):
            raise InputError("The file holds no ConstrainedQuadraticModel.")
        with library_errors("model"):
            programme = _constrained(source) if source.opening.startswith(_CONSTRAINED) else _quadratic(source)
        return programme.problem(source)

    def fit(self, problem: Problem) -> Problem:
        if refusal := cqm_refusal(problem):
            raise InputError(refusal)
        labels = problem.labels if all(map(survives, problem.labels)) else numbered(problem.polynomial, 0)
        # dimod keeps a constraint in a folder of its name, and cannot find one that has a slash.
        usable = all(survives(name) and "/" not in str(name) for name in problem.constraint_names)
        fitted = Problem(problem.model, labels, constraint_names=problem.constraint_names if usable else ())
        if "range" in fitted.constraints.senses:
            return replace(from_dimod(cqm_of(fitted)), objective=Objective())
        return fitted

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        with cqm_of(problem).to_file() as file:
            shutil.copyfileobj(file, stream)


def _constrained(source: Source) -> Programme:
    limits, parts = source.limits, Parts(source.data(), source.limits)
    if (version := parts.take(len(_CONSTRAINED) + 2)[-2]) != 2:
        raise InputError(
            f"The file has dimod's format version {version}, and only 2 is read. Load it with dimod and save it anew."
        )
    header = parts.json()
    limits.check_size(size := _count(header["num_variables"]), _count(header["num_biases"]))
    with zipfile.ZipFile(source.stream()) as archive:
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()), source.size)
        files = {member.filename: archive.read(member) for member in archive.infolist()}
    labels = Labels(range(size))
    if "variable_labels.json" in files:
        labels = read_labels(parse_json(files["variable_labels.json"].decode(), limits), size)
    domains = _domains(Parts(files["varinfo"], limits), "float64", size)
    folders = dict.fromkeys(path.rpartition("/")[0] for path in files if path.startswith("constraints/"))
    require(len(folders) == header["num_constraints"], "the constraints are not as many as its header says")

    names: list[Hashable] = []
    terms, facts = [], []
    for row, folder in enumerate(folders):
        names.append(read_label(parse_json(folder.removeprefix("constraints/"), limits)))
        left = _expression(files[f"{folder}/lhs"], limits, size, row)
        side, sense = _number(files[f"{folder}/rhs"]) - left.offset, files[f"{folder}/sense"]
        weight = _number(files[f"{folder}/weight"]) if f"{folder}/weight" in files else np.inf
        penalty = files[f"{folder}/penalty"] if weight < np.inf else b"linear"
        require(
            sense in (b"<=", b">=", b"==") and penalty in (b"linear", b"quadratic"), "a constraint is of no known kind"
        )
        terms.append(left.terms)
        facts.append(
            (-np.inf if sense == b"<=" else side, np.inf if sense == b">=" else side, weight, penalty != b"linear")
        )
    objective = _expression(files["objective"], limits, size, 0)
    return Programme(
        "min", labels, *domains, *objective, names, Monomials.joined(*terms), *np.reshape(facts, (-1, 4)).T
    )


def _expression(data: bytes, limits: Limits, size: int, row: int) -> _Sum:
    parts = Parts(data, limits)
    _, count, pair_count, bias, index = _header(parts, _EXPRESSION)
    variables = _within(_section(parts, b"INDX", index, count), size)
    offset, linear = float(_section(parts, b"OFFS", bias, 1)[0]), _section(parts, b"LINB", bias, count)
    pairs = _section(parts, b"QUAD", [("first", index), ("second", index), ("bias", bias)], pair_count, 8)
    first, second = (variables[_within(pairs[end], count)] for end in ("first", "second"))
    terms = Monomials.joined(Monomials.of(row, variables, -1, linear), Monomials.of(row, first, second, pairs["bias"]))
    return _Sum(terms, offset)


def _quadratic(source: Source) -> Programme:
    parts = Parts(source.data(), source.limits)
    header, size, count, bias, index = _header(parts, _QUADRATIC)
    source.limits.check_size(size, count)
    domains = _domains(parts, bias, size)
    offset = float(_section(parts, b"OFFS", bias, 1)[0])
    terms = [Monomials.of(0, np.arange(size), -1, _section(parts, b"LINB", bias, size))]
    for site in range(size):
        require(parts.take(4) == b"NEIG", "a variable's neighbours are missing")
        neighbours = Parts(parts.sized(), source.limits)
        pairs = neighbours.array([("site", index), ("bias", bias)], int(neighbours.array("<u8", 1)[0]))
        terms.append(Monomials.of(0, site, _within(pairs["site"], site + 1), pairs["bias"]))
    labels = Labels(range(size))
    if header["variables"]:
        require(parts.take(4) == b"VARS", "the labels are missing")
        labels = read_labels(parts.json(), size)
    return Programme(
        "min", labels, *domains, Monomials.joined(*terms), offset, (), Monomials.joined(), *np.empty((2, 0))
    )


def _header(parts: Parts, magic: bytes) -> tuple[dict[str, Any], int, int, str, str]:
    """The header, with its numbers of variables and of products, and its types of bias and of index."""
    require(parts.take(len(magic) + 2).startswith(magic), "a part has the wrong mark")
    header = parts.json()
    require(header["dtype"] in ("float32", "float64") and header["itype"] in INDEX_TYPES, "a type is unknown")
    variables, products = map(_count, header["shape"])
    return header, variables, products, header["dtype"], header["itype"]


def _domains(parts: Parts, bias: str, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    table = _section(parts, b"VTYP", [("type", "i1"), ("lower", bias), ("upper", bias)], size)
    require(np.isin(table["type"], range(4)).all(), "a variable's type is unknown")
    kinds, lower, upper = _KINDS[table["type"]], table["lower"].astype(np.float64), table["upper"].astype(np.float64)
    require((abs(np.array([lower, upper])[:, kinds == Kind.SPIN]) == 1).all(), "a spin is bounded by other than 1")
    return kinds, lower, upper


def _section(parts: Parts, mark: bytes, dtype: Any, count: int, length_bytes: int = 4) -> np.ndarray:
    require(parts.take(4) == mark, f"the part {mark.decode()} is missing")
    return np.frombuffer(parts.sized(length_bytes), dtype, count)


def _within(indices: np.ndarray, count: int) -> np.ndarray:
    require(((indices >= 0) & (indices < count)).all(), "a term names a variable that does not exist")
    return indices


def _count(value: Any) -> int:
    require(type(value) is int and value >= 0, "a count is not a whole number")
    return value


def _number(data: bytes) -> float:
    return np.frombuffer(data, np.float64).item()
