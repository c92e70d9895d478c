"""Finding CuPy, the driver and the devices, and saying which of them is missing."""

import ctypes
import importlib
import importlib.util
import sys
from typing import Any

from spinscape.errors import InputError

_DRIVER_LIBRARY = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"
_NO_DEVICE, _INSUFFICIENT_DRIVER = 100, 35
INSTALL_HINT = (
    "In the Spinscape folder, run pip install '.[cuda12]' or '.[cuda13]', "
    "whichever matches the CUDA version that nvidia-smi shows."
)


class GpuUnavailable(InputError):
    """There is no GPU that Spinscape can use. The message says what is missing."""


class GpuFault(GpuUnavailable):
    """CuPy and a driver are there, but do not work."""


def cupy_installed() -> bool:
    return importlib.util.find_spec("cupy") is not None


def driver_installed() -> bool:
    try:
        ctypes.CDLL(_DRIVER_LIBRARY)
    except OSError:
        return False
    return True


def import_cupy() -> Any:
    return importlib.import_module("cupy")


def load_cupy() -> Any:
    """CuPy, once it is known to see a device. Without a driver it is never imported, since that is slow."""
    no_driver = f"No NVIDIA driver was found ({_DRIVER_LIBRARY} does not load). Install the driver for your GPU."
    if not cupy_installed():
        raise GpuUnavailable(f"CuPy is not installed. {INSTALL_HINT}" + ("" if driver_installed() else f" {no_driver}"))
    if not driver_installed():
        raise GpuUnavailable(no_driver)
    try:
        cupy = import_cupy()
    except (ImportError, OSError) as error:
        raise GpuFault(f"CuPy is installed but does not load: {one_line(error)} {INSTALL_HINT}") from error
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        status = getattr(error, "status", None)
        if status == _INSUFFICIENT_DRIVER:
            raise GpuFault(f"The NVIDIA driver is too old for this CuPy. Update either. {INSTALL_HINT}") from error
        if status != _NO_DEVICE:
            raise GpuFault(f"CUDA does not start: {one_line(error)} Check that nvidia-smi works.") from error
        count = 0
    if not count:
        raise GpuUnavailable("The NVIDIA driver sees no device. Check nvidia-smi and CUDA_VISIBLE_DEVICES.")
    return cupy


def device_names(cupy: Any) -> list[str]:
    runtime = cupy.cuda.runtime
    return [runtime.getDeviceProperties(index)["name"].decode() for index in range(runtime.getDeviceCount())]


def one_line(error: BaseException) -> str:
    """An error's text as one short sentence."""
    return (" ".join(str(error).split())[:400] or type(error).__name__).rstrip(".") + "."
