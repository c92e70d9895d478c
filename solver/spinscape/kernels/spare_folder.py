"""A temporary folder for the libraries that cannot even be imported without a cache to write to.

With a read-only install and home, those are CuPy and whatever asks Numba for a cache, as Datashader does.
"""

import atexit
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path

from numba.core import caching


class _SpareLocator(caching.UserWideCacheLocator):
    def get_cache_path(self) -> str:
        return os.path.join(_spare_folder(), os.path.basename(super().get_cache_path()))


def offer_spare_folder() -> None:
    """It is made and used only where the usual places cannot be written."""
    caching.CacheImpl._locator_classes.append(_SpareLocator)
    if "CUPY_CACHE_DIR" not in os.environ and not _can_make("~/.cupy/kernel_cache") and PathFinder.find_spec("cupy"):
        with suppress(OSError):
            os.environ["CUPY_CACHE_DIR"] = os.path.join(_spare_folder(), "cupy")


def _can_make(folder: str) -> bool:
    path = Path(os.path.expanduser(folder)).absolute()
    nearest = next(place for place in (path, *path.parents) if os.path.exists(place))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


@cache
def _spare_folder() -> str:
    folder = tempfile.mkdtemp(prefix="spinscape-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
