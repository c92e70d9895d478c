"""Refusing work that cannot fit, before allocating for it."""

import psutil

from spinscape.errors import InputError
from spinscape.kernels.cgroups import memory_left

_ALWAYS_FITS = 64 << 20


def available_memory() -> int:
    """Bytes that this process can still take."""
    return int(min(psutil.virtual_memory().available, memory_left()))


def format_bytes(count: float) -> str:
    return f"{count / 2**30:,.1f} GiB" if count >= 2**30 else f"{count / 2**20:,.1f} MiB"


def fits_in_memory(needed: float) -> bool:
    return needed <= _ALWAYS_FITS or needed <= available_memory()


def require_memory(needed: float, what: str) -> None:
    if not fits_in_memory(needed):
        free = format_bytes(available_memory())
        raise InputError(f"{what} would need about {format_bytes(needed)}, but {free} is free.")
