"""The harness catches the faults that it is there to catch. Each is planted in a shipped kernel or launcher."""

import itertools

import numpy as np
import pytest

import emulated_cupy
from emulated_cupy.cases import SPARSE, missing
from emulated_cupy.machine import ORDERS, EmulationError
from spinscape.backends.cuda import sources, sweeps
from spinscape.backends.cuda.backend import CudaBackend
from spinscape.backends.cuda.device import Device, Kernel
from spinscape.kernels.threads import SERIAL
from spinscape.states import States

pytestmark = pytest.mark.usefixtures("emulator")


def anneal():
    """On a new Device, which compiles its kernels afresh."""
    model = SPARSE["int8"]
    start = States.random(128, model.size, np.random.default_rng(0))
    annealer = CudaBackend([Device(emulated_cupy, 0)], SERIAL).annealer(model, start, 0)
    annealer.sweep(np.full(3, 2.0))
    return annealer.states().words


def test_sound_kernels_give_the_same_states_in_every_order(emulator):
    outcomes = set()
    for order in ORDERS:
        emulator.settings.orders = itertools.repeat(order)
        outcomes.add(anneal().tobytes())
    assert len(outcomes) == 1


def test_a_wrong_index_is_caught(monkeypatch):
    source = sources.source
    monkeypatch.setattr(sources, "source", lambda *file: source(*file).replace("rest[row]", "rest[row + 1]"))
    with pytest.raises(EmulationError, match="sweep_colour: index out of bounds"):
        anneal()


@pytest.mark.parametrize("order", ORDERS)
def test_a_race_between_neighbours_is_caught(emulator, monkeypatch, order):
    emulator.settings.orders = itertools.repeat(order)
    monkeypatch.setattr(sweeps, "colours", lambda model: np.zeros(model.size, np.int32))
    with pytest.raises(EmulationError, match="sweep_colour: race"):
        anneal()


@pytest.mark.parametrize(("name", "dtype"), [("columns", np.int32), ("temperature", np.float64), ("seed", np.int64)])
def test_a_wrong_scalar_type_is_caught(monkeypatch, name, dtype):
    parameters = sources.parameters

    def misread(*kernel):
        return [each._replace(dtype=np.dtype(dtype)) if each.name == name else each for each in parameters(*kernel)]

    monkeypatch.setattr(sources, "parameters", misread)
    with pytest.raises(EmulationError, match="sweep_colour: wrong type"):
        anneal()


def test_a_host_array_is_caught_by_the_launcher_and_again_by_the_harness(monkeypatch):
    upload = Device.upload
    monkeypatch.setattr(Device, "upload", lambda self, values: values if values.dtype == "i1" else upload(self, values))
    with pytest.raises(TypeError, match="rest must be a contiguous device array of int8"):
        anneal()

    def scalars_only(self, arguments, parameters):
        return tuple(
            value if each.is_array else each.dtype.type(value)
            for value, each in zip(arguments, parameters, strict=True)
        )

    monkeypatch.setattr(Kernel, "_checked", scalars_only)
    with pytest.raises(EmulationError, match="host ndarray was passed as a device array"):
        anneal()


def test_other_misuses_of_a_launch_are_caught():
    unpack = emulated_cupy.RawModule(code=sources.source("lanes")).get_function("unpack_spins")
    words, spins, threads = emulated_cupy.zeros(2, np.uint32), emulated_cupy.zeros(64, np.float32), np.int64(64)
    with emulated_cupy.cuda.Device(1):
        elsewhere = emulated_cupy.zeros(2, np.uint32)
    unpack((1,), (64,), (threads, words, spins))
    assert spins.get().tolist() == [-1] * 64
    for arguments, fault in [
        ((64, words, spins), "must be a NumPy scalar of int64"),
        ((threads, words, emulated_cupy.zeros(64, np.float64)), "contiguous array of float32"),
        ((threads, words, emulated_cupy.zeros(128, np.float32)[::2]), "contiguous array of float32"),
        ((threads, words, spins[:63]), "index out of bounds: thread 63, argument 2, element 63"),
        ((threads, elsewhere, spins), "another device"),
        ((threads, words), "takes 3 arguments"),
    ]:
        with pytest.raises(EmulationError, match=fault):
            unpack((1,), (64,), arguments)
    with pytest.raises(EmulationError, match="no GPU launches"):
        unpack((0,), (64,), (threads, words, spins))


def test_device_and_host_arrays_do_not_mix():
    device, host = emulated_cupy.zeros(3, np.float32), np.zeros(3, np.float32)
    for mixture in (lambda: device + host, lambda: host * device, lambda: np.asarray(device)):
        with pytest.raises(EmulationError):
            mixture()


def test_a_missing_tool_fails_under_ci_and_skips_elsewhere(monkeypatch):
    for setting, outcome in [("true", pytest.fail.Exception), ("", pytest.skip.Exception)]:
        monkeypatch.setenv("CI", setting)
        with pytest.raises((pytest.fail.Exception, pytest.skip.Exception)) as caught:
            missing("g++")
        assert caught.type is outcome
