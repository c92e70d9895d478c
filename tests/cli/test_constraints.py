"""Constrained models on the command line."""

import io
import json

import pytest

import spinscape as ss
from cli.test_commands import facts, folder, run  # noqa: F401
from spinscape_app.cli._output import progress_bar

MODEL = "max\n 3 a + 2 n\nst\n load: 2 a + n <= 4\n least: a + n >= {}\nbounds\n n <= 9\nbin\n a\ngen\n n\nend\n"


@pytest.fixture(autouse=True)
def models(tmp_path):
    (tmp_path / "fine.lp").write_text(MODEL.format(1))
    (tmp_path / "hopeless.lp").write_text(MODEL.format(5))


def test_a_feasible_model():
    report = json.loads(run("solve fine.lp --json -o run.h5").stdout)
    expected = {"value": 8, "feasible": True, "violations": {}, "proved_infeasible": False, "sample": {"a": 0, "n": 4}}
    assert {name: report[name] for name in expected} == expected
    assert ss.load_result("run.h5").sample == {"a": 0, "n": 4}
    assert facts(run("solve fine.lp"))["Feasible"] == "yes"


def test_an_infeasible_model_has_its_own_status_and_is_still_saved():
    outcome = run("solve hopeless.lp --json -o run.h5", status=3)
    report, saved = json.loads(outcome.stdout), ss.load_result("run.h5")
    assert (report["feasible"], report["proved_infeasible"], report["certified"]) == (False, True, False)
    assert report["violations"] == saved.violations != {}
    assert "It is proved" in outcome.stderr
    assert all(repr(name) in outcome.stderr for name in saved.violations)


def test_none_found_is_not_none_exists(tmp_path):
    weights = " ".join(f"+ {pow(7, site + 20, 10**9 + 7)} x{site}" for site in range(60))
    names = " ".join(f"x{site}" for site in range(60))
    (tmp_path / "odd.lp").write_text(f"min\n x0\nst\n odd: {weights} = 12345678901\nbin\n {names}\nend\n")
    outcome = run("solve odd.lp --method sa --num-sweeps 5 --seed 1", status=3)
    assert "does not mean that none exists" in outcome.stderr
    assert facts(outcome)["Feasible"].startswith("no: this one breaks 'odd'")


def test_the_bar_shows_what_is_broken_until_a_state_is_feasible(monkeypatch):
    monkeypatch.setattr("sys.stderr", terminal := type("Terminal", (io.StringIO,), {"isatty": lambda _: True})())
    monkeypatch.setattr("tqdm.tqdm.update", lambda bar, _: bar.refresh())
    with progress_bar("cost") as show:
        for broken in (2, 0):
            show(ss.Progress(1, 7, 7, None, None, (0, 0, 0), "search", None, 0.5, 1, not broken, broken, 2.5 * broken))
    assert 0 < terminal.getvalue().index("2 broken, by 5 in all") < terminal.getvalue().index("cost 7")


def test_penalties_are_written_only_on_request():
    assert "convert --penalty" in run("convert fine.lp out.bqm", status=2).stderr
    assert "Add --penalty" in run("convert fine.lp out.bqm --strength 2", status=2).stderr
    run("convert fine.lp out.bqm --penalty")
    penalised = ss.load("out.bqm")
    assert not penalised.is_constrained
    assert ss.solve(penalised, method="brute").energy == -8
