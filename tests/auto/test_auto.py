"""`auto`: what it chooses, what it finds, and what it is blind to."""

from dataclasses import replace

import dimod
import numpy as np
import pytest

import spinscape as ss
from auto.minima import assert_local_minima
from helpers import DATA, needs_data, random_bqm, spectrum
from spinscape.auto import tuning

SEARCH = {"prove": False, "seed": 1}


def told(result):
    return " ".join(result.explanation)


@pytest.mark.parametrize(
    ("family", "size", "options"), [("tile", 40, {"p2": 0.8}), ("3r3x", 40, {}), ("wishart", 60, {"alpha": 1.0})]
)
def test_the_search_reaches_planted_ground_states(family, size, options):
    problem = ss.generate(family, size, seed=2, **options)
    assert ss.solve(problem, **SEARCH).gap == 0


@needs_data
def test_g22_reaches_its_best_known_cut_with_no_options():
    assert ss.solve(DATA / "gset" / "G22.txt", seed=1).value == 13359


@pytest.mark.parametrize(
    ("family", "size"), [("complete", 18), ("chain3", 20_000), ("max3sat", 20_000), ("chimera", 4)]
)
def test_small_problems_and_chains_come_back_certified(family, size):
    result = ss.solve(ss.generate(family, size, seed=1))
    assert result.certified
    assert result.lower_bound == pytest.approx(result.energy)


def test_a_hard_problem_gets_a_bound_and_no_certificate():
    problem = ss.generate("wishart", 200, alpha=0.2, seed=1)
    result = ss.solve(problem, seed=1, effort="fast")
    assert not result.certified
    assert result.lower_bound <= problem.ground_energy < result.energy


def test_reaching_the_bound_is_a_proof():
    lattice = ss.generate("lattice", 10, dimension=3, couplings="pm1", seed=1).to_dimod()
    ferromagnet = dimod.BQM({}, dict.fromkeys(lattice.quadratic, -1.0), 0, "SPIN")
    result = ss.solve(ferromagnet, seed=1)
    assert (result.energy, result.certified) == (-ferromagnet.num_interactions, True)


def test_rows_are_varied_low_states():
    result = ss.solve(ss.generate("pegasus", 6, seed=1), num_reads=50, distinct=True, seed=1)
    assert len(result.sampleset) == 50
    assert result.energies[-1] - result.energy < 0.01 * abs(result.energy)


def test_it_measures_whether_merging_helps():
    assert "gained much" in told(ss.solve(ss.generate("tile", 60, p2=0.8, seed=1), **SEARCH))
    assert "gained little" in told(ss.solve(ss.generate("3r3x", 300, seed=1), **SEARCH))


def test_cubic_gadgets_are_undone():
    result = ss.solve(ss.generate("3r3x", 400, seed=1).to_quadratic(), effort="fast", **SEARCH)
    assert "Presolve removed 400 of 800" in told(result)


def test_more_effort_does_more_work_and_finds_lower_states():
    problem = ss.generate("3r3x", 600, seed=1)
    fast, balanced = (ss.solve(problem, effort=effort, **SEARCH) for effort in ("fast", "balanced"))
    assert fast.updates < balanced.updates
    assert fast.energy > balanced.energy


def test_every_choice_can_be_overridden():
    problem = ss.generate("tile", 50, p2=0.8, seed=1)
    chosen = {"num_sweeps": 20, "num_rounds": 3, "hot": 1.5, "cold": 0.25, "presolve": False, "resample": "never"}
    merged, unmerged = (ss.solve(problem, merge=merge, **chosen, **SEARCH) for merge in (True, False))
    assert "3 rounds (60 sweeps), from T = 1.5 to 0.25" in told(unmerged)
    assert merged.energy < unmerged.energy


def test_a_warm_start_is_improved():
    problem = ss.generate("tile", 60, p2=0.8, seed=1)
    start = ss.solve(problem, method="sa", num_sweeps=300, merge=True, seed=1)
    assert ss.solve(problem, initial_states=start, effort="fast", **SEARCH).energy < start.energy


class TestPatches:
    @pytest.fixture(autouse=True)
    def small_patches(self, monkeypatch):
        monkeypatch.setattr(tuning, "PATCH_NONZEROS", 4000)

    def test_a_local_model_reaches_its_planted_state(self):
        problem = ss.generate("tile", 70, p2=0.2, seed=1)
        first, second = (ss.solve(problem, threads=threads, num_reads=70, **SEARCH) for threads in (1, 2))
        assert "overlapping patches" in told(first)
        assert first.gap < 0.002
        assert len(first.sampleset) == 70
        np.testing.assert_array_equal(first.states, second.states)

    @pytest.mark.parametrize("archived", [10**6, 10])
    def test_rows_are_local_minima_close_to_the_best(self, monkeypatch, archived):
        monkeypatch.setattr(tuning, "LARGEST_ARCHIVED", archived)
        problem = ss.generate("lattice", 70, couplings="gaussian", seed=1)
        result = ss.solve(problem, num_reads=20, effort="fast", **SEARCH)
        assert "overlapping patches" in told(result)
        assert len(result.sampleset) > 15
        assert result.energies[-1] - result.energy < 1e-3 * abs(result.energy)
        assert_local_minima(result)

    def test_a_random_graph_is_solved_whole(self):
        rng = np.random.default_rng(1)
        pairs = {(int(i), int(j)): 1.0 for i, j in rng.integers(2000, size=(10_000, 2)) if i < j}
        pairs |= {(int(i), int(j)): -1.0 for i, j in rng.integers(2000, size=(10_000, 2)) if i < j}
        assert "patches" not in told(ss.solve({}, pairs, effort="fast", **SEARCH))

    def test_progress_is_of_the_whole_model(self):
        problem, seen = ss.generate("zephyr", 6, seed=1), []
        ss.solve(problem, on_progress=seen.append, effort="fast", **SEARCH)
        states = np.array([progress.state for progress in seen])
        np.testing.assert_allclose([progress.energy for progress in seen], problem.energies(states), rtol=1e-12)


@pytest.mark.parametrize("method", ["auto", "sa", "pa", "sb", "tabu", "relax"])
@pytest.mark.parametrize("seed", range(3))
def test_gauge_relabelling_and_scale_change_nothing(method, seed):
    model, rng = random_bqm(11, seed), np.random.default_rng(seed)
    lowest = spectrum(model)[0]
    changed = model.copy()
    for variable in np.flatnonzero(rng.random(11) < 0.5):
        changed.flip_variable(variable)
    changed.scale(37.5)
    shuffled = dimod.BQM({f"v{variable}": 0.0 for variable in rng.permutation(11)}, {}, 0, "SPIN")
    shuffled.update(changed.relabel_variables({variable: f"v{variable}" for variable in range(11)}, inplace=False))
    options = SEARCH if method == "auto" else {"method": method, "seed": 1}
    assert ss.solve(shuffled, **options).energy == pytest.approx(37.5 * lowest)


@pytest.mark.parametrize("options", [{"method": "sa", "num_sweeps": 30}, {"prove": False, "effort": "fast"}])
def test_scaling_by_a_power_of_two_gives_the_very_same_states(options):
    problem = ss.generate("pegasus", 4, seed=1, couplings="gaussian")
    model = problem.model
    couplings = replace(model.couplings, weights=1024 * model.couplings.weights)
    scaled = ss.Problem(replace(model, linear=1024 * model.linear, couplings=couplings))
    np.testing.assert_array_equal(*(ss.solve(each, seed=1, **options).states for each in (problem, scaled)))
