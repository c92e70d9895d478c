"""The dense search of `auto`: which models it takes, what it chooses for them, and what it finds."""

import itertools
import threading

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import spinscape as ss
from auto.minima import assert_local_minima
from helpers import DATA, known_instances, needs_data, random_bqm, spectrum
from methods.models import make_problem
from spinscape.auto.dense import suits
from spinscape.auto.portfolio import has_penalties


def search(problem, **options):
    options = {"strategy": "dense", "prove": False, "presolve": False, "backend": "cpu", "seed": 1} | options
    return ss.solve(problem, **options)


def assignment(costs, penalty):
    size = len(costs)
    constraints = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])
    matrix = penalty * constraints.T @ constraints + np.diag(costs.ravel() - 4 * penalty)
    return ss.Problem.from_qubo(matrix, offset=2 * size * penalty)


@pytest.mark.parametrize(
    ("family", "size", "taken"),
    [
        ("complete", 100, True),
        ("wishart", 100, True),
        ("tsp", 25, True),
        ("colouring", 200, True),
        ("portfolio", 40, True),
        ("pegasus", 4, False),
        ("chimera", 8, False),
        ("tile", 16, False),
        ("maxcut", 300, False),
        ("3r3x", 100, False),
    ],
)
def test_takes_dense_and_penalty_models(family, size, taken):
    assert suits(ss.generate(family, size, seed=1).model.spin_form()) == taken


@pytest.mark.parametrize("family", ["3r3x", "chain3", "max3sat"])
def test_leaves_reduced_higher_order_models_to_the_sparse_search(family):
    assert not suits(ss.generate(family, 300, seed=1).to_quadratic().model.spin_form())


def test_penalties_are_seen_in_any_gauge_and_scale():
    model = ss.generate("tsp", 7, seed=1).model.spin_form()
    gauge = np.random.default_rng(1).choice([-1, 1], model.size)
    couplings = model.couplings.matrix().toarray() * np.outer(gauge, gauge)
    assert has_penalties(ss.Problem.from_ising(1e-9 * gauge * model.linear, 1e-9 * couplings).model)
    assert not has_penalties(ss.generate("complete", 36, seed=1).model.spin_form())


@pytest.mark.parametrize("effort", ["fast", "balanced"])
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_small_models_against_enumeration(vartype, effort):
    for size, density in [(1, 1), (2, 1), (5, 0), (9, 0.2), (13, 1)]:
        bqm = random_bqm(size, size, vartype, density)
        assert search(bqm, effort=effort).energy == pytest.approx(spectrum(bqm)[0])


@pytest.mark.parametrize("penalty", [100, 1e4, 1e8])
def test_assignments_are_optimal_however_heavy_the_penalty(penalty):
    for seed in range(3):
        costs = np.random.default_rng(seed).integers(1, 100, (10, 10))
        assert search(assignment(costs, penalty), seed=seed).energy == costs[linear_sum_assignment(costs)].sum()


@pytest.mark.parametrize("penalty", [1.125, 1000])
def test_a_tour_is_the_shortest(penalty):
    problem = ss.generate("tsp", 9, seed=2, penalty=penalty)
    stops = np.pad(list(itertools.permutations(range(1, 9))), ((0, 0), (1, 1)))
    result = search(problem)
    assert result.energy == pytest.approx(problem.extras["distances"][stops[:, :-1], stops[:, 1:]].sum(axis=1).min())
    assert "penalties" in result.explanation[0]


def test_a_map_is_coloured():
    assert all(search(ss.generate("colouring", 80, seed=seed), seed=seed).energy == 0 for seed in range(3))


@needs_data
@pytest.mark.parametrize("name", ["gka3b", "gka5d", "gka4e", "gka5e"])
def test_published_optima(name):
    (row,) = [row for row in known_instances() if f"/{name}." in row["file"]]
    assert search(ss.load(DATA / row["file"])).value == float(row["value"])


def test_a_state_planted_under_a_soft_floor_is_reached_by_relaxation():
    result = search(ss.generate("wishart", 500, alpha=1.0, seed=1), effort="fast")
    assert result.gap == 0
    assert "The lowest state came from the relaxation." in result.explanation


def test_a_wide_floor_gets_thermal_bifurcation_which_beats_the_plain_kind():
    problem = ss.generate("wishart", 600, alpha=0.2, seed=1)
    result = search(problem, effort="fast", num_reads=4)
    assert "The lowest state came from thermal bifurcation." in result.explanation
    assert result.energy < ss.solve(problem, method="sb", num_reads=8, seed=1).energy


@pytest.mark.parametrize(
    "problem",
    [make_problem(200, 1.0, True), ss.generate("tsp", 10, seed=1), ss.generate("wishart", 520, alpha=0.2, seed=1)],
    ids=["glass", "penalties", "floor"],
)
class TestEveryLineup:
    def test_repeats_on_any_number_of_threads(self, problem):
        alone, shared = (search(problem, effort="fast", threads=threads) for threads in (1, 3))
        np.testing.assert_array_equal(alone.states, shared.states)
        assert (alone.updates, alone.explanation) == (shared.updates, shared.explanation)

    def test_reads_are_varied_and_low(self, problem):
        result = search(problem, effort="fast", num_reads=200)
        quench = ss.solve(problem, method="sa", num_sweeps=1, hot=1e-9, cold=1e-9, seed=1)
        assert len(result.sampleset) > 20
        assert np.median(result.energies) < np.quantile(quench.energies, 0.1)

    def test_a_stopped_search_still_answers(self, problem):
        stop = threading.Event()
        stop.set()
        result = search(problem, stop=stop, num_reads=3)
        assert (result.stop_reason, result.num_reads) == ("stopped", 3)

    def test_a_search_without_time_still_ends_in_a_local_minimum(self, problem):
        result = search(problem, time_limit=1e-6, num_reads=1)
        assert_local_minima(result)


def test_a_warm_start_is_mended_where_a_cold_one_cannot_reach():
    problem = ss.generate("wishart", 200, alpha=0.4, seed=1)
    damaged = problem.planted_state * np.where(np.arange(200) < 8, -1, 1)
    assert search(problem, effort="fast").gap > 0
    assert search(problem, effort="fast", initial_states=damaged).gap == 0


def test_more_effort_does_more_work():
    problem = make_problem(60, 1.0, False)
    fast, balanced, thorough = (search(problem, effort=name).updates for name in ("fast", "balanced", "thorough"))
    assert fast < balanced < thorough
