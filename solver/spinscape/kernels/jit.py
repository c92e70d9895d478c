"""How every CPU kernel is compiled.

Kernels are serial and release the GIL; threads come from our own pool. Numba's `parallel=True` aborts the process
when two Python threads enter it under the workqueue layer, which is what a dashboard with two users does.
"""

from collections.abc import Callable
from typing import Any

import numba

from spinscape.kernels.cache import KernelCache


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call, and keep the machine code on disk."""
    return _cached(function)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing. Without reference counting, one with many arrays compiles in half the time."""
    return _cached(function, _nrt=False)


def subroutine(function: Callable[..., Any]) -> Any:
    """A helper that only kernels call and that allocates nothing, compiled once for all its callers."""
    return numba.njit(error_model="numpy", no_cfunc_wrapper=True, no_cpython_wrapper=True, _nrt=False)(function)


def inline(function: Callable[..., Any]) -> Any:
    """A helper that only kernels call, compiled into each of them."""
    return numba.njit(inline="always", error_model="numpy")(function)


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    compiled._cache = KernelCache(function)
    return compiled
