"""Solve and explore QUBO, Ising and higher-order binary problems.

The names in `__all__` here, and in `analysis`, `applications`, `bench` and `formats`, are the public interface.
Every other module is private.
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from spinscape.driver import solve
from spinscape.errors import AmbiguityWarning, InputError
from spinscape.families import FAMILIES, generate
from spinscape.methods.base import METHODS
from spinscape.problem import Problem
from spinscape.proving import prove
from spinscape.result import Progress, Result

if TYPE_CHECKING:
    from spinscape import applications
    from spinscape.formats import FORMATS, load, load_result
    from spinscape.sampler import Sampler
    from spinscape.study import Study, load_study

__version__ = version("spinscape")
__all__ = [
    "FAMILIES",
    "FORMATS",
    "METHODS",
    "AmbiguityWarning",
    "InputError",
    "Problem",
    "Progress",
    "Result",
    "Sampler",
    "Study",
    "applications",
    "generate",
    "load",
    "load_result",
    "load_study",
    "prove",
    "solve",
]

# Imported on first use, to keep `import spinscape` quick.
_LAZY_NAMES = {"FORMATS": "formats", "load": "formats", "load_result": "formats", "Sampler": "sampler"}
_LAZY_NAMES |= {"Study": "study", "load_study": "study"}
_LAZY_MODULES = ("analysis", "applications", "bench")


def __getattr__(name: str) -> Any:
    if name in _LAZY_NAMES:
        return getattr(import_module(f"spinscape.{_LAZY_NAMES[name]}"), name)
    if name in _LAZY_MODULES:
        return import_module(f"spinscape.{name}")
    raise AttributeError(f"module 'spinscape' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
