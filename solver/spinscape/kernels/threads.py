"""The threads of one solve."""

import math
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from spinscape.kernels.cgroups import cpu_quota

Item = TypeVar("Item")
Output = TypeVar("Output")


def available_threads() -> int:
    """The cores that this process may use, or fewer under a quota of CPU time."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, cpu_quota()))


class Threads:
    """Runs GIL-free kernels side by side. Each solve has its own, so solves never queue behind one another."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: ThreadPoolExecutor | None = None

    def map(self, function: Callable[[Item], Output], items: Iterable[Item]) -> list[Output]:
        """`function` of each item, in order. The calling thread takes a share of the work."""
        work = list(items)
        shares = min(self.count, len(work))
        if shares <= 1:
            return [function(item) for item in work]
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self.count - 1, thread_name_prefix="spinscape")

        def run_share(share: int) -> list[Output]:
            return [function(item) for item in work[share::shares]]

        others = [self._pool.submit(run_share, share) for share in range(1, shares)]
        try:
            own = run_share(0)
        finally:
            wait(others)
        outputs = [own, *(future.result() for future in others)]
        return [outputs[index % shares][index // shares] for index in range(len(work))]

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None


SERIAL = Threads(1)
