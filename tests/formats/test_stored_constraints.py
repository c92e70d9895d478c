"""Constraints and integers in our own files and exports, and the formats that cannot hold them."""

import csv
import dataclasses
import io
import json

import h5py
import numpy as np
import pytest

import spinscape as ss
from constraints.models import random_case
from formats.test_native import changed
from spinscape.formats import FORMATS, losses, problem_bytes, result_bytes, writable_formats
from spinscape.states import States


def result_of(case):
    """A result that holds every state of the case, ranked by the oracle."""
    model = case.model()
    names = [("row", at) for at in range(len(model.rows))]
    problem = ss.Problem(model, [f"v{at}" for at in range(model.size)], constraint_names=names)
    states = sorted(case.states(), key=case.judge)
    scores = model.scores(np.array(states))
    order = scores.ranking()
    lanes = States.from_spins(model.digits(np.array(states)[order]))
    timing = {"wall": 1.0, "compile": 0.0}
    infeasible = case.optimum() is None
    return ss.Result(
        problem, lanes, scores.energies[order], "brute", "cpu", timing=timing, proved_infeasible=infeasible
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_constrained_result_comes_back_whole(seed):
    case = random_case(seed, 100)
    result = result_of(case)
    copy = ss.load_result(result_bytes(result))
    assert copy.problem.constraint_names == result.problem.constraint_names
    assert (copy.states == result.states).all()
    assert copy.proved_infeasible == (not copy.feasible) == (case.optimum() is None)
    scores = copy.problem.model.scores(np.array(case.states()))
    expected = np.array([case.judge(state) for state in case.states()], float)
    np.testing.assert_allclose(np.column_stack([scores.violations, scores.energies]), expected, atol=1e-9)


def test_only_constraints_raise_the_version():
    def version(problem):
        return h5py.File(io.BytesIO(problem_bytes(problem, "spinscape"))).attrs["spinscape_format_version"]

    assert (version(ss.Problem.from_qubo([[1]])), version(result_of(random_case(1)).problem)) == (1, 2)


def test_exports_hold_integers_and_feasibility():
    case = random_case(3)
    result = result_of(case)
    assert result.problem.vartype == "INTEGER"
    head, *rows = csv.reader(io.StringIO(result_bytes(result, "csv").decode()))
    exported = json.loads(result_bytes(result, "json"))
    assert head[:6] == ["energy", "value", "num_occurrences", "feasible", "violation", "v0"]
    assert sorted(tuple(map(int, row[5:])) for row in rows) == sorted(case.states())
    for row, sample in zip(rows, exported["samples"], strict=True):
        violation, _ = case.judge(sample["state"])
        assert (row[3], sample["feasible"]) == (str(not violation), not violation)
        assert float(row[4]) == sample["violation"] == pytest.approx(float(violation))
    assert exported["feasible"] == (not exported["violations"]) == (case.optimum() is not None)


@pytest.mark.parametrize("key", [key for key, kind in FORMATS.items() if kind.writable and not kind.holds_constraints])
def test_other_formats_refuse_constraints(key, tmp_path):
    problem = result_of(random_case(1)).problem
    assert key not in writable_formats(problem)
    for attempt in (lambda: losses(problem, key), lambda: ss.formats.save(problem, tmp_path / "a", key, lossy=True)):
        with pytest.raises(ss.InputError, match="constraints would be lost"):
            attempt()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("matrix/columns", 99, "does not exist"),
        ("matrix/starts", 1, "out of order"),
        ("matrix/weights", np.nan, "NaN"),
        ("domains/lower", 99, "bounds cross"),
        ("rows/weights", -1.0, "above 0"),
    ],
)
def test_damaged_constraints_are_refused(path, value, cause):
    def damage(file):
        file[f"problem/constraints/{path}"][0] = value

    with pytest.raises(ss.InputError, match=cause):
        ss.load(changed(result_bytes(result_of(random_case(3))), damage))


def test_false_claims_are_refused():
    cases = {case.optimum() is None: case for case in (random_case(seed, 30) for seed in range(40))}
    for infeasible, claim in ((False, {"proved_infeasible": True}), (True, {"certified": True, "tolerance": 0.0})):
        with pytest.raises(ss.InputError, match="damaged"):
            ss.load_result(result_bytes(dataclasses.replace(result_of(cases[infeasible]), **claim)))
