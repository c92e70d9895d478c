"""Judging work by its estimated cost, before any of it is done."""

from spinscape.errors import InputError
from spinscape.memory import require_memory


def fits_in_memory(needed: float) -> bool:
    try:
        require_memory(needed, "This")
    except InputError:
        return False
    return True


def duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.2g} seconds"
