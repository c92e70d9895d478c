"""What this machine offers Spinscape, and whether it works."""

import platform
from collections.abc import Iterator
from importlib import metadata

from llvmlite import binding

from spinscape.backends.cuda import discovery
from spinscape.backends.select import open_gpus
from spinscape.driver import solve
from spinscape.errors import InputError
from spinscape.kernels.threads import SERIAL, available_threads
from spinscape.memory import available_memory, format_bytes
from spinscape.problem import Problem

__all__ = ["report"]

_PACKAGES = ("spinscape", "numpy", "scipy", "numba", "dimod")
_VECTOR_FEATURES = ("sse4.2", "avx", "avx2", "fma", "avx512f", "avx512bw", "neon", "sve")

_Check = tuple[str, str, bool]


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
    checks = [_check_cpu(), *_check_gpus()]
    return rows + [(name, text) for name, text, _ in checks], all(passed for _, _, passed in checks)


def _check_cpu() -> _Check:
    """Anneal a ring of eleven antiferromagnetic bonds, of which exactly one has to stay broken."""
    ring = Problem.from_ising({}, {(site, (site + 1) % 11): 1.0 for site in range(11)})
    try:
        energy = solve(ring, method="sa", num_sweeps=100, seed=0, backend="cpu").energy
    except Exception as error:  # The doctor is run when something is broken, so it reports and does not raise.
        return "CPU self-check", f"failed with {type(error).__name__}: {discovery.one_line(error)}", False
    return "CPU self-check", "passed" if energy == -9 else f"failed: energy {energy:g}, expected -9", energy == -9


def _check_gpus() -> Iterator[_Check]:
    try:
        cupy = discovery.load_cupy()
    except discovery.GpuUnavailable as error:
        yield "GPU", f"none in use. {error}", not isinstance(error, discovery.GpuFault)
        return
    runtime = cupy.cuda.runtime
    driver = runtime.driverGetVersion()
    yield "CuPy", f"{cupy.__version__}, with a driver for CUDA {driver // 1000}.{driver % 1000 // 10}", True
    for index, name in enumerate(discovery.device_names(cupy)):
        facts = runtime.getDeviceProperties(index)
        memory, capability = format_bytes(facts["totalGlobalMem"]), f"{facts['major']}.{facts['minor']}"
        yield f"GPU {index}", f"{name}, {memory}, compute capability {capability}", True
        try:
            open_gpus([index], SERIAL)
        except InputError as error:
            yield f"GPU {index} self-check", str(error), False
        else:
            yield f"GPU {index} self-check", "passed", True


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
