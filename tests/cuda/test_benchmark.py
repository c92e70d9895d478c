"""The GPU benchmark runs, on small instances."""

import importlib
from pathlib import Path


def test_every_row_is_printed(cupy, monkeypatch, capsys):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    benchmark = importlib.import_module("gpu")
    monkeypatch.setattr("sys.argv", ["gpu.py"])
    monkeypatch.setattr(benchmark, "INSTANCES", {"Small tile": ("tile", 4, {})})
    monkeypatch.setattr(benchmark, "SECONDS", 0.2)
    monkeypatch.setattr(benchmark, "BRUTE_VARIABLES", 12)
    benchmark.main()
    lines = capsys.readouterr().out.splitlines()
    assert "- GPU 0 self-check: passed" in lines
    assert sum(line.startswith("| Small tile |") for line in lines) == 3
    assert lines[-1].endswith("| yes |")
