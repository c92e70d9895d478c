"""Judging work by its estimated cost, before any of it is done."""

from spinscape.errors import InputError
from spinscape.memory import require_memory


def fits_in_memory(needed: float) -> bool:
    try:
        require_memory(needed, "This")
    except InputError:
        return False
    return True
