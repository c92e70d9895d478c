"""Warning of input that has two readings."""

import inspect
import warnings

from spinscape.errors import AmbiguityWarning


def warn_of(doubt: str) -> None:
    """The warning names the user's line. Python shows one a line, so naming ours would hide all but the first."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("spinscape."):
        frame, level = frame.f_back, level + 1
    warnings.warn(doubt, AmbiguityWarning, stacklevel=level)
