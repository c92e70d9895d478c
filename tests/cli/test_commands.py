"""The command line, in this process."""

import json
from unittest import mock

import click
import pytest
from click.testing import CliRunner

import spinscape as ss
from spinscape import doctor
from spinscape_app.cli import main

# A square with one diagonal: the best cut takes the four sides.
GRAPH = "4 5\n1 2 1\n2 3 1\n3 4 1\n1 4 1\n1 3 1\n"
QUICK = "--method sa --num-sweeps 50 --seed 1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "graph.txt").write_text(GRAPH)
    (tmp_path / "bad.txt").write_text("4 2\n1 2 1\n2 3 nan\n")
    return tmp_path


def run(line, status=0, **options):
    outcome = CliRunner().invoke(main, line.split(), catch_exceptions=False, **options)
    assert outcome.exit_code == status, outcome.output
    return outcome


def facts(outcome):
    return {name: text.strip() for name, _, text in (line.partition("  ") for line in outcome.stdout.splitlines())}


def test_solve_as_json():
    report = json.loads(run(f"solve graph.txt --json {QUICK} --no-descend --backend cpu -o run.h5").stdout)
    expected = {"energy": -3, "value": 4, "num_variables": 4, "certified": False, "lower_bound": None, "backend": "cpu"}
    assert {name: report[name] for name in expected} == expected
    assert report["sample"]["1"] == report["sample"]["3"] == -report["sample"]["2"]
    saved = ss.load_result("run.h5")
    assert (saved.seconds, saved.settings["num_sweeps"], saved.settings["descend"]) == (report["seconds"], 50, False)


def test_solve_shows_the_bound_the_certificate_and_the_reading():
    outcome = run("solve graph.txt --method brute")
    shown = facts(outcome)
    assert (shown["Cut"], float(shown["Lower bound"])) == ("4", pytest.approx(-3))
    assert shown["Certified"].startswith("yes")
    assert "Read graph.txt as maxcut" in outcome.stdout
    assert "\r" not in outcome.stderr


def test_reading_flags_and_standard_input():
    line = f"solve - --format ising --vartype binary --sense max --json --no-sample {QUICK}"
    report = json.loads(run(line, input=GRAPH).stdout)
    assert (report["value"], report["vartype"], "sample" in report) == (5, "BINARY", False)
    assert facts(run(f"solve - --index 2 {QUICK}", input="2\n1 1\n1 1 3\n1 1\n1 1 8\n"))["Objective"] == "8"


def test_target_value_and_warm_start(folder):
    line = "solve graph.txt --method sa --time-limit 60 --target-value 4 --json -o run.h5"
    assert json.loads(run(line).stdout)["stop_reason"] == "target"
    hot = "--method sa --num-sweeps 1 --hot 99 --cold 98 --no-descend --num-reads 1"
    assert all(
        facts(run(f"solve graph.txt {hot} --seed {seed} --initial-states run.h5"))["Cut"] == "4" for seed in range(6)
    )
    run("convert run.h5 run.csv --result")
    assert (folder / "run.csv").read_text().startswith("energy,value,num_occurrences,1,2,3,4\n")


def test_an_application_is_decoded():
    report = json.loads(run(f"solve - --json {QUICK}", input="p cnf 2 2\n1 2 0\n-1 0\n").stdout)
    assert (report["feasible"], report["sample"]) == (True, {"1": 0, "2": 1})
    assert "2 of 2 clauses" in report["answer"]


def test_labels_cannot_drive_the_terminal():
    outcome = run(f"solve - {QUICK}", input="a\x1b[2J,b,1\n", color=True)
    assert "\x1b" not in outcome.stdout
    assert "a\\x1b[2J=" in outcome.stdout


def test_generate_is_the_librarys():
    assert facts(run("generate lattice 3 --dimension 3 --no-periodic --seed 5 -o p.h5"))["Variables"] == "27 spin"
    assert ss.load("p.h5").to_dimod() == ss.generate("lattice", 3, dimension=3, periodic=False, seed=5).to_dimod()


def test_convert_says_what_is_lost():
    outcome = run("convert graph.txt graph.lp")
    assert "labels are not kept" in outcome.stderr
    assert facts(run(f"solve graph.lp {QUICK}"))["Objective"] == "4"
    run("generate 3r3x 8 --seed 1 -o cubic.h5")
    assert "higher-order terms would be lost" in run("convert cubic.h5 out.txt", 2).stderr
    run("convert cubic.h5 out.any --to bqm --quadratic")
    assert ss.load("out.any").to_dimod() == ss.load("cubic.h5").to_quadratic().to_dimod()
    assert "is dropped" in run("convert graph.txt q.csv --lossy").stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solv x", "Did you mean 'solve'"),
        ("--wrong", "--wrong"),
        ("solve", "Missing argument"),
        ("solve none.txt", "none.txt: No such file"),
        ("solve bad.txt --json", "bad.txt, line 3: 'nan' is not a finite number"),
        ("solve graph.txt --method tabo", "Did you mean 'tabu'"),
        ("solve graph.txt --time-limt 1", "--time-limit"),
        ("solve graph.txt --time-limit -1", "time_limit must be a number, above 0"),
        ("solve graph.txt --time-limit nan", "finite"),
        ("solve graph.txt --seed x", "seed must be a whole number"),
        ("solve graph.txt --method tabu --hot 1", "auto, sa, pt, not of tabu"),
        ("solve graph.txt --method sb --variant x", "one of 'adiabatic'"),
        ("solve graph.txt --target 1 --target-value 1", "not both"),
        ("solve graph.txt --max-memory 1e-9", "max_memory"),
        ("solve graph.txt --time-limit 999 --method sa -o run.xyz", "A result is saved as"),
        ("solve graph.txt --time-limit 999 --method sa -o no/run.h5", "No such file"),
        ("generate tiel 4 -o p.h5", "Did you mean 'tile'"),
        ("generate tile 4 --alpha 1 -o p.h5", "--alpha is an option of wishart, not of tile"),
        ("generate tile x -o p.h5", "not a valid integer"),
        ("generate tile 4", "--output"),
        ("convert graph.txt out.xyz", "suffix names no format"),
        ("convert graph.txt out.sparse", "--lossy"),
        ("serve bad.txt", "line 3"),
        ("serve --max-jobs 0", "max_jobs must be"),
        ("serve --port 70000", "--port"),
    ],
)
def test_bad_input_exits_2_with_one_message(folder, line, cause):
    outcome = run(line, 2)
    assert outcome.stdout == ""
    (message,) = outcome.stderr.splitlines()
    assert cause in message
    assert sorted(path.name for path in folder.iterdir()) == ["bad.txt", "graph.txt"]


@pytest.mark.parametrize(("name", "kinds"), [("solve", ss.METHODS), ("generate", ss.FAMILIES)])
def test_every_declared_option_has_one_flag_with_help(name, kinds):
    flags = [flag for option in main.get_command(click.Context(main), name).params for flag in option.opts]
    assert len(flags) == len(set(flags))
    for key, kind in kinds.items():
        text = run(f"{name} {key} --help").stdout
        assert all(f"--{option.replace('_', '-')}" in text for option in kind.declared())
        assert text.count("\nMethod ") + text.count("\nFamily ") == 1


def test_help_and_version():
    assert all(name in run("").stdout for name in ("serve", "solve", "generate", "convert", "doctor"))
    assert ss.__version__ in run("--version").stdout


@pytest.mark.parametrize("healthy", [True, False])
def test_doctor(monkeypatch, healthy):
    monkeypatch.setattr(doctor, "report", lambda: ([("Threads", "2"), ("GPU", "none")], healthy))
    assert facts(run("doctor", 0 if healthy else 1)) == {"Threads": "2", "GPU": "none"}


def test_serve_passes_its_flags_on():
    with mock.patch("spinscape_app.server.serving.serve", autospec=True) as serve:
        run("serve graph.txt --sense min --port 0 --allow-origin a.test --allow-origin b.test:80 --max-jobs 3")
    (problem,), options = serve.call_args
    assert (problem.num_variables, problem.sense) == (4, "min")
    origins = ("a.test", "b.test:80")
    place = {"port": 0, "address": "127.0.0.1", "allow_origins": origins}
    assert options == place | {"show": False, "studies": None, "lessons": (), "max_jobs": 3}


@pytest.mark.parametrize(
    "line",
    [
        "solve m.csv -o m.csv",
        "solve m.csv -o sub/../m.csv",
        "solve m.csv -o soft.csv",
        "solve soft.csv -o m.csv",
        "solve m.csv -o hard.csv",
        "solve graph.txt --initial-states m.csv -o m.csv",
        "convert m.csv m.csv --to lp",
        "convert m.csv soft.csv --result",
        "bench --store m.csv --csv soft.csv",
    ],
)
def test_no_command_overwrites_its_input(folder, line):
    (matrix := folder / "m.csv").write_text("-1,2\n0,-3\n")
    (folder / "sub").mkdir()
    (folder / "soft.csv").symlink_to(matrix)
    (folder / "hard.csv").hardlink_to(matrix)
    assert "two purposes" in run(line, 2).stderr
    assert matrix.read_text() == "-1,2\n0,-3\n"


def test_redirected_standard_input_is_an_input_too(folder, monkeypatch):
    with (folder / "graph.txt").open() as redirected:
        monkeypatch.setattr("sys.stdin", redirected)
        with pytest.raises(click.ClickException, match="would overwrite the input"):
            main(["convert", "-", "graph.txt"], standalone_mode=False)


def test_a_doubt_is_one_plain_line_and_a_flag_settles_it(folder):
    (folder / "edges.txt").write_text("4 4 5\n1 2 1\n2 3 -1\n3 4 2\n1 4 3\n1 3 1\n")
    outcome = run("solve edges.txt --json --method brute")
    report = json.loads(outcome.stdout)
    assert (report["energy"], outcome.stderr) == (-4, f"Warning: edges.txt: {report['doubts'][0]}\n")
    outcome = run("solve edges.txt --json --method brute --header false")
    assert (json.loads(outcome.stdout)["energy"], outcome.stderr) == (-9, "")
