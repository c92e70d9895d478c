"""MATLAB's files, with the variables that VeloxQ reads from them."""

from typing import IO, Any

import numpy as np

from spinscape.formats.arrays import array_problem, coordinates
from spinscape.formats.base import FORMATS, Format, numbered, quadratic
from spinscape.formats.hdf import Hdf, is_hdf5, open_hdf
from spinscape.formats.mat5 import read_variables, sparse_matrix
from spinscape.formats.source import Source
from spinscape.problem import Problem

_NAMES = ("biases", "couplings", "I", "J", "V", "offset")


@FORMATS.register
class Matlab(Format):
    """`couplings`, or `I`, `J` and `V`, with `biases`, over spins, minimised; a pair counts once."""

    key, title, rank = "mat", "MATLAB", 5
    suffixes = (".mat",)
    offset_in = "aside"

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return source.opening.startswith(b"MATLAB") and source.opening[126:128] in (b"IM", b"MI")

    def read(self, source: Source) -> Problem:
        if is_hdf5(source):
            with open_hdf(source) as hdf:
                arrays = {name: _variable(hdf, name) for name in _NAMES if name in hdf}
        else:
            arrays = read_variables(source, _NAMES)
        return array_problem(arrays, source, binary=source.binary(False))

    def fit(self, problem: Problem) -> Problem:
        return Problem(quadratic(problem, binary=False), numbered(problem.model, 0))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        from scipy.io import savemat

        model = problem.model
        offset = {"offset": model.offset} if model.offset else {}
        savemat(stream, {"biases": model.linear, **coordinates(model), **offset}, oned_as="column")


def _variable(hdf: Hdf, name: str) -> Any:
    """A variable of version 7.3, which is HDF5. Matrices come transposed, which changes no pair."""
    if hdf.is_group(name):
        # A matrix of zeros has no rows or values at all.
        rows, values = (hdf.array(path) if path in hdf else np.empty(0) for path in (f"{name}/ir", f"{name}/data"))
        return sparse_matrix(int(hdf.file[name].attrs["MATLAB_sparse"]), rows, hdf.array(f"{name}/jc"), values)
    # An empty array is stored as its shape.
    return np.empty((0, 0)) if hdf.file[name].attrs.get("MATLAB_empty") else hdf.array(name)
