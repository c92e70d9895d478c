"""The state of the emulated GPUs, and their arrays."""

import itertools
import operator
import threading
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

ORDERS = ("forward", "backward", "scattered", "interleaved")


class EmulationError(AssertionError):
    """Something that a real GPU would refuse, or would get wrong without a word."""


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        self.status = status
        super().__init__({2: "cudaErrorMemoryAllocation: out of memory"}.get(status, f"CUDA error {status}"))


class CompileException(Exception):
    pass


class Launch(NamedTuple):
    kernel: str
    build: str
    """The types that the launcher defined."""
    blocks: int
    threads: int
    """In all."""


class Gpu:
    def __init__(self):
        self.used = self.limit = 0
        self.reset()

    def reset(self):
        self.busy, self.launches, self.transferred = False, [], 0
        self.pooled = 0
        """Bytes that have been freed, and that the pool has not given back."""
        self.error = None
        """As in CUDA, a kernel's error shows at a later call, and at every call from then on."""

    def call(self):
        if self.error:
            raise self.error


class Machine(threading.local):
    """`current` is each thread's own, as in CUDA. Everything else is shared."""

    current = 0
    gpus = (Gpu(), Gpu(), Gpu())
    settings = SimpleNamespace(memory=1 << 30, multiprocessors=2, orders=itertools.cycle(ORDERS), cache=None)
    # Called for every launch with a function that runs it, and the arrays that it writes. Tests plant faults here.
    settings.execute = lambda launch, run, outputs: run()

    @property
    def gpu(self):
        return self.gpus[self.current]

    def launch(self, launch, run, outputs):
        self.gpu.launches.append(launch)
        self.settings.execute(launch, run, outputs)


machine = Machine()


class _Allocation:
    def __init__(self, size):
        self.gpu, self.size = machine.gpu, 0
        if self.gpu.used + size > min(self.gpu.limit or np.inf, machine.settings.memory):
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        self.size = size
        self.gpu.used += size
        self.gpu.pooled = max(0, self.gpu.pooled - size)

    def __del__(self):
        self.gpu.used -= self.size
        self.gpu.pooled += self.size


def allocate(values):
    """A new array on the current device, which takes over `values`."""
    return ndarray(values, _Allocation(values.nbytes))


def contents(array):
    """What an operation on the current device sees of one of its operands."""
    if not isinstance(array, ndarray):
        raise EmulationError(f"A host {type(array).__name__} was passed as a device array.")
    if array._allocation.gpu is not machine.gpu:
        raise EmulationError("An array of another device was used.")
    machine.gpu.call()
    machine.gpu.busy = True
    return array._values


def _operand(value):
    return value if type(value) in (int, float) or isinstance(value, np.generic) else contents(value)


def _arithmetic(function):
    return lambda self, other: allocate(function(contents(self), _operand(other)))


def _in_place(function):
    def apply(self, other):
        function(contents(self), _operand(other))
        return self

    return apply


class ndarray:
    """Only what the back end uses of CuPy's array. It refuses to mix with NumPy's."""

    __array_ufunc__ = None

    def __init__(self, values, allocation):
        self._values, self._allocation = values, allocation

    shape = property(lambda self: self._values.shape)
    size = property(lambda self: self._values.size)
    dtype = property(lambda self: self._values.dtype)
    flags = property(lambda self: SimpleNamespace(c_contiguous=self._values.flags.c_contiguous))
    T = property(lambda self: ndarray(self._values.T, self._allocation))

    __add__, __sub__ = _arithmetic(operator.add), _arithmetic(operator.sub)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __truediv__, __pow__ = _arithmetic(operator.truediv), _arithmetic(operator.pow)
    __iadd__, __isub__ = _in_place(operator.iadd), _in_place(operator.isub)

    def __array__(self, *_, **__):
        raise EmulationError("A device array was used as a host array.")

    def __getitem__(self, key):
        if not all(isinstance(part, int | np.integer | slice) for part in np.index_exp[key]):
            raise EmulationError("Only indices and slices are emulated.")
        return ndarray(self._values[(*np.index_exp[key], ...)], self._allocation)

    def __setitem__(self, key, value):
        contents(self[key])[...] = _operand(value)

    def sum(self, axis=None):
        return allocate(contents(self).sum(axis=axis))

    def copy(self):
        return allocate(contents(self).copy())

    def get(self):
        values = contents(self).copy()
        machine.gpu.busy = False
        machine.gpu.transferred += values.nbytes
        return values

    def set(self, arr):
        if not isinstance(arr, np.ndarray) or (arr.shape, arr.dtype) != (self.shape, self.dtype):
            raise EmulationError("set takes a host array of the same shape and dtype.")
        contents(self)[...] = arr
        machine.gpu.transferred += arr.nbytes
