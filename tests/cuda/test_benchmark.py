"""The first owner's report, on small instances."""

import json
import runpy
from pathlib import Path

import pytest

from emulated_cupy.machine import CUDARuntimeError
from spinscape import doctor
from spinscape.backends.cuda import discovery

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture(autouse=True)
def small(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(doctor, "_INSTANCES", {"Small tile": ("tile", 4, {})})
    monkeypatch.setattr(doctor, "_BRUTE_VARIABLES", 12)


def command(monkeypatch):
    monkeypatch.setattr("sys.argv", ["gpu.py", "--seconds", "0.05"])
    with pytest.raises(SystemExit) as ended:
        runpy.run_path(str(BENCHMARKS / "gpu.py"), run_name="__main__")
    return ended.value.code, Path("gpu-report.md").read_text(encoding="utf-8").splitlines()


def test_every_row_is_written(cupy, monkeypatch):
    status, lines = command(monkeypatch)
    assert "- GPU 0 self-check: passed" in lines
    assert sum(line.startswith("| Small tile |") for line in lines) == 3
    assert sum(line.endswith(": the same") for line in lines) == 3
    assert (status, lines[-1]) == (0, "All checks passed.")


def test_without_a_gpu_it_says_why_and_times_nothing(monkeypatch):
    monkeypatch.setattr(discovery, "driver_installed", lambda: False)
    status, lines = command(monkeypatch)
    assert status == 1
    assert "No NVIDIA driver" in lines[-1]
    assert not any(line.startswith("|") for line in lines)


@pytest.mark.parametrize("fault", ["an error", "other states"])
def test_a_fault_that_only_large_launches_show_is_reported(emulator, unchecked, monkeypatch, fault):
    def execute(launch, run, outputs):
        if launch.kernel != "sweep_colour" or launch.threads <= 128:
            run()
        elif fault == "an error":
            emulator.gpu.error = CUDARuntimeError(700)

    monkeypatch.setattr(emulator.settings, "execute", execute)
    status, lines = command(monkeypatch)
    assert status == 1
    assert lines[-1].startswith("**A check failed.**")
    assert any(("CUDA error 700" if fault == "an error" else "DIFFERENT") in line for line in lines)


def test_the_notebook_writes_the_same_report(emulator):
    pytest.importorskip("IPython")
    notebook = json.loads((BENCHMARKS / "gpu.ipynb").read_text(encoding="utf-8"))
    cells = ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code"]
    (last,) = (cell for cell in cells if "%pip" not in cell)
    exec(last.replace("seconds=2", "seconds=0.05"), {})
    assert Path("gpu-report.md").read_text(encoding="utf-8").endswith("All checks passed.\n")
