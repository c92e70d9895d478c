"""Refusing work that cannot fit, before allocating for it."""

from pathlib import Path

import psutil

from spinscape.errors import InputError

_ALWAYS_FITS = 64 << 20
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def available_memory() -> int:
    """Bytes that this process can still take."""
    available = psutil.virtual_memory().available
    try:
        return min(available, int(_CONTAINER_LIMIT.read_text()) - psutil.Process().memory_info().rss)
    except (OSError, ValueError):
        return available


def format_bytes(count: float) -> str:
    return f"{count / 2**30:,.1f} GiB" if count >= 2**30 else f"{count / 2**20:,.1f} MiB"


def fits_in_memory(needed: float) -> bool:
    return needed <= _ALWAYS_FITS or needed <= available_memory()


def require_memory(needed: float, what: str) -> None:
    if not fits_in_memory(needed):
        free = format_bytes(available_memory())
        raise InputError(f"{what} would need about {format_bytes(needed)}, but {free} is free.")
