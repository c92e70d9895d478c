"""Importing the heavy libraries that only some exact methods need."""

import importlib
import sys
from typing import Any

from numba.core.compiler_lock import global_compiler_lock


def load_module(name: str) -> Any:
    """Import a module. The first time is as one-off as loading a kernel, so the solve's clock stands still for it."""
    if name in sys.modules:
        return importlib.import_module(name)
    with global_compiler_lock:
        return importlib.import_module(name)
