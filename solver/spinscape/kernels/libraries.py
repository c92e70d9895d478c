"""Importing the heavy libraries that only some exact methods need, and keeping their BLAS to one thread."""

import importlib
import sys
import threading
from typing import Any

from spinscape.kernels.clock import compiling


def load_module(name: str) -> Any:
    """Import a module. The first time is as one-off as loading a kernel, so the solve's clock stands still for it."""
    if name in sys.modules:
        return importlib.import_module(name)
    with compiling():
        return importlib.import_module(name)


class _SerialBlas:
    """BLAS rounds differently on different numbers of threads, and an answer must not depend on them.

    The setting belongs to the process, so among solves that overlap the first sets it and the last restores it.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._libraries: Any = None
        self._limit: Any = None

    def __enter__(self) -> None:
        if self._libraries is None:
            with compiling():
                load_module("scipy.linalg")
                self._libraries = load_module("threadpoolctl").ThreadpoolController()
        with self._lock:
            if not self._users:
                self._limit = self._libraries.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


SERIAL_BLAS = _SerialBlas()
