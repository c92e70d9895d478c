"""The ways to state constraints and to hand them on, held against dimod's own judgement."""

import dimod
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import spinscape as ss
from spinscape import applications
from spinscape.analysis import time_to_solution
from spinscape.interop import as_states

from .models import random_case

ITEMS = ss.Problem.from_qubo({("a", "a"): -3, ("b", "b"): -4, ("c", "c"): -5})
ROWS = [[2, 3, 4], [1, 0, 1]]


def result_of(problem, *states):
    return ss.Result(
        problem, as_states(problem, states), problem.energies(states), "given", "cpu", timing={"wall": 1, "compile": 0}
    )


@pytest.mark.parametrize(
    "left",
    [
        ROWS,
        scipy.sparse.coo_matrix(ROWS),
        pd.DataFrame(ROWS, columns=list("abc"))[["c", "a", "b"]],
        [{"c": 4, "a": 2, "b": 3}, {"a": 1, ("c", "c"): 1}],
    ],
)
def test_every_shape_of_rows_means_the_same(left):
    problem = ITEMS.subject_to(left, ["<=", ">="], [5, 1])
    assert problem.standing([1, 0, 1]).activities.tolist() == [6, 2]
    assert [problem.violations(state) for state in ([1, 1, 0], [0, 1, 1], [0, 1, 0])] == [{}, {"c0": 2}, {"c1": 1}]


def test_rows_chain_and_take_names_sides_and_weights_by_label():
    frame = pd.DataFrame({"b": [1, 1], "c": [1, 0]}, index=["pair", "alone"])
    problem = ITEMS.subject_to(frame, "<=", pd.Series({"alone": 0, "pair": 1}), weight=[None, 0.5])
    problem = problem.subject_to({("a", "b"): 3}, "==", 0, weight=2, penalty="quadratic").subject_to(
        ROWS, "<=", 9, names="cap"
    )
    assert problem.constraints.names == ["pair", "alone", "c2", "cap[0]", "cap[1]"]
    assert (problem.energy([1, 1, 1]), problem.violations([1, 1, 1])) == (-12 + 0.5 + 2 * 9, {"pair": 1})


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (([1, 1], "<=", 1), {}, "each of the 3 variables"),
        (({"d": 1}, "<=", 1), {}, "names 'd'"),
        ((pd.Series({"a": 1, "d": 1}), "<=", 1), {}, "names 'd'"),
        ((ROWS, "<", 1), {}, "not '<'"),
        ((ROWS, "<=", [1, 2, 3]), {}, "each of the 2 constraints"),
        ((ROWS, "<=", np.nan), {}, "NaN"),
        ((ROWS, "==", np.inf), {}, "infinite"),
        ((ROWS, "<=", 1), {"names": ["x", "x"]}, "named 'x'"),
        ((ROWS, "<=", 1), {"weight": -1}, "above 0"),
        ((ROWS, "<=", 1), {"weight": 1, "penalty": "cubic"}, "cubic"),
    ],
)
def test_bad_rows_are_named(arguments, options, cause):
    with pytest.raises(ss.InputError, match=cause):
        ITEMS.subject_to(*arguments, **options)


def test_a_planted_answer_stays_only_while_it_holds():
    problem = ss.Problem(ITEMS.model, ground_energy=-12, planted_state=[1, 1, 1], origin={"family": "items"})
    assert problem.subject_to([1, 1, 1], ">=", 2).ground_energy == -12
    cut_off = problem.subject_to([1, 1, 1], "<=", 2)
    assert (cut_off.ground_energy, cut_off.planted_state, "family" in cut_off.origin) == (None, None, False)


def test_dimod_judges_an_exported_model_as_the_oracle_does():
    exported = 0
    for case in (random_case(seed, most_states=40) for seed in range(40)):
        try:
            cqm = ss.Problem(case.model()).to_dimod()
        except ss.InputError as refusal:
            assert "to_penalty" in str(refusal)  # noqa: PT017
            continue
        exported += 1
        theirs = dimod.SampleSet.from_samples_cqm((case.states(), range(len(case.domains))), cqm, sort_labels=False)
        judged = [case.judge(state) for state in case.states()]
        assert theirs.record.is_feasible.tolist() == [not missed for missed, _ in judged]
        assert theirs.record.energy == pytest.approx([float(energy) for _, energy in judged])
    assert exported > 20


def test_sample_cqm_gives_every_variable_and_constraint():
    cqm, (x, s), n = (
        dimod.ConstrainedQuadraticModel(),
        (dimod.Binary("x"), dimod.Spin("s")),
        dimod.Integer("n", upper_bound=9),
    )
    one, slack = dimod.Real("one", upper_bound=5), dimod.Real("slack", lower_bound=0.5, upper_bound=2)
    cqm.set_objective(4 * one - n - x * s)
    cqm.add_constraint(one == 1, label="constant")
    cqm.add_constraint(n + x + 2 * slack == 7.5, label="range")
    cqm.add_constraint(x + s <= 0, label="wish", weight=0.25)
    ours = ss.Sampler("sa").sample_cqm(cqm, num_reads=30, seed=1)
    theirs = dimod.SampleSet.from_samples_cqm((ours.record.sample, ours.variables), cqm)
    for column in ("energy", "is_feasible", "is_satisfied"):
        assert ours.record[column].tolist() == theirs.record[column].tolist()
    assert ours.info["constraint_labels"] == theirs.info["constraint_labels"]
    assert ours.filter(lambda row: row.is_feasible).first.energy == -2
    with pytest.raises(ss.InputError, match="sample_cqm"):
        ss.Sampler().sample(cqm)


def test_sample_cqm_takes_a_model_with_no_constraint():
    cqm = dimod.ConstrainedQuadraticModel()
    assert ss.Sampler().sample_cqm(cqm).first.is_feasible
    cqm.set_objective(-dimod.Binary("x"))
    assert ss.Sampler("brute").sample_cqm(cqm).first[:2] == ({"x": 1}, -1)


def test_only_feasible_runs_are_successes():
    problem = ITEMS.subject_to([1, 1, 1], "<=", 1)
    good, bad = result_of(problem, [0, 0, 1], [1, 1, 1]), result_of(problem, [1, 1, 1])
    for runs in (good, good.sampleset, [good, bad], [good.sampleset, bad.sampleset]):
        assert time_to_solution(runs, seconds=1, target=-5).successes == 1


@pytest.mark.parametrize(
    ("problem", "good", "bad", "broken"),
    [
        (
            applications.travelling_salesman({"a": (0, 0), "b": (0, 1), "c": (1, 1)}),
            [1, 0, 0, 1],
            [1, 0, 1, 0],
            {"one city at stop 1": 1, "one city at stop 2": 1},
        ),
        (applications.graph_colouring([("a", "b")], 2), [1, 0, 0, 1], [1, 0, 1, 0], {"a and b differ": 1}),
        (applications.portfolio([1, 2], np.eye(2), choose=1), [0, 1], [1, 1], {"number of assets": 1}),
        (applications.max_sat([[1]], hard=[[-1, 2]]), [1, 1], [1, 0], {"clause 2": 1}),
        (applications.max_cut([(0, 1)]).subject_to([1, 0], ">=", 1), [1, -1], [-1, 1], {"c0": 2}),
    ],
)
def test_a_result_agrees_with_its_application(problem, good, bad, broken):
    for state, violations in ((good, {}), (bad, broken)):
        result = result_of(problem, state)
        assert result.violations == violations
        assert result.feasible == applications.decode(result).feasible == (not violations)
