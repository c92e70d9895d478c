"""A stand-in for CuPy that runs the shipped kernels on the host, and is stricter than the real one.

It has only what the back end uses, so any other name fails, and tests/cuda/test_cupy_names.py holds each name and
parameter that it has against the real package.
"""

from types import SimpleNamespace

import numpy as np

from emulated_cupy import machine as _machine
from emulated_cupy.machine import ndarray
from emulated_cupy.raw import RawKernel, RawModule

__all__ = [
    "RawKernel",
    "RawModule",
    "__version__",
    "ascontiguousarray",
    "cuda",
    "dot",
    "empty",
    "get_default_memory_pool",
    "ndarray",
    "zeros",
]
__version__ = "emulated"

_state = _machine.machine


def empty(shape, dtype):
    """Filled with a pattern that is huge as a float or an index, so that reading it first shows."""
    values = np.empty(shape, dtype)
    values.reshape(-1).view(np.uint8)[:] = 0x7B
    return _machine.allocate(values)


def zeros(shape, dtype):
    _state.gpu.busy = True
    return _machine.allocate(np.zeros(shape, dtype))


def ascontiguousarray(a):
    return a if _machine.contents(a).flags.c_contiguous else a.copy()


def dot(a, b, out=None):
    # NumPy asks as much of `out` as CuPy does: the right shape and dtype, and C order.
    left, right, product = map(_machine.contents, (a, b, out))
    _state.launch(_machine.Launch("dot", "", 0, product.size), lambda: np.dot(left, right, out=product), [product])
    return out


class _Device:
    def __init__(self, device=None):
        self._index = _state.current if device is None else device

    def __enter__(self):
        self._previous, _state.current = _state.current, self._index
        return self

    def __exit__(self, *_):
        _state.current = self._previous

    def synchronize(self):
        _state.gpus[self._index].call()
        _state.gpus[self._index].busy = False


class _MemoryPool:
    def used_bytes(self):
        return _state.gpu.used

    def free_bytes(self):
        return _state.gpu.pooled

    def free_all_blocks(self):
        _state.gpu.pooled = 0

    def get_limit(self):
        return _state.gpu.limit

    def set_limit(self, size=None):
        _state.gpu.limit = size


def get_default_memory_pool():
    return _MemoryPool()


def _properties(device):
    name, memory = f"Emulated {device}".encode(), _state.settings.memory
    count = _state.settings.multiprocessors
    return {"name": name, "totalGlobalMem": memory, "multiProcessorCount": count, "major": 8, "minor": 0}


def _memory():
    _state.gpu.call()
    return _state.settings.memory - _state.gpu.used - _state.gpu.pooled, _state.settings.memory


cuda = SimpleNamespace(
    Device=_Device,
    MemoryPool=_MemoryPool,
    compiler=SimpleNamespace(CompileException=_machine.CompileException),
    memory=SimpleNamespace(OutOfMemoryError=_machine.OutOfMemoryError),
    runtime=SimpleNamespace(
        driverGetVersion=lambda: 12040,
        getDeviceCount=lambda: len(_state.gpus),
        getDeviceProperties=_properties,
        memGetInfo=_memory,
    ),
)
