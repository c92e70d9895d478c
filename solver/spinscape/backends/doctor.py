"""What this machine offers Spinscape, and whether it works."""

import platform
from importlib import metadata

from llvmlite import binding

from spinscape.backends.cpu.threads import available_threads
from spinscape.backends.cuda import discovery
from spinscape.memory import available_memory, format_bytes

__all__ = ["report"]

_PACKAGES = ("spinscape", "numpy", "scipy", "numba", "dimod")
_VECTOR_FEATURES = ("sse4.2", "avx", "avx2", "fma", "avx512f", "avx512bw", "neon", "sve")


def report() -> tuple[list[tuple[str, str]], bool]:
    """Rows of (name, text), and whether all is well. Having no GPU is no fault; having one that fails is."""
    features = binding.get_host_cpu_features()
    rows = [
        ("Python", f"{platform.python_version()} on {platform.system()} {platform.machine()}"),
        ("Versions", ", ".join(f"{name} {_version(name)}" for name in _PACKAGES)),
        ("CPU", binding.get_host_cpu_name()),
        ("CPU features", " ".join(name for name in _VECTOR_FEATURES if features.get(name)) or "no vector extensions"),
        ("Threads", str(available_threads())),
        ("Free memory", format_bytes(available_memory())),
    ]
    try:
        names = discovery.device_names(discovery.load_cupy())
    except discovery.GpuUnavailable as error:
        return [*rows, ("GPU", f"none. {error}")], True
    return rows + [(f"GPU {index}", name) for index, name in enumerate(names)], True


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
