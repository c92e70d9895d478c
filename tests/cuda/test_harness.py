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
    shape = (np.int64(2), np.int64(1))
    with emulated_cupy.cuda.Device(1):
        elsewhere = emulated_cupy.zeros(2, np.uint32)
    unpack((1,), (64,), (threads, words, *shape, spins))
    assert spins.get().tolist() == [-1] * 64
    for arguments, fault in [
        ((64, words, *shape, spins), "must be a NumPy scalar of int64"),
        ((threads, words, *shape, emulated_cupy.zeros(64, np.float64)), "contiguous array of float32"),
        ((threads, words, *shape, emulated_cupy.zeros(128, np.float32)[::2]), "contiguous array of float32"),
        ((threads, words, *shape, spins[:63]), "index out of bounds: thread 63, argument 4, element 63"),
        ((threads, elsewhere, *shape, spins), "another device"),
        ((threads, words), "takes 5 arguments"),
    ]:
        with pytest.raises(EmulationError, match=fault):
            unpack((1,), (64,), arguments)
    with pytest.raises(EmulationError, match="no GPU launches"):
        unpack((0,), (64,), (threads, words, *shape, spins))


COOPERATING = """
// Each thread's neighbour's number, through shared memory, plus a shuffled lane and a count of votes.
extern "C" __global__ void cooperate(i64 threads, int slip, Out<int> answers, Out<int> notes) {
    __shared__ Shared<int, 64> numbers;
    const int own = threadIdx.x, base = slip == 1 ? 0 : 64 * blockIdx.x;
    if (slip != 2 || blockIdx.x == 0 || own) numbers[own + (slip == 3)] = own;
    notes[base + own] = own;
    if (slip != 4 && (slip != 5 || own < 32)) __syncthreads();
    int answer = numbers[(own + 1) % 64] + notes[base + 63 - own];
    if (slip != 6 || own % 2) answer += 100 * __shfl_sync(~0u, own, 31 - own % 32);
    answer += 10000 * __popcll(__ballot_sync(~0u, own < 40));
    if (slip == 7) numbers[own] = 0;
    answers[thread_number()] = answer;
}
"""


def cooperate(slip):
    kernel = emulated_cupy.RawModule(code=sources._read("common.cuh") + COOPERATING).get_function("cooperate")
    answers, notes = (emulated_cupy.zeros(128, np.int32) for _ in range(2))
    kernel((2,), (64,), (np.int64(128), np.int32(slip), answers, notes))
    return answers.get().tolist()


@pytest.mark.parametrize("order", ORDERS)
def test_threads_cooperate_and_their_slips_are_caught(emulator, order):
    emulator.settings.orders = itertools.repeat(order)
    expected = [(own + 1) % 64 + 63 - own + 100 * (own ^ 31) + 10_000 * (32 if own < 32 else 8) for own in range(64)]
    for slip, fault in [
        (1, "race: .*argument 3"),  # A barrier does not order two blocks.
        (2, "read before it is written"),
        (3, "index out of bounds"),
        (4, "race|read before it is written"),
        (5, "race|read before it is written|barrier was not reached"),
        (6, "warp has diverged"),
        (7, "race: .*argument -1"),  # Nor does a ballot order memory.
    ]:
        with pytest.raises(EmulationError, match=fault):
            cooperate(slip)
        assert cooperate(0) == 2 * expected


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
