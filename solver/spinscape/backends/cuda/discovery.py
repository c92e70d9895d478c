"""Finding CuPy, the driver and the devices, and saying which of them is missing."""

import ctypes
import importlib
import importlib.util
import sys
from functools import partial
from typing import Any

from spinscape.errors import InputError

_DRIVER_LIBRARY = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"
_NO_DEVICE, _INSUFFICIENT_DRIVER = 100, 35
_CAPABILITY_MAJOR, _CAPABILITY_MINOR = 75, 76
"""The driver's numbers for these attributes of a device."""
_OLDEST_CAPABILITY = {13: (7, 5), 12: (5, 0)}
"""For each version of CUDA that has an extra, newest first."""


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


def ask_driver() -> tuple[int, list[tuple[int, int]]] | None:
    """The driver's major version of CUDA and each device's compute capability, found without CuPy."""

    def number(function: Any, *arguments: int) -> int:
        answer = ctypes.c_int()
        if function(ctypes.byref(answer), *arguments):
            raise OSError
        return answer.value

    try:
        driver = ctypes.CDLL(_DRIVER_LIBRARY)
        driver.cuInit(0)
        handles = [number(driver.cuDeviceGet, index) for index in range(number(driver.cuDeviceGetCount))]
        attribute = partial(number, driver.cuDeviceGetAttribute)
        capabilities = [(attribute(_CAPABILITY_MAJOR, each), attribute(_CAPABILITY_MINOR, each)) for each in handles]
        return (number(driver.cuDriverGetVersion) // 1000, capabilities) if capabilities else None
    except (OSError, AttributeError):
        return None


def install_hint() -> str:
    """Which extra to install. A driver reports the newest CUDA that it runs, even one that rejects the card."""
    if (facts := ask_driver()) is None:
        return (
            "In the Spinscape folder, run pip install '.[cuda12]'. '.[cuda13]' also serves if the driver has CUDA 13 "
            "and the GPU's compute capability is 7.5 or more, which rules out the V100 and the GTX 10 series."
        )
    newest, oldest_card = facts[0], min(facts[1])
    machine = "compute capability {}.{} and a driver for CUDA {}".format(*oldest_card, newest)
    suitable = [version for version, oldest in _OLDEST_CAPABILITY.items() if oldest_card >= oldest]
    if not suitable:
        return f"This machine has {machine}, and Spinscape needs a GPU of compute capability 5.0 or more."
    version = next((version for version in suitable if version <= newest), suitable[-1])
    update = "update the driver, then " if version > newest else ""
    others = " ".join(f"cupy-cuda{other}x" for other in _OLDEST_CAPABILITY if other != version)
    remove = f" Uninstall {others} first, if it is there." if cupy_installed() else ""
    return f"For {machine}, {update}run pip install '.[cuda{version}]' in the Spinscape folder.{remove}"


def import_cupy() -> Any:
    return importlib.import_module("cupy")


def load_cupy() -> Any:
    """CuPy, once it is known to see a device. Without a driver it is never imported, since that is slow."""
    no_driver = f"No NVIDIA driver was found ({_DRIVER_LIBRARY} does not load). Install the driver for your GPU."
    if not cupy_installed():
        advice = install_hint() if driver_installed() else f"{install_hint()} {no_driver}"
        raise GpuUnavailable(f"CuPy is not installed. {advice}")
    if not driver_installed():
        raise GpuUnavailable(no_driver)
    try:
        cupy = import_cupy()
    except (ImportError, OSError) as error:
        raise GpuFault(f"CuPy is installed but does not load: {one_line(error)} {install_hint()}") from error
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        status = getattr(error, "status", None)
        if status == _INSUFFICIENT_DRIVER:
            raise GpuFault(f"The NVIDIA driver is too old for this CuPy. {install_hint()}") from error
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
