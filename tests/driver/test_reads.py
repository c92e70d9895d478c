"""How a method's states become the reads, what a target means, and what a solve starts from."""

import warnings
from collections import Counter
from dataclasses import replace

import dimod
import numpy as np
import pytest

import spinscape as ss
from helpers import random_bqm, spectrum
from spinscape import driver
from spinscape.errors import AmbiguityWarning
from spinscape.methods.sa import SimulatedAnnealing
from spinscape.problem import Objective
from spinscape.states import States

ONE_HOT = dimod.generators.combinations(4, 1)


def test_missing_reads_repeat_the_ground_states_evenly():
    result = ss.solve(ONE_HOT, method="brute", num_reads=100)
    counts = Counter(map(tuple, result.states.tolist()))
    assert len(counts) == 16
    assert all(count == (22 if sum(state) == 1 else 1) for state, count in counts.items())
    assert result.energies.tolist() == sorted(ONE_HOT.energies((result.states, result.problem.labels)))


def test_spare_states_are_trimmed_from_the_top():
    model = random_bqm(6, seed=1)
    assert ss.solve(model, method=dimod.ExactSolver(), num_reads=5).energies == pytest.approx(spectrum(model)[:5])


def test_taking_states_copies_them_across_blocks():
    rng = np.random.default_rng(0)
    states, rows = States.random(150, 1030, rng), np.repeat(rng.integers(150, size=12), [1, 70, 2, 1, 1, 130] * 2)
    np.testing.assert_array_equal(states.take(rows).all_spins(), states.all_spins()[rows])


@pytest.mark.parametrize(("excess", "reached"), [(0.0, True), (1e-9, False)])
def test_a_target_allows_for_rounding_and_no_more(excess, reached):
    problem = ss.Problem.from_ising([0.1, 0.7], {}, offset=0.8 + excess)
    assert 0 < problem.energy([-1, -1]) < 1e-15 + 2 * excess
    result = ss.solve(problem, method="sa", target=0, num_sweeps=20, seed=1)
    assert (result.stop_reason == "target") == reached


@pytest.fixture(scope="module")
def cut():
    """A ring of 40 edges, all of which the best cut takes."""
    ring = ss.Problem.from_ising(np.zeros(40), {(site, (site + 1) % 40): 1.0 for site in range(40)})
    return replace(ring, objective=Objective("cut", -0.5, 20.0))


def test_a_target_may_be_in_the_problems_own_terms(cut):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for target in ({"target_value": 30}, {"target": -20}):
            result = ss.solve(cut, method="sa", num_sweeps=10**9, hot=0.5, cold=0.4, seed=1, **target)
            assert (result.stop_reason, result.settings["target"]) == ("target", -20)
            assert result.value >= 30


def test_a_value_given_as_the_target_is_warned_of_and_stays_an_energy(cut):
    with pytest.warns(AmbiguityWarning, match="target_value=40"):
        assert ss.solve(cut, method="sa", target=40, seed=1).settings["target"] == 40


@pytest.mark.parametrize("targets", [{"target": 1, "target_value": 1}, {"target_value": "1"}, {"target_value": np.nan}])
def test_bad_targets_are_refused(cut, targets):
    with pytest.raises(ss.InputError, match="target_value"):
        ss.solve(cut, **targets)


@pytest.fixture
def runs(monkeypatch):
    """The runs that `sa` is handed."""
    seen, solve = [], SimulatedAnnealing.solve
    monkeypatch.setattr(
        SimulatedAnnealing, "solve", lambda self, model, run: seen.append(run) or solve(self, model, run)
    )
    return seen


def test_a_result_is_started_from_by_label_without_unpacking_it(runs, monkeypatch):
    earlier = ss.solve(random_bqm(9, seed=1, vartype="BINARY"), method="sa", num_sweeps=1, num_reads=300, seed=1)
    later = ss.Problem.from_ising(dict.fromkeys(range(8, 0, -1), 1.0), {})
    wanted = {
        tuple(2 * int(sample[label]) - 1 for label in later.labels): None for sample in earlier.sampleset.samples()
    }
    with monkeypatch.context() as patch:
        patch.setattr(States, "all_spins", None)
        ss.solve(later, method="sa", num_sweeps=1, initial_states=replace(earlier))
    assert sorted(map(tuple, runs[-1].initial_states.all_spins().tolist())) == sorted(wanted)
    with pytest.raises(ss.InputError, match="no value for variable 'x'"):
        ss.solve({"x": 1.0}, {}, initial_states=earlier)


def test_there_are_never_more_threads_than_cores(runs, monkeypatch):
    monkeypatch.setattr(driver, "available_threads", lambda: 2)
    for threads in (1, 192, None):
        assert ss.solve(ONE_HOT, method="sa", num_sweeps=1, threads=threads).num_reads == 128
    assert [run.backend.threads.count for run in runs] == [1, 2, 2]
