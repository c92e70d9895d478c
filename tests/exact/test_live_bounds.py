"""Bounds as a user meets them: in a default run, while it runs, and from `prove`."""

from dataclasses import replace

import dimod
import numpy as np
import pytest

import spinscape as ss
from spinscape import applications
from spinscape.auto.proofs.floor import known_floor
from spinscape.runtime.monitor import Monitor


@pytest.fixture
def every_snapshot(monkeypatch):
    monkeypatch.setattr(Monitor, "snapshot_due", lambda _: True)


def side_by_side(*problems, tie=0.0):
    """One model of independent parts. A tie adds a pair of spins whose coupling dwarfs all the rest."""
    whole = dimod.BinaryQuadraticModel({}, {("a", "b"): tie} if tie else {}, 7.0, "SPIN")
    for number, problem in enumerate(problems):
        model = problem.to_dimod()
        whole.update(model.relabel_variables({site: (number, site) for site in model.variables}, inplace=False))
    return whole


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_planted_tiling_too_wide_to_contract_is_certified(method):
    problem = ss.generate("tile", 32, seed=1)
    result = ss.solve(problem, method=method, seed=1)
    assert (result.certified, result.energy, result.lower_bound) == (True, problem.ground_energy, result.energy)


@pytest.mark.parametrize(("method", "tie"), [("auto", 0), ("exact", 0), ("exact", -1e13)])
def test_the_live_bound_rises_to_the_minimum_and_never_passes_it(method, tie, every_snapshot):
    parts, seen = [ss.generate("tile", size, seed=size) for size in (24, 26)], []
    minimum = 7 + tie + sum(part.ground_energy for part in parts)
    result = ss.solve(side_by_side(*parts, tie=tie), method=method, seed=1, on_progress=seen.append)
    bounds = [progress.lower_bound for progress in seen if progress.lower_bound is not None]
    assert bounds == sorted(bounds)
    assert len(set(bounds)) > 2
    assert minimum - 0.5 < bounds[-1] == result.lower_bound <= minimum
    assert (np.diff(result.bound_trace, axis=0) >= 0).all()
    assert result.bound_trace[0, 1] < result.bound_trace[-1, 1] == result.lower_bound


def test_the_bounds_history_is_saved(tmp_path):
    result = ss.solve(ss.generate("pegasus", 3, seed=1), method="exact", seed=1)
    result.save(tmp_path / "result.h5")
    assert np.array_equal(ss.load_result(tmp_path / "result.h5").bound_trace, result.bound_trace)
    assert replace(result, details={}).bound_trace.tolist() == [[result.trace["seconds"][-1], result.lower_bound]]
    assert replace(result, lower_bound=None).bound_trace.shape == (0, 2)


def test_a_bound_leaves_the_search_as_it_was():
    problem = ss.generate("complete", 150, seed=1)
    bounded, bare = (ss.solve(problem, seed=3, effort="fast", prove=prove) for prove in (True, False))
    assert bounded.lower_bound < bounded.energy
    assert np.array_equal(bounded.states, bare.states)


def test_no_tour_has_a_negative_length():
    problem = applications.travelling_salesman(np.random.default_rng(0).random((14, 2)))
    result = ss.solve(problem, effort="fast", seed=1)
    assert 0 <= result.lower_bound < result.value
    assert ss.solve(problem, method="sa", num_sweeps=5, seed=1).lower_bound is None


def test_a_floor_holds_in_every_state():
    rng = np.random.default_rng(0)
    floored = [
        applications.travelling_salesman(rng.random((4, 4)), penalty=0.01),
        applications.number_partitioning([0.1, 0.2, 0.3, 1e8 / 3, 1e8 / 3]),
        applications.graph_colouring([(0, 1), (1, 2), (0, 2)], 3),
        applications.max_sat([[1, 2, 3], [-1, 2], [-2], [1, -3, 4, 5]]),
    ]
    for problem in floored:
        assert -np.inf < known_floor(problem) <= dimod_minimum(problem)
    assert known_floor(applications.travelling_salesman(-rng.random((4, 4)))) == -np.inf
    maximised = replace(floored[0], model=floored[0].model.negated(), objective=replace(floored[0].objective, scale=-1))
    assert known_floor(maximised) == -np.inf


def dimod_minimum(problem):
    model = problem.to_dimod()
    polynomial = isinstance(model, dimod.BinaryPolynomial)
    return (dimod.ExactPolySolver().sample_poly if polynomial else dimod.ExactSolver().sample)(model).first.energy


def test_prove_mends_and_certifies_a_rough_result():
    problem = ss.generate("tile", 30, seed=2)
    rough = ss.solve(problem, method="sa", num_sweeps=3, seed=1)
    proven = ss.prove(rough, time_limit=None)
    assert rough.energy > proven.energy == problem.ground_energy
    assert proven.certified
    assert ss.prove(proven) is proven


@pytest.mark.parametrize("looks", [0, 10, 150])
def test_a_stopped_proof_loses_neither_the_state_nor_the_bound(looks, stop_after, every_snapshot):
    problem, seen = ss.generate("wishart", 150, alpha=0.2, seed=1), []
    first = ss.solve(problem, effort="fast", seed=1)
    later = ss.prove(first, stop=stop_after(looks), on_progress=seen.append, threads=1)
    assert later.energy <= first.energy
    assert first.lower_bound <= later.lower_bound <= problem.ground_energy
    assert min(progress.lower_bound for progress in seen) >= first.lower_bound


def test_prove_takes_constraints_and_refuses_what_is_no_result():
    bits, model = list(dimod.Binaries("abcd")), dimod.ConstrainedQuadraticModel()
    model.set_objective(-3 * bits[0] - 2 * bits[1] - 4 * bits[2] * bits[3])
    model.add_constraint(sum(bits) <= 2)
    proven = ss.prove(ss.solve(model, method="sa", num_sweeps=2, seed=1), time_limit=None)
    assert (proven.certified, proven.feasible, proven.energy) == (True, True, -5)
    with pytest.raises(ss.InputError, match="takes a Result"):
        ss.prove(proven.problem)
