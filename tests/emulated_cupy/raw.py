"""Raw kernels, compiled from their CUDA text by g++ under host.h."""

import ctypes
import hashlib
import itertools
import os
import re
import subprocess
from functools import cache
from pathlib import Path

import numpy as np

from emulated_cupy.machine import ORDERS, EmulationError, Launch, contents, machine

_HEADERS = [Path(__file__).with_name(name) for name in ("host.h", "block.h")]
_COMPILER = ("g++", "-std=c++17", "-O1", "-shared", "-fPIC", "-ffp-contract=off", "-fwrapv", "-Werror=return-type")


@cache
def _library(code):
    kernels = re.findall(r'extern "C" __global__ void (\w+)', code)
    cooperative = bool(re.search(r"__shared__|__syncthreads|_sync\(", code))
    # A fortified longjmp refuses to change stacks.
    prelude = f"#undef _FORTIFY_SOURCE\n#define COOPERATIVE {int(cooperative)}"
    headers = [header.read_text() for header in _HEADERS[: 1 + cooperative]]
    text = "\n".join([prelude, *headers, code, *(f"EXPORT({name})" for name in kernels)])
    path = machine.settings.cache / f"{hashlib.sha256(repr((_COMPILER, text)).encode()).hexdigest()[:24]}.so"
    if not path.exists():
        unfinished = path.with_suffix(f".{os.getpid()}.{machine.current}")
        done = subprocess.run([*_COMPILER, "-o", unfinished, "-xc++", "-"], input=text, text=True, capture_output=True)
        if done.returncode:
            raise EmulationError(done.stderr)
        unfinished.replace(path)
    # PyDLL keeps the GIL, so that launches from several threads take turns with the header's globals.
    return ctypes.PyDLL(str(path))


def build_of(code):
    return next(iter(re.findall(r"using Weight = (.*);", code)), "")


class RawModule:
    def __init__(self, *, code=None, options=()):
        if not (isinstance(code, str) and isinstance(options, tuple)):
            raise EmulationError("RawModule takes its code as a str and its options as a tuple.")
        self._code = code

    def get_function(self, name):
        return RawKernel(_library(self._code), name, build_of(self._code))


class RawKernel:
    def __init__(self, library, name, build):
        self._name, self._build, self._launch = name, build, library[f"launch_{name}"]
        self._launch.restype = ctypes.c_longlong
        text = ctypes.create_string_buffer(512)
        library[f"describe_{name}"](text)
        self._parameters = [(code[0], np.dtype(code[1:])) for code in text.value.decode().split()]

    def __call__(self, grid, block, args):
        if not all(type(part) is tuple for part in (grid, block, args)):
            raise EmulationError("The grid, the block and the arguments must be tuples.")
        (blocks,), (threads,) = grid, block
        if not (0 < blocks < 2**31 and 0 < threads <= 1024):
            raise EmulationError(f"{self._name}: no GPU launches {blocks} blocks of {threads} threads.")
        values = self._checked(args)
        outputs = [value for value, (role, _) in zip(values, self._parameters, strict=True) if role == "w"]
        launch = Launch(self._name, self._build, blocks, blocks * threads)
        machine.launch(launch, lambda: self._run(values, blocks, threads), outputs)

    def _run(self, values, blocks, threads):
        """Returns how many numbers the threads read."""
        table = np.array([(value.__array_interface__["data"][0], value.size) for value in values], np.int64)
        shape = np.array([blocks, threads, ORDERS.index(next(machine.settings.orders))], np.int64)
        report = ctypes.create_string_buffer(200)
        reads = self._launch(ctypes.c_void_p(table.ctypes.data), ctypes.c_void_p(shape.ctypes.data), report)
        if report.value:
            raise EmulationError(f"{self._name}: {report.value.decode()}")
        return reads

    def _checked(self, args):
        """The arguments as host arrays, if they are exactly what the compiled kernel takes."""
        if len(args) != len(self._parameters):
            raise EmulationError(f"{self._name} takes {len(self._parameters)} arguments, not {len(args)}.")
        values, arrays = [], {"r": [], "w": []}
        for place, (argument, (role, dtype)) in enumerate(zip(args, self._parameters, strict=True)):
            if role == "s":
                value = np.array(argument) if isinstance(argument, np.generic) else None
            else:
                arrays[role].append(value := contents(argument))
            if value is None or value.dtype != dtype or not value.flags.c_contiguous:
                kind = "a NumPy scalar" if role == "s" else "a contiguous array"
                raise EmulationError(f"{self._name}: wrong type: argument {place} must be {kind} of {dtype}.")
            values.append(value)
        pairs = itertools.chain(itertools.product(arrays["w"], arrays["r"]), itertools.combinations(arrays["w"], 2))
        if any(np.may_share_memory(*pair) for pair in pairs):
            raise EmulationError(f"{self._name}: a written array overlaps another.")
        return values
