"""What this machine offers Spinscape, and whether it works."""

import platform
from collections.abc import Callable, Iterator
from importlib import metadata
from typing import Any

import numpy as np
from llvmlite import binding

from spinscape.backends.cuda import discovery
from spinscape.backends.protocol import DeviceError, DeviceMemoryError
from spinscape.backends.select import open_gpus
from spinscape.driver import solve
from spinscape.errors import InputError
from spinscape.families import generate
from spinscape.kernels.threads import SERIAL, available_threads
from spinscape.memory import available_memory, format_bytes
from spinscape.problem import Problem
from spinscape.result import Result

__all__ = ["benchmark_gpu", "report"]

_PACKAGES = ("spinscape", "numpy", "scipy", "numba", "dimod")
_VECTOR_FEATURES = ("sse4.2", "avx", "avx2", "fma", "avx512f", "avx512bw", "neon", "sve")

_INSTANCES: dict[str, tuple[str, int, dict[str, Any]]] = {
    "Pegasus 16": ("pegasus", 16, {}),
    "Zephyr 50": ("zephyr", 50, {}),
    "Tile, L=300": ("tile", 300, {"p2": 0.8}),
    "3R3X, 5,000": ("3r3x", 5000, {}),
    "Complete, 2,000": ("complete", 2000, {}),
}
_BRUTE_VARIABLES = 40
# These span many blocks of threads, as the self-check does not. Whole weights make their states the CPU's very ones.
_AGREEING: dict[str, tuple[str, int, dict[str, Any], dict[str, Any]]] = {
    "Sparse annealing": ("tile", 16, {}, {"method": "sa", "num_sweeps": 10, "num_reads": 256}),
    "Dense annealing": ("complete", 300, {"couplings": "pm1"}, {"method": "sa", "num_sweeps": 4, "num_reads": 16}),
    "Brute force": ("complete", 20, {}, {"method": "brute", "bins": 0, "num_reads": 4}),
}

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


def benchmark_gpu(write: Callable[[str], object] = print, backend: str = "cuda", seconds: float = 2.0) -> bool:
    """Check the GPU, time it beside the CPU, and say whether every check passed. It takes about 30 times `seconds`.

    Args:
        write: Called with each line of the report, which is Markdown.
        backend: The devices, as for `solve`.
        seconds: The time limit of each solve.

    Example:
        >>> lines = []
        >>> benchmark_gpu(lines.append, backend="cuda:99")
        False
        >>> lines[0]
        '# Spinscape on a GPU'
    """
    write("# Spinscape on a GPU")
    write("")
    for name, text in report()[0]:
        write(f"- {name}: {text}")

    passed = True
    try:
        for title, (family, size, shape, options) in _AGREEING.items():
            cpu, gpu = _on_both(generate(family, size, seed=0, **shape), backend, **options)
            same = np.array_equal(cpu.lanes.all_spins(), gpu.lanes.all_spins())
            write(f"- {title} on the CPU and the GPU: {'the same' if same else 'DIFFERENT'}")
            passed &= same
        write("")
        for line in _speeds(backend, seconds):
            write(line)
        verdict = "All checks passed." if passed else "**A check failed.** The GPU's states are not the CPU's."
    except InputError as error:
        passed, verdict = False, f"**A check failed.** {error}"
    write("")
    write(verdict)
    return passed


def _speeds(backend: str, seconds: float) -> Iterator[str]:
    def row(title: str, problem: Problem, method: str, **options: Any) -> str:
        results = _on_both(problem, backend, method=method, time_limit=seconds, **options)
        cpu, gpu = (result.updates / result.timing["solve"] for result in results)
        energies = " | ".join(f"{result.energy:,.2f}" for result in results)
        return f"| {title} | {method} | {cpu:.2g} | {gpu:.2g} | {f'{gpu / cpu:.2g}' if cpu else ''} | {energies} |"

    yield f"Each solve has {seconds:g} s. An update is one spin of one replica, or in brute force one state."
    yield ""
    yield "| Instance | Method | CPU updates/s | GPU updates/s | Ratio | CPU energy | GPU energy |"
    yield "|---|---|---|---|---|---|---|"
    for title, (family, size, shape) in _INSTANCES.items():
        problem = generate(family, size, seed=0, **shape)
        for method in ("sa", "sb") if problem.degree == 2 else ("sa",):
            yield row(title, problem, method)
        yield row(title, problem, "auto", prove=False)
    yield row(f"Complete, {_BRUTE_VARIABLES}", generate("complete", _BRUTE_VARIABLES, seed=0), "brute", bins=0)


def _on_both(problem: Problem, backend: str, **options: Any) -> tuple[Result, Result]:
    """The CPU's result and the GPU's."""
    if not backend.startswith("cuda"):
        raise InputError(f"Name a GPU, as in 'cuda' or 'cuda:0,1', not {backend!r}.")
    gpu = solve(problem, backend=backend, seed=0, **options)
    if gpu.stop_reason in (DeviceError.stop_reason, DeviceMemoryError.stop_reason):
        raise InputError(" ".join(gpu.explanation))
    return solve(problem, backend="cpu", seed=0, **options), gpu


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
