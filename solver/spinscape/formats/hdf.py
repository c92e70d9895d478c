"""Reading HDF5 that someone else wrote: nothing outside the file, and no array beyond the limits."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.checks import require
from spinscape.formats.faults import library_errors, quoted
from spinscape.formats.source import Source

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HEAP = b"GCOL\x01"
_SEARCHED_AT_ONCE = 1 << 22
_TEXT_AT_ONCE = 1 << 30


def is_hdf5(source: Source) -> bool:
    # MATLAB puts a header of 512 bytes first.
    return _SIGNATURE in (source.opening[:8], source.opening[512:520])


class Hdf:
    def __init__(self, file: Any, source: Source) -> None:
        self.file = file
        self._source = source
        self._bytes_read = 0

    def __contains__(self, path: str) -> bool:
        return path in self.file

    def is_group(self, path: str) -> bool:
        return hasattr(self.file.get(path), "keys")

    def text_attribute(self, path: str, name: str) -> str | None:
        value = self.file[path].attrs.get(name)
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        return None if value is None else value.decode(errors="replace") if isinstance(value, bytes) else str(value)

    def array(self, path: str, kinds: str = "biuf") -> np.ndarray:
        """A whole dataset, whose NumPy kind must be one of `kinds`."""
        return np.asarray(self._dataset(path, kinds)[()])

    def texts(self, path: str) -> Iterator[str]:
        """A vector of strings or whole numbers, as text."""
        dataset = self._dataset(path, "OSiu")
        if dataset.ndim != 1:
            raise InputError(f"The dataset {quoted(path)} must be a vector, not of shape {dataset.shape}.")
        self._source.limits.check_size(len(dataset))
        # Strings of varying length may all point to the same bytes, so each could be as long as the file.
        step = max(1, _TEXT_AT_ONCE // self._source.size)
        for start in range(0, len(dataset), step):
            items = dataset[start : start + step].tolist()
            texts = [item.decode(errors="backslashreplace") if isinstance(item, bytes) else str(item) for item in items]
            self._count(sum(map(len, texts)))
            yield from texts

    def _dataset(self, path: str, kinds: str) -> Any:
        if path not in self.file or self.is_group(path):
            raise InputError(f"The dataset {quoted(path)} is missing.")
        dataset = self.file[path]
        if dataset.is_virtual or dataset.external:
            raise InputError(f"The dataset {quoted(path)} keeps its data in another file, which is never opened.")
        if dataset.shape is None or dataset.dtype.kind not in kinds:
            raise InputError(f"The dataset {quoted(path)} holds {dataset.dtype}, which is the wrong type.")
        # A chunk is unpacked whole, even where it is larger than its dataset.
        self._count(max(math.prod(dataset.shape), math.prod(dataset.chunks or ())) * dataset.dtype.itemsize)
        return dataset

    def _count(self, more: int) -> None:
        self._bytes_read += more
        self._source.limits.check_unpacked(self._bytes_read, self._source.size)


@contextmanager
def open_hdf(source: Source) -> Iterator[Hdf]:
    import h5py

    if not is_hdf5(source):
        raise InputError("The file is not HDF5.")
    with library_errors("HDF5 file"), h5py.File(source.stream(), "r") as file:
        _check_heaps(source, file.id.get_create_plist().get_sizes()[1])
        outside = file.visititems_links(lambda path, link: path if isinstance(link, h5py.ExternalLink) else None)
        if outside is not None:
            raise InputError(f"{quoted(outside)} is a link to another file, which is never followed.")
        yield Hdf(file, source)


def _check_heaps(source: Source, length_bytes: int) -> None:
    """Walk the heaps that hold strings. They have no checksum, and at an object of no size libhdf5 loops for ever."""
    stream, header, walked = source.stream(), _padded(8 + length_bytes), 0

    def header_at(position: int) -> tuple[int, int]:
        stream.seek(position)
        fields = stream.read(8 + length_bytes)
        return int.from_bytes(fields[:2], "little"), int.from_bytes(fields[8:], "little")

    for start in _occurrences(source, _HEAP):
        length = header_at(start)[1]
        # libhdf5 cannot load a heap that overruns the file, and coefficients may spell the mark by chance.
        if start + length > source.size:
            continue
        walked += length
        require(walked <= source.size, "its heaps of strings overlap")
        position, end = start + header, start + length
        while position + header <= end:
            # Object 0 is the free space, whose size includes its header.
            number, size = header_at(position)
            step = header + _padded(size) if number else size
            require(header <= step <= end - position, "a string has an impossible size")
            position += step


def _padded(size: int) -> int:
    return size + -size % 8


def _occurrences(source: Source, mark: bytes) -> Iterator[int]:
    for start in range(0, source.size, _SEARCHED_AT_ONCE):
        (stream := source.stream()).seek(start)
        piece, at = stream.read(_SEARCHED_AT_ONCE + len(mark) - 1), -1
        while (at := piece.find(mark, at + 1)) >= 0:
            yield start + at
