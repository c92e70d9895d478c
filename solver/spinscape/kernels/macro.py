"""Inlining for helpers that call one another many levels deep."""

from collections.abc import Callable
from typing import Any

import numba


def macro(function: Callable[..., Any]) -> Any:
    """A `subroutine` that LLVM always inlines. Unlike with `inline`, it is typed once however often it is used."""
    options = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", forceinline=True, **options)(function)
