"""One GPU: its memory and its kernels."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NoReturn, TypeVar

import numpy as np

from spinscape.backends.cuda import sources
from spinscape.backends.cuda.discovery import one_line
from spinscape.backends.protocol import DeviceError, DeviceMemoryError
from spinscape.kernels.clock import compiling

Output = TypeVar("Output")
DeviceArray = Any

STEPS_PER_LAUNCH = 1 << 27
"""For each multiprocessor, where a step reads a number and adds it. Windows resets a display's GPU after 2 s in one
launch, and this many are an estimated tenth of that for a card that adds two doubles a cycle."""
# cuBLAS reuses what it reads, and makes this many products in the time of a step.
_PRODUCTS_PER_STEP = 16
# How CUDA and cuBLAS say so outside the pool, as when another program fills the device. That may pass.
_LACK_OF_MEMORY = ("out of memory", "CUBLAS_STATUS_ALLOC_FAILED")


@dataclass(frozen=True)
class Kernel:
    """A raw kernel behind its declared parameters. CuPy itself would pass on any bytes that it is given."""

    function: Any
    array_type: Any
    parameters: Sequence[sources.Parameter]
    """Those after the number of threads and the `bound` arguments."""
    bound: tuple = ()
    block: int = 128

    def bind(self, *arguments: Any) -> "Kernel":
        """The kernel with its next arguments fixed, so that a loop of launches checks them once."""
        bound = self.bound + self._checked(arguments, self.parameters[: len(arguments)])
        return Kernel(self.function, self.array_type, self.parameters[len(arguments) :], bound, self.block)

    def in_blocks_of(self, threads: int) -> "Kernel":
        return replace(self, block=threads)

    def __call__(self, threads: int, *arguments: Any) -> None:
        """Queue `threads` threads on the current device."""
        checked = (np.int64(threads), *self.bound, *self._checked(arguments, self.parameters))
        if threads:
            self.function((-(-int(threads) // self.block),), (self.block,), checked)

    def _checked(self, arguments: tuple, parameters: Sequence[sources.Parameter]) -> tuple:
        checked = []
        for value, (name, dtype, is_array) in zip(arguments, parameters, strict=True):
            if not is_array:
                value = dtype.type(value)
            elif not (isinstance(value, self.array_type) and value.dtype == dtype and value.flags.c_contiguous):
                raise TypeError(f"The kernel's {name} must be a contiguous device array of {dtype}.")
            checked.append(value)
        return tuple(checked)


class Device:
    """All work goes through `run`. The other methods are for use within it."""

    def __init__(self, cupy: Any, index: int) -> None:
        self.cupy = cupy
        self.index = index
        self.fault: str | None = None
        self.multiprocessors = int(self.run(cupy.cuda.runtime.getDeviceProperties, index)["multiProcessorCount"])
        self._kernels: dict[tuple, Kernel] = {}

    def run(self, work: Callable[..., Output], *arguments: Any) -> Output:
        """Call `work` with this device current, and wait for all that it queued, so that clocks tell the truth."""
        if self.fault:
            self.fail(self.fault)
        try:
            with self.cupy.cuda.Device(self.index) as current:
                try:
                    output = work(*arguments)
                finally:
                    current.synchronize()
            return output
        # CUDA, its driver and cuBLAS raise RuntimeErrors. CuPy loads a library only once it is needed.
        except (RuntimeError, ImportError, OSError, self.cupy.cuda.compiler.CompileException) as error:
            if not any(words in str(error) for words in _LACK_OF_MEMORY):
                self.fail(f"CUDA raised {type(error).__name__}: {one_line(error)}")
        except self.cupy.cuda.memory.OutOfMemoryError:
            # Raising from here would keep the failed attempt's arrays alive through the traceback.
            pass
        raise DeviceMemoryError(
            f"GPU {self.index} ran out of memory. Close other programs that use it, or solve with backend='cpu'."
        )

    def fail(self, fault: str) -> NoReturn:
        """Give the device up for this process. Most CUDA errors leave it unusable until then anyway."""
        self.fault = fault
        raise DeviceError(f"GPU {self.index} has failed, and is not used again until Python restarts. {fault}")

    def release(self) -> None:
        """Hand the unused part of CuPy's pool back to the driver, for other programs."""
        with suppress(DeviceError):
            self.run(lambda: self.cupy.get_default_memory_pool().free_all_blocks())

    def free_bytes(self) -> int:
        """What the driver has left and what CuPy's pool holds unused, within any limit set on the pool."""
        pool = self.cupy.get_default_memory_pool()
        free, limit = self.cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes(), pool.get_limit()
        return max(0, min(free, limit - pool.used_bytes())) if limit else free

    def upload(self, values: np.ndarray) -> DeviceArray:
        """A C-contiguous copy. `cupy.asarray` would make a second one in pinned host memory first."""
        if values.flags.f_contiguous and not values.flags.c_contiguous:
            return self.cupy.ascontiguousarray(self.upload(values.T).T)
        copy = self.cupy.empty(values.shape, values.dtype)
        if values.size:
            copy.set(np.ascontiguousarray(values))
        return copy

    @property
    def launch_steps(self) -> int:
        return STEPS_PER_LAUNCH * self.multiprocessors

    def portions(self, count: int, steps_each: float) -> Iterator[slice]:
        """`count` items in ranges that are short enough for one launch, given the steps of all an item's threads."""
        most = max(1, int(self.launch_steps / max(1, steps_each)))
        parts = -(-count // most)
        for part in range(parts):
            if part:
                # Windows queues launches together, and would time them as one.
                self.cupy.cuda.Device().synchronize()
            yield slice(count * part // parts, count * (part + 1) // parts)

    def multiply(self, left: DeviceArray, right: DeviceArray, out: DeviceArray) -> None:
        """out = left @ right."""
        for rows in self.portions(left.shape[0], right.size / _PRODUCTS_PER_STEP):
            self.cupy.dot(left[rows], right, out=out[rows])

    def kernel(self, file: str, name: str, **types: type | np.dtype) -> Kernel:
        """A kernel of kernels/`file`.cu, compiled on first use. CuPy keeps the machine code on disk."""
        aliases = tuple((alias, np.dtype(dtype)) for alias, dtype in types.items())
        key = (file, name, aliases)
        if key not in self._kernels:
            with compiling():
                module = self.cupy.RawModule(code=sources.source(file, aliases), options=sources.COMPILER_OPTIONS)
                function = module.get_function(name)
            self._kernels[key] = Kernel(function, self.cupy.ndarray, sources.parameters(file, name, aliases)[1:])
        return self._kernels[key]


@cache
def open_device(cupy: Any, index: int) -> Device:
    """The same Device for every solve, so that its kernels are loaded once."""
    return Device(cupy, index)
