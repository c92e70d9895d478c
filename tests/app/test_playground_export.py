"""What the Playground is told of a problem, and the ways to export it."""

import json
import math
import re

import numpy as np
import pytest
from click.testing import CliRunner

import spinscape as ss
from spinscape_app import PlaygroundStep, export_playground
from spinscape_app.cli import main
from spinscape_app.playground import theory
from spinscape_app.playground.systems import describe, problem_from_text


def content_of(path):
    return json.loads(re.search(r'id="content">(.*?)</script>', path.read_text(encoding="utf-8"))[1])


@pytest.mark.parametrize(
    ("text", "critical", "energy_there", "ground"),
    [
        ("ferromagnet 8", 2.269185, -math.sqrt(2), -2),
        ("antiferromagnet 8", 2.269185, -math.sqrt(2), -2),
        ("ferromagnet 8 lattice=triangular", 3.640957, -2, -3),
        ("antiferromagnet 8 lattice=triangular", None, None, -1),
    ],
)
def test_the_magnets_curves_have_the_published_values(text, critical, energy_there, ground):
    system = describe(problem_from_text(text))
    exact = system["exact"]
    assert system["critical"] == pytest.approx(critical)
    assert exact["energy"][0] == pytest.approx(ground, abs=1e-3)
    assert (np.diff(exact["energy"]) > -1e-3).all()
    if critical:
        assert np.interp(critical, exact["temperature"], exact["energy"]) == pytest.approx(energy_there, abs=1e-4)
        orders = np.interp([0, 0.999 * critical, 1.001 * critical], exact["temperature"], exact["order"])
        assert orders.tolist() == [pytest.approx(1), pytest.approx(0.5, abs=0.03), 0]


def test_a_small_problems_curve_is_the_boltzmann_mean():
    exact = theory.exact_curves(ss.Problem.from_qubo({(0, 0): 2, (1, 1): 2}, offset=6), 5)
    assert exact["energy"][1:] == pytest.approx(3 + 1 - np.tanh(1 / exact["temperature"][1:]))


def test_nothing_is_claimed_of_a_problem_that_only_has_a_magnets_name():
    system = describe(ss.generate("lattice", 8, seed=1).renamed("Ferromagnet 8"))
    assert (system["critical"], system["exact"], system["ground"]) == (None, None, None)


@pytest.mark.parametrize("family", ss.FAMILIES)
def test_every_family_is_described_in_plain_json(family):
    problem = ss.generate(family, 4, seed=1)
    if not problem.is_constrained:
        assert json.loads(json.dumps(describe(problem), allow_nan=False))["hottest"] > 0


def test_the_command_takes_a_file_a_family_and_the_controls(tmp_path):
    ss.generate("tile", 6, seed=2).save(tmp_path / "tile.h5")
    flags = ["--beside", "lattice 6 periodic=false", "--temperature", "1.5", "--charts", "energy,order", "--no-running"]
    outcome = CliRunner().invoke(main, ["playground", str(tmp_path / "tile.h5"), "-o", tmp_path / "a.html", *flags])
    assert outcome.exit_code == 0, outcome.output
    content = content_of(tmp_path / "a.html")
    names = ["Tile planting 6, p2=0.8, seed 2", "Lattice 6, periodic=False, seed 1"]
    assert [system["name"] for system in content["systems"]] == names
    settings = content["scene"]["settings"]
    assert (settings["temperature"], settings["charts"], settings["running"]) == (1.5, ["energy", "order"], False)


@pytest.mark.parametrize(
    ("source", "settings", "message"),
    [
        ("feromagnet 8", {}, "Did you mean 'ferromagnet'"),
        ("missing.txt", {}, "missing.txt"),
        ("tile 6 size=8", {}, "size"),
        ("tile six", {}, "must be a whole number"),
        ("tile 6", {"temprature": 1}, "Did you mean 'temperature'"),
        ("tile 6", {"temperature": -1}, "at least 0"),
        ("tile 6", {"field": math.nan}, "finite"),
        ("tile 6", {"steps": [PlaygroundStep("One", settings={"colour": "red"})]}, "Step 1 (One): colour must be"),
        ("tile 6", {"steps": [PlaygroundStep("One", choices=["a"], answer=1)]}, "Step 1 (One): answer must be"),
    ],
)
def test_a_mistake_is_named_and_leaves_the_old_file(source, settings, message, tmp_path):
    (path := tmp_path / "page.html").write_text("old")
    with pytest.raises(ss.InputError, match=re.escape(message)):
        export_playground(source, path, **settings)
    assert path.read_text() == "old"
