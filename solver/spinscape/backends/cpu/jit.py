"""How every CPU kernel is compiled.

Kernels are serial and release the GIL; threads come from our own pool. Numba's `parallel=True` aborts the process
when two Python threads enter it under the workqueue layer, which is what a dashboard with two users does.
"""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call, and keep the machine code on disk."""
    return numba.njit(nogil=True, cache=True, error_model="numpy", no_cfunc_wrapper=True)(function)


def inline(function: Callable[..., Any]) -> Any:
    """A helper that only kernels call, compiled into each of them."""
    return numba.njit(inline="always", error_model="numpy")(function)
