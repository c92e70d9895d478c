"""Every test that takes `cupy` runs on the emulator and, unchanged, on a real GPU where there is one."""

import gc
import itertools
import shutil
from contextlib import contextmanager

import pytest

import emulated_cupy
from emulated_cupy.cases import missing, why_no_gpu
from emulated_cupy.machine import ORDERS, machine
from spinscape.backends import select
from spinscape.backends.cuda import discovery
from spinscape.backends.cuda.backend import CudaBackend
from spinscape.backends.cuda.device import Device, open_device
from spinscape.kernels.threads import SERIAL


@pytest.fixture(scope="session")
def compiled_kernels(request, tmp_path_factory):
    cache = getattr(request.config, "cache", None)
    return cache.mkdir("emulated-kernels") if cache else tmp_path_factory.mktemp("kernels")


@pytest.fixture
def emulator(monkeypatch, compiled_kernels):
    """Three emulated GPUs in CuPy's place. Launches take the thread orders in turn."""
    if not shutil.which("g++"):
        missing("g++")
    monkeypatch.setattr(discovery, "cupy_installed", lambda: True)
    monkeypatch.setattr(discovery, "driver_installed", lambda: True)
    monkeypatch.setattr(discovery, "ask_driver", lambda: None)
    monkeypatch.setattr(discovery, "import_cupy", lambda: emulated_cupy)
    machine.settings.cache, machine.settings.orders = compiled_kernels, itertools.cycle(ORDERS)
    for gpu in machine.gpus:
        gpu.reset()
    return machine


@pytest.fixture
def unchecked(emulator, monkeypatch):
    """Devices that have not been used yet, and an `auto` that wants them for any model."""
    monkeypatch.setattr(select, "_gains", lambda model: True)
    monkeypatch.setattr(CudaBackend, "is_filled", lambda *_: True)
    open_device.cache_clear()
    yield
    open_device.cache_clear()


@pytest.fixture(params=["emulated"] if why_no_gpu() else ["emulated", "real"])
def cupy(request):
    if request.param == "emulated":
        request.getfixturevalue("emulator")
    return discovery.load_cupy()


@pytest.fixture
def gpu(cupy):
    return CudaBackend([open_device(cupy, 0)], SERIAL)


@pytest.fixture
def three_gpus(cupy):
    """Where there are fewer, one stands in for several."""
    return CudaBackend([Device(cupy, index % cupy.cuda.runtime.getDeviceCount()) for index in range(3)], SERIAL)


@pytest.fixture
def leave_free(cupy):
    """A context in which only so many more bytes can be allocated on GPU 0."""
    pool = cupy.get_default_memory_pool()

    @contextmanager
    def limited(size):
        gc.collect()
        pool.free_all_blocks()
        # The real pool would serve from the gaps between live arrays, whatever its limit.
        plugs = [cupy.empty(512, "u1") for _ in range(pool.free_bytes() // 512)]
        pool.set_limit(size=max(1, pool.used_bytes() + size))
        try:
            yield
        finally:
            pool.set_limit(size=0)
            plugs.clear()

    return limited
