"""Reading and writing problems and results. Each format is one module of `kinds`; the rest is what they share."""

from spinscape.formats.base import FORMATS, Format
from spinscape.formats.limits import Limits
from spinscape.formats.reading import load, load_result
from spinscape.formats.writing import (
    LossWarning,
    losses,
    problem_bytes,
    result_bytes,
    save,
    save_result,
    writable_formats,
)

__all__ = [
    "FORMATS",
    "Format",
    "Limits",
    "LossWarning",
    "load",
    "load_result",
    "losses",
    "problem_bytes",
    "result_bytes",
    "save",
    "save_result",
    "writable_formats",
]
