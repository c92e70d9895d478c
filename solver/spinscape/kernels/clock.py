"""A clock that stands still while Numba compiles or loads a kernel, so that time limits measure solving alone."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

log = logging.getLogger("spinscape")


class _CompilerWatch(event.Listener):
    """Adds up the time for which some thread holds or awaits Numba's compiler lock."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._since = 0.0
        self._total = 0.0

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            if not self._holders:
                self._since = time.perf_counter()
            self._holders += 1

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            if self._holders == 1:
                self._total += time.perf_counter() - self._since
            self._holders = max(0, self._holders - 1)

    def now(self) -> float:
        with self._lock:
            return (self._since if self._holders else time.perf_counter()) - self._total


class _Announcer(event.Listener):
    """Says once that our kernels are being compiled. Loading them from the cache is silent."""

    announced = False

    def on_start(self, started: event.Event) -> None:
        if not self.announced and str(started.data["dispatcher"].py_func.__module__).startswith("spinscape."):
            self.announced = True
            log.warning("Spinscape is compiling its kernels for this processor. They are cached for later runs.")

    def on_end(self, _: event.Event) -> None:
        pass


_watch = _CompilerWatch()
event.register("numba:compiler_lock", _watch)
event.register("numba:compile", _Announcer())


@contextmanager
def compiling() -> Iterator[None]:
    """Hold the clocks for one-off work that is not Numba's, such as starting CUDA and compiling its kernels."""
    _watch.on_start(None)
    try:
        yield
    finally:
        _watch.on_end(None)


class Clock:
    """Seconds since it was made."""

    def __init__(self) -> None:
        self._wall_start = time.perf_counter()
        self._start = _watch.now()

    def seconds(self) -> float:
        """Without compilation."""
        return _watch.now() - self._start

    def excuse(self, seconds: float) -> None:
        """Count time that has passed as one-off, such as a remote worker's compilation."""
        self._start += seconds

    @contextmanager
    def paused(self) -> Iterator[None]:
        started = self.seconds()
        yield
        self.excuse(self.seconds() - started)

    def wall_seconds(self) -> float:
        return time.perf_counter() - self._wall_start
