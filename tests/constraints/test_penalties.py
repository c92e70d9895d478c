"""Penalty forms, and the methods that are given them, held against the exact oracle."""

import itertools
import math
import pickle

import dimod
import numpy as np
import pytest
from dwave.samplers import SimulatedAnnealingSampler

import spinscape as ss

from .models import Case, Row, random_case

MOST_BITS = 16


def every_state(penalised):
    bits = (np.arange(2**penalised.num_variables)[:, None] >> np.arange(penalised.num_variables) & 1).astype(np.int8)
    return bits, penalised.energies(bits)


def small_cases(seeds, most_bits=MOST_BITS):
    for seed in seeds:
        case = random_case(seed, most_states=60)
        problem = ss.Problem(case.model())
        if (penalised := problem.to_penalty()).num_variables <= most_bits:
            yield case, problem, penalised


def test_feasible_states_keep_their_energies_and_the_lowest_is_the_optimum():
    checked = 0
    for case, _, penalised in small_cases(range(120), most_bits=12):
        bits, energies = every_state(penalised)
        falling = np.argsort(-energies)
        lowest = dict(zip(map(tuple, penalised.penalty.decode(bits[falling]).tolist()), energies[falling], strict=True))
        assert set(lowest) <= set(case.states())
        optimum = case.optimum()
        for state in case.states():
            missed, energy = case.judge(state)
            if not missed:
                assert lowest[state] == pytest.approx(float(energy), abs=1e-7)
                assert penalised.energy(penalised.encode([state])) == pytest.approx(float(energy), abs=1e-7)
            elif state in lowest and optimum is not None:
                assert lowest[state] > optimum + 1e-6
        checked += 1
    assert checked > 70


@pytest.mark.parametrize("method", sorted(ss.METHODS))
def test_every_method_answers_truly(method):
    for case, problem, penalised in small_cases(range(25 if method == "brute" else 6), most_bits=11):
        result, optimum = ss.solve(problem, method=method, seed=1, threads=1), case.optimum()
        # Auxiliary variables may put a higher-order model beyond an exact method.
        exact = ss.METHODS[method].exact and (penalised.degree < 3 or method == "brute")
        missed, energy = case.judge(result.state())
        assert (result.feasible, result.value) == (not missed, pytest.approx(float(energy)))
        if optimum is None:
            assert not result.certified
            assert result.proved_infeasible or not exact
        else:
            assert not result.proved_infeasible
            assert result.certified or not exact
            assert not result.certified or result.energy == pytest.approx(optimum)
            assert result.lower_bound is None or result.lower_bound <= optimum + 1e-9


@pytest.mark.parametrize("sampler", [dimod.ExactSolver(), dimod.ExactCQMSolver(), ss.Sampler("brute")])
def test_other_samplers_answer_in_the_users_variables(sampler):
    for case, problem, penalised in small_cases(range(14), most_bits=9):
        if case.optimum() is not None and penalised.to_quadratic().num_variables < 13:
            result = ss.solve(problem, method=sampler)
            assert (result.feasible, result.energy) == (True, pytest.approx(case.optimum()))


def bits(*costs):
    return ss.Problem.from_qubo(np.diag(costs))


@pytest.mark.parametrize(
    ("left", "sense", "rhs", "slack_bits"),
    [
        ([1, 1, 1, 1], "<=", 1, 0),
        ([1, 1, 1, 1], "==", 2, 0),
        ([1, 1, 1, 1], ">=", 3, 0),
        ([0.5, -0.5, 0, 0], "<=", 0, 0),
        ({(0, 1): 1, (2, 3): 1}, "<=", 0, 0),
        ([1, 1, 1, 1], "<=", 3, 1),
        ([3, 4, 5, 6], "<=", 15, 3),
    ],
)
def test_slack_bits_are_few(left, sense, rhs, slack_bits):
    penalised = bits(1, -2, 3, -4).subject_to(left, sense, rhs).to_penalty()
    assert (penalised.num_variables, penalised.degree) == (4 + slack_bits, 2)


def test_strengths_follow_the_structure():
    assert bits(*[-7] * 50).subject_to(np.arange(1, 51), "<=", 100).to_penalty().strength == 8
    sums = np.vstack([np.kron(np.eye(4), np.ones(4)), np.kron(np.ones(4), np.eye(4))])
    assert bits(*[5] * 16).subject_to(sums, "==", 1).to_penalty().strength == 4 * 5 + 1
    assert ss.Problem.from_ising([3] * 40).subject_to([1] * 40, "==", 0).to_penalty().strength == 7
    assert bits(0, 0).subject_to([2, 2], "<=", 2).to_penalty(strength=0.25).energy([1, 1]) == 0.25


@pytest.mark.parametrize("seed", range(30))
def test_the_smaller_strengths_of_packing_covering_and_choice_rows_are_sound(seed):
    rng, states = np.random.default_rng(seed), np.array(list(itertools.product([0, 1], repeat=6)))
    costs, rows = rng.integers(-9, 10, (6, 6)) * (rng.random((6, 6)) < 0.5), 1 * (rng.random((3, 6)) < 0.4)
    senses, sides = rng.choice(["<=", ">=", "=="], 3, p=rng.dirichlet([0.5] * 3)), rng.choice([1, 1, 2], 3)
    excess = states @ rows.T - sides
    feasible = (((excess <= 0) | (senses == ">=")) & ((excess >= 0) | (senses == "<="))).all(axis=1)
    result = ss.solve(ss.Problem.from_qubo(costs).subject_to(rows, senses, sides), method="brute", threads=1)
    assert (result.certified, result.proved_infeasible) == (feasible.any(), not feasible.any())
    assert not feasible.any() or result.energy == (states @ costs * states).sum(axis=1)[feasible].min()


def test_irrational_rows_give_feasible_states_but_no_proof():
    weights = np.sqrt([2, 3, 5, 7])
    # The optimum keeps its row by less than the penalty can resolve.
    problem = bits(-2, -3, -1, -1).subject_to(weights, "<=", weights[0] + weights[1] + 1e-9)
    result = ss.solve(problem, method="brute")
    assert (result.feasible, result.certified, result.lower_bound) == (True, False, None)
    assert "approximate" in " ".join(problem.to_penalty().notes)
    equation = ss.solve(bits(1, 1, 1, -1).subject_to(weights, "==", weights[0] + weights[2]), method="brute")
    assert equation.state().tolist() == [1, 0, 1, 0]


def test_a_side_just_short_of_a_fraction_is_not_rounded_up():
    result = ss.solve(bits(-1, -2, -4).subject_to([1 / 3, 1 / 3, 1 / 3], "<=", 0.66666), method="brute")
    assert (result.state().tolist(), result.certified) == ([0, 0, 1], True)


def test_infeasibility_that_presolve_cannot_see_is_proved():
    pairs = [{first: 1, second: 1} for first, second in itertools.combinations(range(3), 2)]
    problem = bits(1, 2, 3).subject_to(pairs, "==", 1)
    assert ss.solve(problem, method="brute").proved_infeasible
    assert not ss.solve(problem, method="sa", seed=1).proved_infeasible


def test_an_unbounded_integer_is_refused_unless_the_rows_bound_it():
    cqm, n = dimod.ConstrainedQuadraticModel(), dimod.Integer("n")
    cqm.set_objective(n * n - 7 * n)
    with pytest.raises(ss.InputError, match="'n' is unbounded"):
        ss.solve(cqm, method="sa")
    cqm.add_constraint(3 * n <= 8)
    assert ss.solve(cqm, method="sa", seed=1).sample == {"n": 2}


def test_a_penalty_problem_decodes_what_other_samplers_return():
    case = Case([range(-2, 9), range(-1, 2, 2)], {(0,): -1, (1,): -3}, [Row({(0,): 1, (1,): 2}, -math.inf, 6)])
    penalised = pickle.loads(pickle.dumps(ss.Problem(case.model(), ["n", "n#0"]).to_penalty()))
    sampleset = SimulatedAnnealingSampler().sample(penalised.to_dimod(), num_reads=20, seed=1).aggregate()
    assert penalised.decode(sampleset) == {"n": 4, "n#0": 1}
    assert penalised.decode_all(sampleset).record.num_occurrences.sum() == 20
    assert ss.analysis.spectrum(penalised) is not None
    with pytest.raises(ss.InputError, match="to_penalty"):
        ss.analysis.spectrum(penalised.source)


def test_a_reduced_penalty_problem_still_encodes_and_decodes():
    reduced = bits(-1, -2, -4).subject_to({(0, 1): 2, (1, 2): 1, 0: 1}, "==", 3).to_penalty().to_quadratic()
    start = reduced.encode([1, 1, 0])
    assert reduced.auxiliaries
    assert (reduced.energy(start), reduced.decode(start)) == (-3, {0: 1, 1: 1, 2: 0})


@pytest.mark.parametrize("start", [[1, 1, 1], [0, 1, 0]])
def test_a_warm_start_may_be_infeasible_and_is_never_lost(start):
    problem = bits(-1, -5, -2).subject_to([2, 3, 2], "<=", 4)
    result = ss.solve(problem, method="sa", initial_states=start, num_reads=1, num_sweeps=1, seed=1)
    assert result.feasible
    assert start == [1, 1, 1] or result.energy == -5
