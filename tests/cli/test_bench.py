"""`spinscape bench`."""

import json
import shlex

import pandas as pd
import pytest
from click.testing import CliRunner

from spinscape import bench
from spinscape_app.cli import main

SMALL = "tile 4 6 --p2 0.2,1 --instances 1 --repeats 2 --solver \"sa num_sweeps=2 label='=a b'\""


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(main, ["bench", *shlex.split(line)], catch_exceptions=False)


def test_a_sweep_is_stored_printed_resumed_and_exported_later(command):
    first = command(SMALL)
    assert (first.exit_code, first.stdout.count("optimality"), first.stdout.count("=a b")) == (0, 4, 4)
    assert "tile.sqlite holds 8 cells" in first.stderr
    assert command(SMALL).stdout == first.stdout, "nothing ran again, so even the times are the same"

    later = command("--store tile.sqlite --csv points.csv --cells-csv runs.csv --json --scale paper --within 100")
    points = json.loads(later.stdout)["points"]
    assert [(point["size"], point["options"], point["success"]) for point in points] == [
        (size, options, 1) for size in (4, 6) for options in ("p2=0.2", "p2=1")
    ]
    assert list(pd.read_csv("points.csv").gap_percent) == pytest.approx([point["gap_percent"] for point in points])
    assert list(pd.read_csv("runs.csv").scale) == ["paper"] * 8


def test_a_preset_takes_other_solvers_and_counts(command):
    listed = command("--list").stdout
    assert [line.split()[0] for line in listed.splitlines()] == list(bench.PRESETS)
    done = command("embedded --instances 1 --repeats 1 --solver 'sa num_sweeps=1' --reference 'sa num_sweeps=9'")
    results = bench.load_results("embedded.sqlite")
    assert (done.exit_code, len(results.records), results.scale) == (0, 8, "paper")


def test_peers_come_from_the_dashboards_list(command):
    pytest.importorskip("dwave.samplers")
    done = command("wishart 8 --instances 1 --repeats 1 --time-limit 9 --solver 'dwave-sa num_reads=30' --json")
    (point,) = json.loads(done.stdout)["points"]
    assert (point["solver"], point["gap_percent"]) == ("dwave-sa num_reads=30", 0)


def test_a_failure_is_named_and_sets_the_exit_status(command):
    done = command("tile 4 --instances 1 --repeats 1 --solver 'sa backend=abacus' --solver sa --csv out.csv")
    assert (done.exit_code, list(pd.read_csv("out.csv").failed)) == (1, [1, 0])
    assert "sa backend=abacus failed: " in done.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Name a preset"),
        ("plantd", "Did you mean 'planted'"),
        ("planted 10", "has its own sizes"),
        ("tile", "Give the sizes of tile"),
        ("tile four", "whole number"),
        ("tile 4 --alpha 1", "--alpha is not an option of tile"),
        ("tile 4 --p2 0.2,x", "p2 must be"),
        ("tile 4 --solver dwave-s", "Did you mean 'dwave-sa'"),
        ("tile 4 --solver 'sa 100'", "name=value"),
        ("tile 4 --solver ''", "A solver is a name and options"),
        ("tile 4 --solver 'sa self=1'", "Unknown solver option"),
        ("tile 4 --within -1", "--within must be"),
        ("tile 4 --csv tile.sqlite", "named for two purposes"),
        ("tile 4 --csv absent/out.csv", "absent/out.csv"),
        ("tile 4 --overlay theirs.csv", "Add --report"),
        ("tile 4 --overlay theirs.csv --report out.html", "theirs.csv"),
        ("--store absent.sqlite", "No such file"),
        ("--store absent.sqlite --repeats 2", "Name the preset or the family"),
    ],
)
def test_bad_input_gets_one_message_before_anything_is_run_or_written(command, tmp_path, line, message):
    done = command(line)
    assert (done.exit_code, done.stderr.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])
    assert message in done.stderr
