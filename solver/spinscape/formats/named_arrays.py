"""The arrays in NumPy's, SciPy's and MATLAB's files, by name. Nothing is unpickled."""

import math
import zipfile
from typing import IO, Any

import numpy as np
import scipy.sparse

from spinscape.errors import InputError, unknown_name
from spinscape.formats.faults import library_errors, quoted
from spinscape.formats.hdf import Hdf, is_hdf5, open_hdf
from spinscape.formats.mat5 import read_variables, sparse_matrix
from spinscape.formats.source import Source

_NPY = b"\x93NUMPY"
ISING_NAMES = ("biases", "couplings", "I", "J", "V", "offset")


def is_matlab(source: Source) -> bool:
    return source.opening.startswith(b"MATLAB") and source.opening[126:128] in (b"IM", b"MI")


def holds_arrays(source: Source) -> bool:
    return source.opening.startswith(_NPY) or source.holds_npy_files or is_matlab(source)


def named_arrays(source: Source) -> dict[str, Any]:
    """Dense arrays and COO matrices, and None for whatever does not hold real numbers."""
    if source.arrays is None:
        if source.opening.startswith(_NPY):
            with library_errors("NumPy file"):
                source.arrays = {"The array": _read_npy(source.stream(), source.size, source)}
        elif source.holds_npy_files:
            source.arrays = _read_npz(source)
        elif is_hdf5(source):
            with open_hdf(source) as hdf:
                names = ISING_NAMES if "couplings" in hdf or "V" in hdf else list(hdf.file)
                source.arrays = {name: _hdf_variable(hdf, name) for name in names if name in hdf}
        else:
            source.arrays = read_variables(source)
    return source.arrays


def real_array(source: Source, name: str) -> Any:
    if (array := named_arrays(source)[name]) is None:
        raise InputError(f"{name} does not hold real numbers. Nothing is unpickled.")
    return array


def the_array(source: Source, name: str) -> Any:
    """The two-dimensional array of this name, or else the file's only one, or else Q."""
    arrays = named_arrays(source)
    if name and name not in arrays:
        raise InputError(unknown_name("sheet", name, arrays))
    if not name:
        numeric = {key: array for key, array in arrays.items() if array is not None}
        tables = [key for key, array in numeric.items() if array.ndim == 2 and min(array.shape) > 1] or list(arrays)
        if len(tables) != 1 and "Q" not in tables:
            raise InputError(f"The file holds the arrays {quoted(list(arrays))}. Set sheet to the name of the matrix.")
        name = "Q" if "Q" in tables else tables[0]
        if others := [key for key in numeric if key != name and key not in ("n", "N")]:
            source.doubt(
                f"Only {quoted(name)} was read (sheet={quoted(name)}), and {quoted(others)} left out. If that is part "
                "of the problem, save it as couplings, biases and offset."
            )
        if name == "J" and source.vartype is None:
            source.doubt("J was read over bits (vartype=BINARY), but its name suggests spins (vartype=SPIN).")
    array = real_array(source, name)
    if array.ndim != 2:
        raise InputError(f"The matrix must be square, not of shape {array.shape}.")
    return array


def _read_npy(stream: IO[bytes], size: int, source: Source, kinds: str = "biuf") -> np.ndarray | None:
    major, _ = np.lib.format.read_magic(stream)
    read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.kind not in kinds:
        return None
    source.limits.check_bytes(needed := math.prod(shape) * dtype.itemsize, f"An array of shape {shape}")
    if stream.tell() + needed > size:
        raise InputError(f"The header promises an array of shape {shape}, but the file is truncated.")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def _read_npz(source: Source) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    is_sparse = {"format.npy", "shape.npy", "data.npy"} <= set(source.members)
    with library_errors("NumPy file"), zipfile.ZipFile(source.stream()) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as stream:
                kinds = "SU" if is_sparse and name == "format" else "biuf"
                arrays[name] = _read_npy(stream, member.file_size, source, kinds)
        return {"The matrix": _scipy_matrix(arrays, source)} if is_sparse else arrays


def _scipy_matrix(parts: dict[str, Any], source: Source) -> Any:
    """From what `scipy.sparse.save_npz` stores. `load_npz` would leave the indices unchecked."""
    if parts["data"] is None:
        return None
    layout, shape = parts["format"].astype(str).item(), tuple(parts["shape"].tolist())
    source.limits.check_size(max(shape), parts["data"].size)
    values = parts["data"].astype(np.float64)
    if layout == "coo":
        places = tuple(parts["coords"]) if "coords" in parts else (parts["row"], parts["col"])
        return scipy.sparse.coo_array((values, places), shape)
    if layout == "dia":
        return scipy.sparse.dia_array((values, parts["offsets"]), shape).tocoo()
    kind = {"csr": scipy.sparse.csr_array, "csc": scipy.sparse.csc_array, "bsr": scipy.sparse.bsr_array}[layout]
    if (np.diff(parts["indptr"].astype(np.int64)) < 0).any():
        raise InputError("The file is damaged: the sparse matrix's rows are out of order.")
    matrix = kind((values, parts["indices"], parts["indptr"]), shape)
    matrix.check_format()
    return matrix.tocoo()


def _hdf_variable(hdf: Hdf, name: str) -> Any:
    """A variable of MATLAB 7.3, which is HDF5."""
    attributes = hdf.file[name].attrs
    if hdf.is_group(name):
        if "MATLAB_sparse" not in attributes:
            return None
        # A matrix of zeros has no rows or values at all.
        rows, values = (hdf.array(path) if path in hdf else np.empty(0) for path in (f"{name}/ir", f"{name}/data"))
        return sparse_matrix(int(attributes["MATLAB_sparse"]), rows, hdf.array(f"{name}/jc"), values)
    if hdf.file[name].dtype.kind not in "biuf" or hdf.text_attribute(name, "MATLAB_class") == "char":
        return None
    # An empty array is stored as its shape, and any other by columns.
    return np.empty((0, 0)) if attributes.get("MATLAB_empty") else hdf.array(name).T
