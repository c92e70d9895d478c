import math

import dimod
import networkx as nx
import pytest
import scipy.stats

import spinscape as ss
from spinscape import InputError
from spinscape.analysis import time_to_solution
from spinscape.errors import AmbiguityWarning


def test_the_estimate_and_interval_follow_scipys_binomial_interval():
    estimate = time_to_solution([-10] * 6 + [-9] * 14, [1, 3] * 10, target=-10, confidence=0.9)
    least, most = scipy.stats.binomtest(6, 20).proportion_ci(0.9)
    assert (estimate.successes, estimate.runs, estimate.exact) == (6, 20, False)
    for seconds, chance in ((estimate.seconds, 0.3), (estimate.low, most), (estimate.high, least)):
        assert (1 - chance) ** (seconds / 2) == pytest.approx(0.01)


def test_no_success_gives_only_a_lower_limit():
    estimate = time_to_solution([1.0] * 10, 2.0, target=0)
    assert estimate.seconds == estimate.high == math.inf
    assert estimate.low == pytest.approx(2 * 10 * math.log(0.01) / math.log(0.025))


def test_certain_success_takes_one_run_and_forgives_rounding():
    estimate = time_to_solution([0.1 + 0.2] * 10, 2.0, target=0.3)
    assert estimate.seconds == estimate.low == 2.0
    assert estimate.high > 2.0


@pytest.mark.parametrize(
    ("energies", "target", "successes"),
    [
        ([7e-15, 7e-15], 0, 2),
        ([3e-11, 1e-6, 4.0], 0, 1),
        ([-2e-15, 7e-15, 4.0], -2e-15, 2),
        ([-3e-20, -2e-20], -3e-20, 1),
        ([1.0, 1.01, 1e13], 1, 1),
        ([-1e13, 1 - 1e13], -1e13, 1),
    ],
)
def test_rounding_is_forgiven_and_nothing_more(energies, target, successes):
    assert time_to_solution(energies, 1.0, target).successes == successes


def test_a_result_knows_how_its_energies_are_rounded():
    result = ss.solve(ss.Problem.from_ising([1e9 + 0.1, 1e9 + 0.2], {}, offset=2e9 + 0.3), method="brute")
    assert time_to_solution([result], 1.0, result.energy - 5e-7).successes == 1
    assert time_to_solution([result], 1.0, result.energy - 5e-7, tolerance=0).successes == 0
    assert time_to_solution([result], 1.0, -0.001).successes == 0


def test_occurrences_count():
    sampleset = dimod.SampleSet.from_samples([[1], [-1]], "SPIN", energy=[1, -1], num_occurrences=[3, 7])
    assert time_to_solution(sampleset, 2.0, -1) == time_to_solution([1] * 3 + [-1] * 7, 2.0, -1)
    assert time_to_solution([1, -1], [9, 4], -1, occurrences=[1, 4]) == time_to_solution([1] + [-1] * 4, 5.0, -1)
    assert time_to_solution([sampleset] * 3, 2.0, -1).successes == 3


def test_a_maximised_objective_is_reached_from_below():
    graph = nx.petersen_graph()
    result = ss.solve(ss.applications.max_cut(graph), method=dimod.ExactSolver())
    cuts = [nx.cut_size(graph, [node for node in graph if state[node] > 0]) for state in result.states]
    assert (len(cuts), max(cuts)) == (1024, 12)
    assert time_to_solution(result, 1.0, target_value=12).successes == cuts.count(12)
    assert time_to_solution(cuts, 1.0, 12, sense="max").successes == cuts.count(12)
    with pytest.warns(AmbiguityWarning, match="target_value=12"):
        time_to_solution(result, 1.0, 12)


@pytest.mark.parametrize(
    "bad",
    [
        {"energies": []},
        {"energies": ["a"]},
        {"seconds": [1, 2, 3]},
        {"seconds": 0},
        {"target": None},
        {"confidence": 1},
        {"seconds": None},
        {"sense": "up"},
        {"target_value": 1},
        {"occurrences": [1]},
        {"tolerance": -1},
    ],
)
def test_bad_input_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        time_to_solution(**{"energies": [1, 2], "seconds": 1, "target": 1} | bad)
