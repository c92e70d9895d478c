"""The numeric variables of a MAT-file of version 5 to 7.

SciPy's reader can crash the interpreter on a damaged file, and unpacks without limit, so it cannot be given an upload.
"""

import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from spinscape.errors import InputError
from spinscape.formats.checks import require
from spinscape.formats.faults import library_errors
from spinscape.formats.source import Source

_HEADER_BYTES = 128
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_SPARSE_CLASS, _NUMBER_CLASSES, _OPAQUE_CLASS, _COMPLEX_FLAG = 5, range(6, 16), 17, 0x800
_PIECE = 1 << 14

Element = tuple[int, memoryview]


def read_variables(source: Source) -> dict[str, Any]:
    """Dense arrays and COO matrices by name, and None for each variable that does not hold real numbers."""
    data = memoryview(source.data())
    order = {b"IM": "<", b"MI": ">"}.get(bytes(data[_HEADER_BYTES - 2 : _HEADER_BYTES]))
    if order is None:
        raise InputError("The file is not a MAT-file of version 5 or later.")
    variables: dict[str, Any] = {}
    unpacked = 0
    with library_errors("MAT-file"):
        for kind, content in _elements(data[_HEADER_BYTES:], order):
            if kind == _COMPRESSED:
                plain = _inflated(content, unpacked, source)
                unpacked += len(plain)
                kind, content = next(_elements(plain, order))
            require(kind == _MATRIX, "a variable is of an unknown kind")
            parts = _elements(content, order)
            flags = int(_numbers(next(parts), order)[0])
            if flags & 0xFF == _OPAQUE_CLASS:
                continue
            shape, name = _numbers(next(parts), order).tolist(), bytes(next(parts)[1]).decode("latin-1")
            if not name:
                continue
            if flags & _COMPLEX_FLAG or flags & 0xFF not in (_SPARSE_CLASS, *_NUMBER_CLASSES):
                variables[name] = None
            elif flags & 0xFF == _SPARSE_CLASS:
                rows, starts, values = (_numbers(next(parts), order) for _ in range(3))
                variables[name] = sparse_matrix(shape[0], rows, starts, values)
            else:
                values = _numbers(next(parts), order)
                require(len(values) == math.prod(shape), f"{name} does not have its stated size")
                variables[name] = values.reshape(shape, order="F")
    return variables


def sparse_matrix(height: int, rows: np.ndarray, starts: np.ndarray, values: np.ndarray) -> scipy.sparse.coo_array:
    """From MATLAB's compressed columns, which may have room for more entries than they hold."""
    starts = starts.astype(np.int64)
    count = starts[-1]
    in_order = starts[0] == 0 and (starts[1:] >= starts[:-1]).all() and count <= min(len(rows), len(values))
    require(in_order, "a sparse matrix's columns are out of order")
    places = rows[:count].astype(np.int64), np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    return scipy.sparse.coo_array((values[:count].astype(np.float64), places), (height, len(starts) - 1))


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    """Each is a type, a length and content, padded to 8 bytes. One of up to 4 bytes shares a word with its length."""
    position = 0
    while position < len(data):
        kind, length = np.frombuffer(data, f"{order}u4", 2, position).tolist()
        start, step = position + 8, 8 + length + (0 if kind == _COMPRESSED else -length % 8)
        if kind >> 16:
            kind, length, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
        if start + length > len(data):
            raise InputError(f"A variable promises {length:,} bytes, but the file is truncated.")
        yield kind, data[start : start + length]
        position += step


def _numbers(element: Element, order: str) -> np.ndarray:
    require(element[0] in _NUMBER_TYPES, "a number is of an unknown type")
    return np.frombuffer(element[1], order + _NUMBER_TYPES[element[0]])


def _inflated(packed: memoryview, so_far: int, source: Source) -> memoryview:
    inflater, plain = zlib.decompressobj(), bytearray()
    for start in range(0, len(packed), _PIECE):
        plain += inflater.decompress(packed[start : start + _PIECE])
        source.limits.check_unpacked(so_far + len(plain), source.size)
    return memoryview(plain)
