"""The HDF5 files that VeloxQ's SDK uploads, and its older and smaller layouts."""

import re
from typing import IO

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.arrays import array_problem, coordinates
from spinscape.formats.base import FORMATS, Format, numbered, quadratic
from spinscape.formats.faults import quoted
from spinscape.formats.hdf import Hdf, is_hdf5, open_hdf
from spinscape.formats.hdf_writing import create_hdf
from spinscape.formats.source import Source
from spinscape.labels import Labels, extremes
from spinscape.problem import Problem

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


@FORMATS.register
class VeloxHdf5(Format):
    """The group `Ising`, with `biases` and `couplings`, minimised; a pair counts once, in one triangle or both."""

    key, title, rank = "hdf5", "VeloxQ HDF5", 6
    suffixes = (".hdf5", ".h5")

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return is_hdf5(source)

    def read(self, source: Source) -> Problem:
        with open_hdf(source) as hdf:
            if not hdf.is_group("Ising"):
                raise InputError("The HDF5 file has no group named Ising, as VeloxQ's problems have.")
            sparse = next((group for group in ("Ising/couplings", "Ising/J_coo") if hdf.is_group(group)), None)
            paths = {name: f"Ising/{name}" for name in ("biases", "L", "offset") if f"Ising/{name}" in hdf}
            paths |= {name: f"{sparse}/{name}" for name in "IJV"} if sparse else {"couplings": "Ising/couplings"}
            arrays = {name: hdf.array(path) for name, path in paths.items()}
            vartype, labels = hdf.text_attribute("Ising", "var_type"), _read_labels(hdf)
            if "Spectrum" in hdf:
                source.note("The states in the group Spectrum were not read.")
        if vartype is not None and vartype.upper() not in ("SPIN", "BINARY"):
            raise InputError(f"var_type must be SPIN or BINARY, not {quoted(vartype)}.")
        binary = source.binary(False) if vartype is None else vartype.upper() == "BINARY"
        return array_problem(arrays, source, binary=binary, labels=labels)

    def fit(self, problem: Problem) -> Problem:
        model = quadratic(problem)
        usable = all(map(_reads_back, extremes(problem.labels)))
        return Problem(model, problem.labels if usable else numbered(model, 0))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        import h5py

        model = problem.unconstrained_model()
        with create_hdf(stream) as file:
            group = file.create_group("Ising")
            group.attrs.update(type="BinaryQuadraticModel", var_type=problem.vartype, sparsity="sparse")
            group.update(L=model.size, biases=model.linear, **({"offset": model.offset} if model.offset else {}))
            group["labels"] = np.array(list(map(str, problem.labels)), h5py.string_dtype())
            couplings = group.create_group("couplings")
            couplings.attrs["type"] = "SparseMatrixCSC"
            couplings.update(coordinates(model), dims=[model.size, model.size])


def _read_labels(hdf: Hdf) -> Labels | None:
    """The SDK stores every label as text."""
    if "Ising/labels" not in hdf:
        return None
    return Labels(int(text) if _INTEGER.fullmatch(text) else text for text in hdf.texts("Ising/labels"))


def _reads_back(label: object) -> bool:
    is_text = isinstance(label, str) and label.isprintable()
    return (is_text or type(label) is int) and is_text != bool(_INTEGER.fullmatch(str(label)))
