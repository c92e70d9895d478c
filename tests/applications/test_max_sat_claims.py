"""MAX-SAT with weights beyond double precision, with contradictory hard clauses, and from awkward files."""

import itertools

import numpy as np
import pytest

import spinscape as ss
from spinscape.applications import decode, max_sat
from spinscape.applications.clauses import Clauses
from spinscape.applications.satisfiability import satisfiable


def holds(clause, bits):
    return any(bits[abs(literal) - 1] == (literal > 0) for literal in clause)


def random_clauses(rng, count, size):
    return [(rng.integers(1, size + 1, k) * rng.choice([-1, 1], k)).tolist() for k in rng.integers(1, 4, count)]


def test_the_search_for_an_assignment_agrees_with_enumeration():
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(300):
        clauses = [
            [*clause, int(rng.integers(1, 7))][: 2 + k % 2] for k, clause in enumerate(random_clauses(rng, 22, 6))
        ]
        clauses += random_clauses(rng, 2, 6)
        owners = np.repeat(np.arange(24), list(map(len, clauses)))
        truth = any(all(holds(clause, bits) for clause in clauses) for bits in itertools.product((0, 1), repeat=6))
        assert satisfiable(Clauses(np.concatenate(clauses), owners, np.ones(24)), np.ones(24, bool)) is truth
        verdicts.add(truth)
    assert verdicts == {True, False}


@pytest.mark.parametrize("method", ["auto", "sa"])
def test_contradictory_hard_clauses_say_that_no_assignment_exists(method):
    problem = max_sat([[3]], hard=[[1, 2], [1, -2], [-1, 2], [-1, -2]])
    answer = decode(ss.solve(problem, method=method, seed=0))
    assert not answer.feasible
    assert all("no assignment exists" in text for text in (answer.summary, " ".join(problem.notes)))


def test_a_bad_state_of_a_satisfiable_formula_does_not_say_so():
    problem = max_sat([[3]], hard=[[1, 2], [1, -2]])
    assert "no assignment" not in decode(problem, [0, 0, 0]).summary + " ".join(problem.notes)


def test_huge_weights_that_can_be_kept_give_the_exact_optimum():
    rng = np.random.default_rng(1)
    for _ in range(10):
        clauses, weights = (
            [[1, 2], [-2, 3], *random_clauses(rng, 20, 7)],
            [10**18] * 2 + rng.integers(1, 9, 20).tolist(),
        )
        with pytest.warns(ss.AmbiguityWarning, match="round"):
            result = ss.solve(max_sat(clauses, weights, num_variables=7))
        costs = (
            sum(weight for clause, weight in zip(clauses, weights, strict=True) if not holds(clause, bits))
            for bits in itertools.product((0, 1), repeat=7)
        )
        assert (result.certified, result.value) == (True, min(costs))


def test_a_soft_weight_that_rounds_to_top_stays_soft():
    text = f"p wcnf 2 4 {2**60 + 9}\n{2**60 + 9} -1 0\n{2**60} 1 0\n3 2 0\n5 -2 0\n"
    with pytest.warns(ss.AmbiguityWarning, match="round"):
        problem = ss.load(text.encode())
    assert problem.extras["hard_clauses"].tolist() == [0]
    assert len(problem.origin["doubts"]) == 1
    result = ss.solve(problem)
    assert (decode(result).feasible, result.value) == (True, pytest.approx(2**60 + 3))


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("p cnf 2 2\n1 2 0\n-1 0\n0\n", 0),
        ("p cnf 2 2\n1 2 0\n-1 0 0 0\n", 0),
        ("p cnf 2 3\n1 2 0\n-1 0\n0\n", 1),
        ("p cnf 2 3\n1 2 0\n-1 0\n0\n0\n", 1),
        ("p cnf 2 1\n1 2 0\n-1 0\n0\n", 0),
        ("p wcnf 2 2 9\n9 1 0\n4 -1 0\n0\n", 4),
        ("h 1 0\n4 -1 0\n0\n", 4),
        ("".join(f"{k} {k} 0\n" for k in range(1, 15)) + "h -2 -3 0\n", 2),
    ],
)
def test_closing_zeros_and_late_hard_clauses(text, best):
    assert ss.solve(ss.load(text.encode())).value == best
