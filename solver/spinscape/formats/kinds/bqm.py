"""dimod's binary file. Its own reader hands the stored indices to C++ unchecked, so only its writer is used."""

import shutil
from typing import IO, Any

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format
from spinscape.formats.checks import require
from spinscape.formats.dimod_types import INDEX_TYPES, Parts, fit_for_dimod, read_labels, vector_problem
from spinscape.formats.entries import Entries
from spinscape.formats.source import Source
from spinscape.labels import Labels
from spinscape.problem import Problem

_MAGIC = b"DIMODBQM"
_NEWEST_VERSION = 2


@FORMATS.register
class Bqm(Format):
    """What dimod's `BinaryQuadraticModel.to_file` writes; minimised."""

    key, title, rank = "bqm", "dimod binary file", 26
    suffixes = (".bqm",)

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return source.opening.startswith((_MAGIC, b"DIMODDQM"))

    def read(self, source: Source) -> Problem:
        if not source.opening.startswith(_MAGIC):
            raise InputError("The file holds no BinaryQuadraticModel. Of dimod's other kinds, cqm reads some.")
        parts = Parts(source.data(), source.limits)
        version = parts.array("u1", len(_MAGIC) + 2)[-2]
        if version > _NEWEST_VERSION:
            raise InputError(f"The file has dimod's format version {version}, and only 1 and 2 can be read.")
        header = _checked(parts.json())
        (size, count), bias = header["shape"], header["dtype"]
        source.limits.check_size(size, count)
        offset = float(parts.array(bias, 1)[0])
        linear = parts.array([("start", header["ntype"]), ("bias", bias)], size)
        # Each pair is stored in the rows of both its variables.
        entries = parts.array([("site", header["itype"]), ("bias", bias)], 2 * count)
        starts = np.append(linear["start"].astype(np.int64), 2 * count)
        in_order = starts[0] == 0 and (starts[1:] >= starts[:-1]).all()
        require(in_order, "the variables' neighbourhoods are out of order")
        rows, columns = np.repeat(np.arange(size), np.diff(starts)), entries["site"].astype(np.int64)
        lower = columns < rows
        require(lower.sum() == count, "the couplings are not symmetric")
        pairs = Entries(_labels(header["variables"], size, parts), rows[lower], columns[lower], entries["bias"][lower])
        return vector_problem(source, linear["bias"], pairs, offset, header["vartype"])

    def fit(self, problem: Problem) -> Problem:
        return fit_for_dimod(problem)

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        with problem.to_dimod().to_file() as file:
            shutil.copyfileobj(file, stream)


def _checked(header: Any) -> dict[str, Any]:
    names = {"shape", "dtype", "itype", "ntype", "vartype", "variables"}
    require(isinstance(header, dict) and names <= header.keys(), "the header is incomplete")
    shape = header["shape"]
    is_shape = isinstance(shape, list) and len(shape) == 2 and all(type(count) is int and count >= 0 for count in shape)
    require(is_shape, "the shape is not two counts")
    require(header["dtype"] in ("float32", "float64"), "the biases are not real numbers")
    require(header["itype"] in INDEX_TYPES and header["ntype"] in INDEX_TYPES, "the indices are not whole numbers")
    return header


def _labels(stored: Any, size: int, parts: Parts) -> Labels:
    """Version 1 has them in the header. Version 2 says there whether they follow the couplings."""
    if stored is True:
        require(parts.array("u1", 4).tobytes() == b"VARS", "the labels are missing")
        stored = parts.json()
    return read_labels(stored, size) if stored else Labels(range(size))
