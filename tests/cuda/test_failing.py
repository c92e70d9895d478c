"""A GPU that fails in the midst of a solve."""

import itertools

import dimod
import numpy as np
import pytest

import emulated_cupy
import spinscape as ss
from emulated_cupy.cases import DENSE, random_model
from emulated_cupy.machine import CompileException, CUDARuntimeError
from spinscape.backends import select
from spinscape.backends.cpu.annealer import LaneAnnealer
from spinscape.backends.cuda import selfcheck
from spinscape.backends.cuda.device import Device, open_device
from spinscape.backends.protocol import DeviceError, DeviceMemoryError
from spinscape.runtime.monitor import Monitor

SPARSE = ss.Problem(random_model(40, 4))
SOLVES = {
    "sa": (SPARSE, {"method": "sa", "num_sweeps": 4, "merge": True}),
    "dense": (ss.Problem(DENSE), {"method": "sa", "num_sweeps": 2, "num_reads": 2}),
    "sb": (SPARSE, {"method": "sb", "num_sweeps": 5}),
    "relax": (SPARSE, {"method": "relax", "num_sweeps": 5}),
    "auto": (SPARSE, {"prove": False, "presolve": False, "strategy": "anneal", "num_sweeps": 4, "num_rounds": 2}),
    "brute": (ss.Problem(random_model(14, 4)), {"method": "brute"}),
}


@pytest.fixture
def fail_at(emulator, unchecked, monkeypatch):
    """Gives a fresh device, whose launch of this number leaves an error for every later call."""
    monkeypatch.setattr(selfcheck, "fault_of", lambda device: None)
    monkeypatch.setattr(select, "GPU_ENUMERATED_VARIABLES", 1)
    monkeypatch.setattr(Monitor, "snapshot_due", lambda self: True)

    def plant(number):
        def execute(launch, run, outputs):
            if next(numbers) == number:
                emulator.gpu.error = CUDARuntimeError(700)
            else:
                run()

        numbers = itertools.count()
        open_device.cache_clear()
        emulator.gpu.reset()
        monkeypatch.setattr(emulator.settings, "execute", execute)

    return plant


@pytest.mark.parametrize("backend", ["auto", "cuda"])
@pytest.mark.parametrize("name", SOLVES)
def test_an_error_at_any_launch_loses_nothing(emulator, fail_at, caplog, name, backend):
    problem, options = SOLVES[name]
    options = {"seed": 1, "num_reads": 8, "backend": backend, **options}
    fail_at(None)
    assert ss.solve(problem, **options).backend == "cuda"
    # Chunks follow the clock, so a solve has a few launches more or fewer each time. None has fewer than these.
    chunked = {"energy_parts", "add_parts", "read_replica", "pack_signs", "set_sources", "sweep_replicas"}
    launches = sum(launch.kernel not in chunked for launch in emulator.gpu.launches) + 3 * (name == "dense")
    for number in sorted({*np.linspace(0, launches - 1, 7, dtype=int)}):
        fail_at(number)
        caplog.clear()
        seen = []
        try:
            result = ss.solve(problem, on_progress=seen.append, **options)
        except DeviceError:
            assert backend == "cuda"
            assert not seen
            continue
        assert result.energy <= min(progress.energy for progress in seen)
        assert result.energy == pytest.approx(problem.energy(result.sample))
        assert all("CUDA error 700" in text for text in (caplog.text, " ".join(result.explanation)))
        assert result.stop_reason == ("finished" if backend == "auto" else "device_error")
        if name == "brute" and result.certified:
            assert result.energy == ss.solve(problem, method="brute", backend="cpu").energy


def test_the_state_that_the_gpu_found_outlives_a_worse_run_on_the_cpu(emulator, fail_at, monkeypatch):
    def sabotage(progress):
        if not found:
            found.append(progress.energy)
            emulator.gpu.error = CUDARuntimeError(702)

    fail_at(None)
    monkeypatch.setattr(LaneAnnealer, "sweep", lambda *_: False)
    found = []
    result = ss.solve(SPARSE, method="sa", num_sweeps=30, num_reads=1, seed=0, on_progress=sabotage)
    assert (result.backend, result.stop_reason, result.energy) == ("cpu", "finished", found[0])


@pytest.mark.parametrize("backend", ["auto", "cuda"])
def test_a_constrained_solve_keeps_its_best_state_too(fail_at, backend):
    model, bits = dimod.ConstrainedQuadraticModel(), list(dimod.Binaries(range(12)))
    model.set_objective(-sum(index * bit for index, bit in enumerate(bits)))
    model.add_constraint(sum(bits) <= 4)
    fail_at(150)
    seen = []
    result = ss.solve(model, method="sa", num_sweeps=50, seed=0, backend=backend, on_progress=seen.append)
    assert "CUDA error 700" in " ".join(result.explanation)
    assert result.stop_reason == ("finished" if backend == "auto" else "device_error")
    assert model.check_feasible(result.sample)
    assert result.energy == min(progress.energy for progress in seen if progress.feasible)


def test_a_failed_gpu_is_not_used_again(emulator, fail_at, caplog):
    options = {"method": "sa", "num_sweeps": 4}
    fail_at(0)
    first = ss.solve(SPARSE, **options)
    emulator.gpu.reset()
    caplog.clear()
    second = ss.solve(SPARSE, **options)
    assert (first.backend, second.backend, first.num_reads) == ("cpu", "cpu", second.num_reads)
    assert "GPU 0 has failed" in caplog.text
    with pytest.raises(ss.InputError, match=r"GPU 0 has failed.*until Python restarts.*error 700"):
        ss.solve(SPARSE, backend="cuda", **options)
    assert not emulator.gpu.launches
    assert ss.solve(SPARSE, backend="cuda:1", **options).backend == "cuda"


def test_an_error_before_the_first_launch_sends_auto_to_the_cpu(emulator, fail_at):
    fail_at(None)
    open_device(emulated_cupy, 0)
    emulator.gpu.error = CUDARuntimeError(999)
    assert ss.solve(SPARSE, method="sa", num_sweeps=4).backend == "cpu"


def test_a_wrong_enumeration_certifies_nothing(emulator, fail_at, monkeypatch):
    problem, options = SOLVES["brute"]
    monkeypatch.setattr(emulator.settings, "execute", lambda launch, run, outputs: outputs[0].fill(0))
    with pytest.raises(ss.InputError, match="enumeration disagrees"):
        ss.solve(problem, backend="cuda", **options)
    open_device.cache_clear()
    result = ss.solve(problem, **options)
    assert result.certified
    assert result.energy == ss.solve(problem, backend="cpu", **options).energy


@pytest.mark.parametrize(
    ("error", "lasts"),
    [
        (CUDARuntimeError(2), False),
        (RuntimeError("CUBLAS_STATUS_ALLOC_FAILED"), False),
        (RuntimeError("CUBLAS_STATUS_EXECUTION_FAILED"), True),
        (CompileException("no such architecture"), True),
        (ImportError("libcublas.so.12"), True),
    ],
)
def test_only_lack_of_memory_is_forgiven(emulator, error, lasts):
    def work():
        raise error

    device = Device(emulated_cupy, 0)
    with pytest.raises(DeviceError) as caught:
        device.run(work)
    assert (caught.type is not DeviceMemoryError) == bool(device.fault) == lasts
