"""What the driver makes of a method's states under constraints, held against the exact oracle."""

import pickle

import dimod
import numpy as np
import pytest

import spinscape as ss
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.states import States

from .models import random_case


@pytest.fixture
def solve_with(monkeypatch):
    """Solve by a method that reports the `seen` states, and then returns the `returned` ones with its claims."""

    def solve(problem, returned, seen=(), claims=None, **options):
        class Scripted(Method):
            takes_constraints = True

            def solve_constrained(self, model, run):
                for state in seen:
                    run.monitor.keep(model.digits(np.array(state)), -1e9)
                    run.monitor.snapshot(0.0, "search", np.zeros(1), lambda: run.monitor.best_spins, np.nan)
                return Outcome(States.from_spins(model.digits(np.array(returned))), **(claims or {}))

        Scripted.key = "scripted"  # Set afterwards, which keeps it out of the registry.
        monkeypatch.setattr(METHODS, "find", lambda name: Scripted)
        return ss.solve(problem, **options)

    return solve


def budget():
    """Minimise -3 x - n, with x + n <= 4 and n >= 2: the optimum is -6, at (1, 3)."""
    cqm, x, n = dimod.ConstrainedQuadraticModel(), dimod.Binary("x"), dimod.Integer("n", upper_bound=300)
    cqm.set_objective(-3 * x - n)
    cqm.add_constraint(x + n <= 4, label="budget")
    cqm.add_constraint(n + 1 >= 3, label="floor")
    return cqm


@pytest.mark.parametrize("seed", range(25))
def test_rows_are_ranked_and_judged_as_the_oracle_does(solve_with, seed):
    case = random_case(seed, most_states=60)
    result = solve_with(ss.Problem(case.model()), case.states(), claims={"tolerance": 0.0})
    judged = [case.judge(state) for state in result.states]
    assert sorted(map(tuple, result.states.tolist())) == case.states()
    assert result.energies == pytest.approx([float(energy) for _, energy in judged])
    assert (np.diff([float(missed) for missed, _ in judged]) > -1e-9).all()
    assert result.sampleset.record.is_feasible.tolist() == [not missed for missed, _ in judged]
    assert sum(result.violations.values()) == pytest.approx(float(judged[0][0]))
    assert result.feasible == result.certified == (case.optimum() is not None)
    assert not result.feasible or result.value == pytest.approx(case.optimum())


def test_an_infeasible_answer_claims_nothing(solve_with):
    result = solve_with(budget(), [[1, 300], [1, 5]], claims={"tolerance": 0.0, "lower_bound": -6.5})
    assert (result.sample, result.violations) == ({"x": 1, "n": 5}, {"budget": 2})
    assert (result.certified, result.proved_infeasible, result.gap, result.lower_bound) == (False, False, None, -6.5)
    assert "does not mean that none exists" in result.explanation[-1]
    assert "budget&#x27; by 2" in result._repr_html_()
    assert "infeasible" in repr(result)
    assert np.isnan(result.trace["energy"]).all()


def test_a_feasible_state_refutes_a_proof_that_there_is_none(solve_with):
    assert solve_with(budget(), [[1, 5]], claims={"infeasible": True}).proved_infeasible
    result = solve_with(budget(), [[1, 5]], claims={"infeasible": True, "tolerance": 0.0}, initial_states=[0, 2])
    assert (result.feasible, result.proved_infeasible, result.certified) == (True, False, False)


def test_progress_and_the_target_count_only_feasible_states(solve_with):
    shown, seen = [], [[1, 9], [1, 1], [0, 2], [1, 200]]
    result = solve_with(budget(), [[1, 7], [1, 8]], seen, target=-6, num_reads=5, on_progress=shown.append)
    assert [(at.feasible, at.broken, at.violation) for at in shown[:3]] == [(False, 1, 6), (False, 1, 1), (True, 0, 0)]
    assert result.stop_reason == "finished"
    assert result.states.tolist() == [[0, 2]] * 4 + [[1, 7]]
    np.testing.assert_array_equal(result.trace["energy"], [np.nan, np.nan, -2, -2, -2])
    assert solve_with(budget(), [[1, 7]], [[1, 3]], target=-6).stop_reason == "target"


def test_a_problem_shows_its_constraints_and_domains():
    problem = pickle.loads(pickle.dumps(ss.Problem.from_dimod(budget())))
    table = problem.constraints
    assert (list(table.names), list(table.senses), list(table.rhs)) == (["budget", "floor"], ["<=", ">="], [4, 2])
    assert (problem.vartype, list(problem.kinds), list(problem.bounds[1])) == (
        "INTEGER",
        ["BINARY", "INTEGER"],
        [1, 300],
    )
    assert [list(column) for column in problem.standing({"n": 200, "x": 1})] == [[201, 200], [-197, 198], [197, 0]]
    assert problem.energy({"n": 200, "x": 1}) == -203
    assert not ss.Problem.from_ising([1]).constraints


@pytest.mark.parametrize(
    ("sample", "cause"), [([1, 301], "'n' is from 0 to 300"), ([0.5, 2], "'x' takes whole numbers")]
)
def test_a_value_outside_its_domain_is_named(sample, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.solve(budget(), initial_states=sample)
