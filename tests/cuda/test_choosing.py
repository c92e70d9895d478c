"""Choosing a back end, the messages when there is no GPU, the self-check and the doctor."""

import ctypes
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

import emulated_cupy
import spinscape as ss
from emulated_cupy.cases import missing, random_model, why_no_gpu
from emulated_cupy.machine import CUDARuntimeError
from spinscape import doctor
from spinscape.backends import select
from spinscape.backends.cuda import discovery, sources

PROBLEM = ss.Problem(random_model(40, 4))
QUICK = {"method": "sa", "num_sweeps": 3, "num_reads": 8}
ROOT = Path(__file__).parents[2]


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def test_this_machines_gpu_passes_the_self_check():
    if reason := why_no_gpu():
        pytest.skip(f"the CUDA tests ran on the emulator only. {reason}")
    rows, healthy = doctor.report()
    assert healthy, rows


@pytest.mark.usefixtures("unchecked")
@pytest.mark.parametrize(
    ("owner", "name", "replacement", "message", "is_fault"),
    [
        (discovery, "cupy_installed", lambda: False, r"CuPy is not installed.*\[cuda12\].*\[cuda13\]", False),
        (discovery, "driver_installed", lambda: False, "No NVIDIA driver", False),
        (emulated_cupy.cuda.runtime, "getDeviceCount", lambda: 0, "sees no device", False),
        (emulated_cupy.cuda.runtime, "getDeviceCount", raising(CUDARuntimeError(100)), "sees no device", False),
        (emulated_cupy.cuda.runtime, "getDeviceCount", raising(CUDARuntimeError(35)), "driver is too old", True),
        (
            emulated_cupy.cuda.runtime,
            "getDeviceCount",
            raising(CUDARuntimeError(999)),
            "does not start: CUDA error",
            True,
        ),
        (discovery, "import_cupy", raising(ImportError("no libcudart")), "does not load: no libcudart", True),
        (emulated_cupy, "RawModule", raising(OSError("no libnvrtc")), r"self-check.*no libnvrtc.*\[cuda12\]", True),
        (emulated_cupy, "dot", raising(ImportError("no libcublas")), "self-check.*no libcublas", True),
        (emulated_cupy, "dot", lambda a, b, out: out.set(0 * out.get()), "disagrees with the CPU on matrix", True),
    ],
)
def test_what_is_missing_is_named(monkeypatch, caplog, owner, name, replacement, message, is_fault):
    monkeypatch.setattr(owner, name, replacement)
    with pytest.raises(ss.InputError, match=message) as caught:
        ss.solve(PROBLEM, backend="cuda", **QUICK)
    assert ss.solve(PROBLEM, **QUICK).backend == "cpu"
    assert ("using the CPU" in caplog.text) == is_fault
    rows, healthy = doctor.report()
    assert healthy != is_fault
    assert any(str(caught.value) in text for _, text in rows)
    assert list(select.devices().values())[:2] == ["auto", "cpu"]


@pytest.mark.parametrize(
    ("cuda", "cards", "advice"),
    [
        (13000, [(7, 0)], "run pip install '.[cuda12]'"),
        (13010, [(6, 1)], "run pip install '.[cuda12]'"),
        (13000, [(8, 6), (6, 1)], "run pip install '.[cuda12]'"),
        (13000, [(7, 5)], "run pip install '.[cuda13]'"),
        (14000, [(12, 0)], "run pip install '.[cuda13]'"),
        (12080, [(12, 0)], "CUDA 12, run pip install '.[cuda12]'"),
        (11040, [(8, 0)], "update the driver, then run pip install '.[cuda12]'"),
        (11040, [(3, 7)], "needs a GPU of compute capability 5.0"),
        (13000, [], "'.[cuda13]' also serves if"),
    ],
)
def test_the_extra_is_chosen_by_the_oldest_card_and_the_driver(monkeypatch, cuda, cards, advice):
    def answering(function):
        return lambda answer, *arguments: setattr(answer._obj, "value", function(*arguments))

    driver = SimpleNamespace(
        cuInit=lambda flags: 0,
        cuDriverGetVersion=answering(lambda: cuda),
        cuDeviceGetCount=answering(lambda: len(cards)),
        cuDeviceGet=answering(lambda index: 100 + index),
        cuDeviceGetAttribute=answering(lambda attribute, handle: cards[handle - 100][attribute - 75]),
    )
    monkeypatch.setattr(discovery, "ctypes", SimpleNamespace(**vars(ctypes) | {"CDLL": lambda name: driver}))
    monkeypatch.setattr(discovery, "cupy_installed", lambda: False)
    with pytest.raises(ss.InputError) as caught:
        ss.solve(PROBLEM, backend="cuda", **QUICK)
    assert advice in str(caught.value)


def test_the_real_cupy_without_a_driver_gives_a_message(monkeypatch):
    if discovery.driver_installed():
        pytest.skip("this machine has a driver")
    if not discovery.cupy_installed():
        missing("CuPy, from the dev extra")
    monkeypatch.setattr(discovery, "driver_installed", lambda: True)
    with pytest.raises(ss.InputError, match="driver is too old"):
        ss.solve(PROBLEM, backend="cuda", **QUICK)


@pytest.mark.usefixtures("unchecked")
def test_the_self_check_refuses_a_gpu_that_anneals_wrongly(monkeypatch):
    source = sources.source
    monkeypatch.setattr(sources, "source", lambda *file: source(*file).replace("window + lane", "window"))
    with pytest.raises(ss.InputError, match=r"GPU 0 failed its self-check\. It disagrees with the CPU on annealing"):
        ss.solve(PROBLEM, backend="cuda", **QUICK)


@pytest.mark.parametrize(
    ("backend", "message"),
    [
        ("gpu", "Unknown backend 'gpu'"),
        ("CUDA", "Did you mean 'cuda'"),
        ("cuda:", "as in 'cuda:0,1'"),
        ("cuda:-1", "as in 'cuda:0,1'"),
        ("cuda:0,0", "names a device twice"),
        ("cuda:0, 3", "no GPU 3: this machine has GPUs 0 to 2"),
    ],
)
def test_a_bad_choice_is_explained(emulator, backend, message):
    with pytest.raises(ss.InputError, match=message):
        ss.solve(PROBLEM, backend=backend, **QUICK)


def test_auto_takes_the_gpu_for_large_problems_only(cupy):
    few_variables, large = ss.generate("complete", 300, seed=0), ss.generate("lattice", 101, seed=0)
    assert [ss.solve(problem, **QUICK).backend for problem in (PROBLEM, few_variables, large)] == ["cpu", "cpu", "cuda"]


def test_auto_takes_the_gpu_for_long_enumerations(cupy, monkeypatch):
    monkeypatch.setattr(select, "GPU_ENUMERATED_VARIABLES", 14)
    results = [ss.solve(ss.Problem(random_model(size, 4)), method="brute") for size in (13, 14)]
    assert [result.backend for result in results] == ["cpu", "cuda"]


def test_the_picker_and_the_doctor_list_the_devices(emulator):
    assert select.devices() == {
        "Automatic": "auto",
        "CPU": "cpu",
        **{f"GPU {index}: Emulated {index}": f"cuda:{index}" for index in range(3)},
        "All 3 GPUs": "cuda:0,1,2",
    }
    rows, healthy = doctor.report()
    facts = dict(rows)
    assert healthy
    assert facts["GPU 2"] == "Emulated 2, 1.0 GiB, compute capability 8.0"
    assert facts["CPU self-check"] == facts["GPU 2 self-check"] == "passed"
    assert int(facts["Threads"]) >= 1


def test_a_small_solve_does_not_import_cupy_even_beside_a_driver():
    script = """
import sys
import spinscape as ss
from spinscape.backends.cuda import discovery
discovery.driver_installed = lambda: True
ss.solve(ss.generate("lattice", 8, seed=0), method="sa", num_sweeps=3)
sys.exit("cupy" in sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_wheel_holds_every_kernel(tmp_path):
    try:
        from hatchling.builders.wheel import WheelBuilder
    except ImportError:
        missing("hatchling, from the dev extra")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    sources = [path for suffix in ("cu", "cuh") for path in (ROOT / "solver").rglob(f"*.{suffix}")]
    kernels = {path.relative_to(ROOT / "solver").as_posix() for path in sources}
    assert len(kernels) > 1
    with zipfile.ZipFile(wheel) as archive:
        assert kernels <= set(archive.namelist())
