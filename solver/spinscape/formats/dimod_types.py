"""What dimod's JSON and binary files have in common: labels, and a model as vectors."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.base import numbered, quadratic
from spinscape.formats.checks import require
from spinscape.formats.entries import Entries
from spinscape.formats.faults import quoted
from spinscape.formats.limits import Limits
from spinscape.formats.source import Source
from spinscape.formats.text.json_text import parse_json
from spinscape.labels import Labels
from spinscape.model import Model
from spinscape.problem import Problem

INDEX_TYPES = ("int32", "int64", "uint32", "uint64")


class Parts:
    """The parts of a binary file, one after another."""

    def __init__(self, data: bytes, limits: Limits) -> None:
        self._data, self._limits, self._position = data, limits, 0

    def array(self, dtype: Any, count: int) -> np.ndarray:
        start, self._position = self._position, self._position + np.dtype(dtype).itemsize * count
        if self._position > len(self._data):
            raise InputError(f"The header promises {self._position:,} bytes or more, but the file is truncated.")
        return np.frombuffer(self._data, dtype, count, start)

    def take(self, length: int) -> bytes:
        return self.array("u1", length).tobytes()

    def sized(self, length_bytes: int = 4) -> bytes:
        """A part that its length precedes."""
        return self.take(int.from_bytes(self.take(length_bytes), "little"))

    def json(self) -> Any:
        return parse_json(self.sized().decode(errors="replace"), self._limits)


def read_labels(stored: Any, size: int) -> Labels:
    require(isinstance(stored, list) and len(stored) == size, "the labels do not match the variables")
    return Labels(map(read_label, stored))


def read_label(stored: Any) -> Hashable:
    if isinstance(stored, dict):
        raise InputError(f"{quoted(stored)} cannot be a label.")
    return tuple(map(read_label, stored)) if isinstance(stored, list) else stored


def vector_problem(source: Source, linear: np.ndarray, pairs: Entries, offset: float, vartype: Any) -> Problem:
    require(vartype in ("SPIN", "BINARY"), f"the variable type {quoted(vartype)} is neither SPIN nor BINARY")
    require(len(pairs.first) == len(pairs.second) == len(pairs.weights), "the couplings' lists differ in length")
    for sites in (pairs.first, pairs.second):
        require(((sites >= 0) & (sites < len(linear))).all(), "a coupling names a variable that does not exist")
    require((pairs.first != pairs.second).all(), "a variable is coupled to itself")
    couplings = pairs.model(source, binary=False).couplings
    return Problem(Model(linear, couplings, offset=offset, binary=vartype == "BINARY"), pairs.labels)


def fit_for_dimod(problem: Problem) -> Problem:
    model, stored = quadratic(problem), problem.labels.stored
    return Problem(model, numbered(model, 0) if isinstance(stored, tuple) and not survives(stored) else problem.labels)


def survives(label: Any) -> bool:
    if isinstance(label, tuple):
        return all(map(survives, label))
    return type(label) in (int, str) or (type(label) is float and bool(np.isfinite(label)))
