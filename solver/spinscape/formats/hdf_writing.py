"""Writing HDF5 to a stream that may fail, as on a full disk. h5py crashes the interpreter if its stream raises."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

# libhdf5 reads back its own structures, which are small, but not the arrays.
_LARGEST_KEPT = 1 << 20


class _Unfailing(io.RawIOBase):
    """Holds back a stream's first failure, and from then on keeps in memory what libhdf5 needs to finish."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.failure: BaseException | None = None
        self._stream = stream
        self._position = self._size = 0
        self._unwritten: list[tuple[int, bytes]] = []

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}[whence]
        return self._position

    def write(self, data: Any) -> int:
        view = memoryview(data)
        if self.failure is None:
            with self._holding_back():
                self._stream.seek(self._position)
                self._stream.write(view)
                self._stream.flush()
        if self.failure is not None and len(view) < _LARGEST_KEPT:
            self._unwritten.append((self._position, bytes(view)))
        self._position += len(view)
        self._size = max(self._size, self._position)
        return len(view)

    def readinto(self, buffer: Any) -> int:
        view, start, stored = memoryview(buffer).cast("B"), self._position, b""
        with self._holding_back():
            self._stream.seek(start)
            stored = self._stream.read(len(view))
        view[:] = stored.ljust(len(view), b"\0")
        for at, piece in self._unwritten:
            if (low := max(at, start)) < (high := min(at + len(piece), start + len(view))):
                view[low - start : high - start] = piece[low - at : high - at]
        self._position += len(view)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        with self._holding_back():
            self._stream.truncate(self._size)
        return self._size

    @contextmanager
    def _holding_back(self) -> Iterator[None]:
        try:
            yield
        except BaseException as failure:  # Ctrl-C and a lack of memory too.
            self.failure = self.failure or failure


@contextmanager
def create_hdf(stream: IO[bytes], **options: Any) -> Iterator[Any]:
    """A new h5py file. If the stream fails, its error is raised once the file is closed."""
    import h5py

    unfailing = _Unfailing(stream)
    try:
        with h5py.File(unfailing, "w", **options) as file:
            yield file
    finally:
        if unfailing.failure is not None:
            raise unfailing.failure from None
