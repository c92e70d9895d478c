"""From the user's `backend=` to a back end. CuPy is imported only when a GPU is about to be used."""

import logging
import re
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from spinscape.backends import trial
from spinscape.backends.cpu.backend import CpuBackend
from spinscape.backends.cuda import discovery
from spinscape.backends.enumeration import Enumerator, Polynomial
from spinscape.backends.protocol import Annealer, Backend, DeviceError, Forces
from spinscape.errors import InputError, unknown_name
from spinscape.kernels.clock import compiling
from spinscape.kernels.threads import Threads
from spinscape.model import Model
from spinscape.states import States

if TYPE_CHECKING:
    from spinscape.backends.cuda.backend import CudaBackend

__all__ = ["devices", "open_backend"]

log = logging.getLogger("spinscape")
Chosen = TypeVar("Chosen", bound=Backend)

# Below these, a sweep or a whole enumeration on the CPU is over in about the time that launching kernels takes.
GPU_NONZEROS, GPU_VARIABLES = 50_000, 1000
GPU_ENUMERATED_VARIABLES = 32
# The methods that move a run's replicas side by side and return them all. `auto` sizes its own populations.
DEVICE_FILLING_METHODS = ("sa", "pa", "sb")


def open_backend(choice: str, model: Model, threads: Threads, time_limit: float | None = None) -> Backend:
    if choice == "cpu" or (choice == "auto" and model.size < GPU_ENUMERATED_VARIABLES):
        return CpuBackend(threads)
    if choice == "auto":
        return _Automatic(threads, time_limit)
    return open_gpus(_device_numbers(choice), threads)


def devices() -> dict[str, str]:
    """What a user can pick, as label -> `backend=`. Never raises, and imports CuPy only where a driver is present."""
    choices = {"Automatic": "auto", "CPU": "cpu"}
    try:
        names = discovery.device_names(discovery.load_cupy()) if discovery.cupy_installed() else []
    except Exception:  # A broken CUDA installation must not take the picker down; the doctor says what is wrong.
        return choices
    choices |= {f"GPU {index}: {name}": f"cuda:{index}" for index, name in enumerate(names)}
    if len(names) > 1:
        choices[f"All {len(names)} GPUs"] = "cuda:" + ",".join(map(str, range(len(names))))
    return choices


def open_gpus(numbers: Sequence[int], threads: Threads) -> "CudaBackend":
    """A back end on these devices, each of which has passed the self-check. Starting CUDA is off the clock."""
    with compiling():
        cupy = discovery.load_cupy()
        from spinscape.backends.cuda.backend import CudaBackend
        from spinscape.backends.cuda.device import open_device
        from spinscape.backends.cuda.selfcheck import fault_of

        if max(numbers) >= (count := cupy.cuda.runtime.getDeviceCount()):
            present = "only GPU 0" if count == 1 else f"GPUs 0 to {count - 1}"
            raise discovery.GpuUnavailable(f"There is no GPU {max(numbers)}: this machine has {present}.")
        gpus = [open_device(cupy, number) for number in numbers]
        for gpu in gpus:
            if fault := fault_of(gpu):
                raise discovery.GpuFault(f"GPU {gpu.index} failed its self-check. {fault}")
            if gpu.fault:
                gpu.fail(gpu.fault)
    return CudaBackend(gpus, threads)


def _device_numbers(choice: str) -> list[int]:
    if choice == "cuda":
        return [0]
    if not choice.startswith("cuda:"):
        raise InputError(unknown_name("backend", choice, ["auto", "cpu", "cuda"]))
    if not re.fullmatch(r"cuda: *[0-9]{1,4}( *, *[0-9]{1,4})*", choice):
        raise InputError(f"Cannot read the devices in backend {choice!r}. Write their numbers, as in 'cuda:0,1'.")
    numbers = [int(number) for number in choice.removeprefix("cuda:").split(",")]
    if len(set(numbers)) < len(numbers):
        raise InputError(f"Backend {choice!r} names a device twice.")
    return numbers


def _gains(model: Model) -> bool:
    return model.nonzeros >= GPU_NONZEROS and model.size >= GPU_VARIABLES


class _Automatic:
    """Chooses for each model that a method brings, so the small ones that a large solve derives stay on the CPU."""

    def __init__(self, threads: Threads, time_limit: float | None) -> None:
        self.name = "cpu"
        self.threads = threads
        self._cpu = CpuBackend(threads)
        self._time_limit = time_limit
        self._gpu_won: bool | None = None

    def replicas_to_fill(self, model: Model) -> int:
        return self.device_replicas(model) or self._cpu.replicas_to_fill(model)

    def device_replicas(self, model: Model) -> int:
        # This is asked before a solve begins, when nothing else would catch an error.
        try:
            if _gains(model) and self._gpu:
                replicas = self._gpu.replicas_to_fill(model)
                return replicas if self._gpu.is_filled(model, replicas) and self._gpu_for(model) else 0
        except DeviceError as error:
            log.warning("Spinscape is using the CPU. %s", error)
            self.leave_device()
        return 0

    def annealer(self, model: Model, states: States, seed: int) -> Annealer:
        return self._taking_part(self._gpu_for(model, states.count) or self._cpu).annealer(model, states, seed)

    def forces(self, model: Model) -> Forces:
        return self._taking_part(self._gpu_for(model) or self._cpu).forces(model)

    def enumerator(self, polynomial: Polynomial) -> Enumerator | None:
        gpu = self._gpu if polynomial.size >= GPU_ENUMERATED_VARIABLES else None
        return self._taking_part(gpu).enumerator(polynomial) if gpu else None

    def lowest(self, model: Model, states: States, count: int) -> States:
        return (self._gpu_for(model) or self._cpu).lowest(model, states, count)

    def leave_device(self) -> bool:
        self.close()
        self.name, self._gpu = "cpu", None
        return True

    def close(self) -> None:
        if gpu := vars(self).get("_gpu"):
            gpu.close()

    def _taking_part(self, backend: Chosen) -> Chosen:
        if backend is not self._cpu:
            self.name = backend.name
        return backend

    def _gpu_for(self, model: Model, swept_replicas: int | None = None) -> "CudaBackend | None":
        """Analogue methods have a thread for every spin, so only sweeps can leave a GPU idle on a model that gains."""
        gpu = self._gpu if _gains(model) else None
        if gpu is None or (swept_replicas and not gpu.is_filled(model, swept_replicas)):
            return None
        if self._gpu_won is None:
            # One trial speaks for the whole solve, and a run without a time limit may not depend on timing.
            self._gpu_won = True
            if self._time_limit and trial.is_affordable(model, self._time_limit):
                self._gpu_won = trial.gpu_wins(gpu, self._cpu, model, self._time_limit, swept_replicas)
        return gpu if self._gpu_won else None

    @cached_property
    def _gpu(self) -> "CudaBackend | None":
        try:
            return open_gpus([0], self.threads) if discovery.cupy_installed() else None
        except (discovery.GpuFault, DeviceError) as error:
            log.warning("Spinscape is using the CPU. %s", error)
        except discovery.GpuUnavailable:
            pass
        return None
