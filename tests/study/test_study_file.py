"""A study's file gives back what went in, or says what is wrong with it."""

import io
import json
import zipfile
from dataclasses import replace

import dimod
import numpy as np
import pandas as pd
import pytest

import spinscape as ss
from spinscape import bench
from spinscape.formats import problem_bytes
from spinscape.study.archive import study_bytes
from spinscape.study.identity import fingerprint, same_problem


@pytest.fixture(scope="module")
def study():
    made, tile = ss.Study(link={"view": "Runs"}), ss.generate("tile", 4, seed=1, p2=0.8)
    made.add(ss.Problem.from_dimod(dimod.BQM({("a", 1): 1}, {(("a", 1), "é"): -2}, 3, "BINARY")), "typed")
    for seed in (1, 2):
        made.add(ss.solve(tile, method="sa", num_sweeps=3, num_reads=5, seed=seed), f"<b>{seed}/é")
    sweep = bench.Sweep(bench.cases("tile", [4]), [bench.Solver("sa")], instances=1, repeats=2)
    made.add(bench.run(sweep, progress=False), "easy")
    return made


def test_everything_comes_back(study, tmp_path):
    study.save(tmp_path / "work.spinscape")
    back = ss.load_study(tmp_path / "work.spinscape")
    assert [(run.number, run.name) for run in back.runs] == [(1, "<b>1/é"), (2, "<b>2/é")]
    for ours, theirs in zip(study.results, back.results, strict=True):
        np.testing.assert_array_equal(ours.states, theirs.states)
        assert (ours.settings, ours.problem.origin) == (theirs.settings, theirs.problem.origin)
    assert back.results[0].problem is back.results[1].problem
    [problem], [sweep] = back.problems, back.sweeps
    assert (problem.name, problem.origin, problem.to_dimod()) == ("typed", {}, study.problems[0].to_dimod())
    pd.testing.assert_frame_equal(sweep.results.cells(), study.sweeps[0].results.cells())
    assert (sweep.name, back.link) == ("easy", {"view": "Runs"})


@pytest.mark.parametrize("load", [ss.load, ss.load_result])
def test_the_other_loaders_point_to_load_study(study, load):
    for saved in (study, ss.Study()):
        with pytest.raises(ss.InputError, match=r"is a study.*load_study"):
            load(study_bytes(saved))


def test_a_zipped_problem_may_be_called_study():
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        archive.writestr("study.json", problem_bytes(ss.Problem.from_ising([1, 2], {(0, 1): 3}), "json"))
    assert ss.load(zipped.getvalue()).energy([1, 1]) == 6


def test_damage_anywhere_is_refused_or_harmless(study):
    data, rng = study_bytes(study), np.random.default_rng(1)
    for place in [*rng.integers(len(data), size=25), *(len(data) - rng.integers(1, 600, size=25))]:
        with pytest.raises(ss.InputError):
            ss.load_study(data[:place])
        try:
            back = ss.load_study(data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :], name="hurt.spinscape")
        except ss.InputError as error:
            assert str(error).startswith("hurt.spinscape")  # noqa: PT017
        else:
            assert [run.name for run in back.runs] == [run.name for run in study.runs]
            assert (len(back.problems), back.sweeps[0].results.records) == (1, study.sweeps[0].results.records)


@pytest.mark.parametrize(
    ("path", "change", "complaint"),
    [
        ("study.json", lambda about: about.update(spinscape_study_version=2), "version 2.*Upgrade"),
        ("study.json", lambda about: about["members"].append("runs/9.h5"), "runs/9.h5 is missing"),
        ("study.json", lambda about: about.update(link={"view": 3}), "link is not text"),
        ("sweeps/1.json", lambda sweep: sweep["records"][0].update(energy="low"), "sweeps/1.json.*energy is wrong"),
        ("sweeps/1.json", lambda sweep: sweep.update(definitions=[]), "solver is not defined"),
    ],
)
def test_a_wrong_member_is_named(study, path, change, complaint):
    edited = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(study_bytes(study))) as old, zipfile.ZipFile(edited, "w") as new:
        change(content := json.loads(old.read(path)))
        for name in old.namelist():
            new.writestr(name, json.dumps(content) if name == path else old.read(name))
    with pytest.raises(ss.InputError, match=complaint):
        ss.load_study(edited.getvalue())


def test_a_failed_save_leaves_the_earlier_file(study, tmp_path):
    study.save(path := tmp_path / "work.spinscape")
    before = path.read_bytes()
    with pytest.raises(ss.InputError, match="cannot be stored"):
        ss.Study([ss.Problem.from_ising({object(): 1.0}, {})]).save(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_problem_keeps_the_fingerprint_that_links_hold():
    assert fingerprint(ss.Problem.from_qubo({("a", "a"): -1, ("a", "b"): 2.5})) == "d6ad6a870d6d2a85522dda50"


def test_problems_are_the_same_by_content():
    tile = ss.generate("tile", 4, seed=1, p2=0.8)
    assert same_problem(tile, ss.load(problem_bytes(tile, "spinscape")).renamed("other"))
    assert same_problem(tile, ss.Problem.from_dimod(tile.to_dimod()))
    others = [
        ss.generate("tile", 4, seed=1, p2=0.2),
        replace(tile, model=replace(tile.model, offset=1.0)),
        replace(tile, model=replace(tile.model, binary=True)),
        replace(tile, labels=range(1, 17)),
        replace(tile, objective=replace(tile.objective, scale=-1.0)),
    ]
    assert not any(same_problem(tile, other) for other in others)
