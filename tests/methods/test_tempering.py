"""Parallel tempering: its samples at every temperature against enumeration, and each of its moves alone."""

import dimod
import numpy as np
import pytest
import scipy.sparse.csgraph
import scipy.stats

import spinscape as ss
from helpers import random_bqm, random_polynomial
from methods.test_sampling import assert_follows, complete, ferromagnet, ring, spins
from spinscape.backends.cpu.annealer import LaneAnnealer
from spinscape.backends.sweep_plan import plan_sweeps
from spinscape.energy import energies
from spinscape.kernels.threads import SERIAL
from spinscape.methods.tempering.cluster_moves import ClusterMoves
from spinscape.states import States

SECOND_CLIQUE = [(first + 4, other + 4) for first, other in complete(4)]
MODELS = {
    "frustrated ring": spins(ferromagnet(ring(8)) | {(0, 1): 1.0}),
    "ring in a field": spins(ferromagnet(ring(7), 0.2)),
    "dense": spins(dict(zip(complete(7), np.random.default_rng(1).normal(0, 0.6, 21), strict=True)) | {(0,): 0.3}),
    "triples": spins(ferromagnet([(0, 1, 2), (1, 2, 3), (2, 3, 4), (4, 5, 6)], 0.1)),
    "quadruples without fields": spins(ferromagnet([(0, 1, 2, 3), (2, 3, 4, 5), (5, 6)])),
    "products of bits": random_polynomial(6, seed=1, vartype="BINARY"),
    # At the lowest temperature, only exchanges take a clique from one well to the other.
    "four wells": spins(ferromagnet(complete(4), 0.05) | ferromagnet(SECOND_CLIQUE, -0.02)),
}


def samples(model, **options):
    return ss.solve(model, method="pt", descend=False, seed=1, **options)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("cluster_moves", [True, False])
def test_samples_at_every_temperature_follow_the_boltzmann_distribution(name, cluster_moves):
    model = MODELS[name]
    start = dict.fromkeys(model.variables, 1)
    options = {"cold": 0.5, "hot": 4, "num_temperatures": 5, "num_sweeps": 330, "initial_states": start}
    result = samples(model, num_reads=3000, cluster_moves=cluster_moves, **options)
    exact = dimod.ExactPolySolver().sample_poly(model)
    digits, levels = 2 ** np.arange(len(start)), exact.record.energy
    codes = (exact.record.sample[:, [exact.variables.index(label) for label in result.problem.labels]] > 0) @ digits
    details = result.details
    for temperature, states, scores in zip(details["temperatures"], details["spins"], details["energies"], strict=True):
        drawn = (states > 0) @ digits
        assert_follows(np.bincount(drawn, minlength=len(exact))[codes], np.exp((levels.min() - levels) / temperature))
        np.testing.assert_allclose(scores, levels[np.argsort(codes)][drawn], atol=1e-12)
    assert details["temperatures"][[0, -1]].tolist() == [0.5, 4]
    assert sorted((result.states > 0) @ digits) == sorted((details["spins"][0] > 0) @ digits)


def test_a_dense_ferromagnet_has_the_exact_magnetisation_on_both_sides_of_its_transition():
    size, field = 40, 0.1
    problem = ss.Problem.from_ising([field] * size, dict.fromkeys(complete(size), -1.0))
    details = samples(problem, cold=20, num_reads=400, num_sweeps=200).details
    assert details["temperatures"][-1] > size
    ups = np.arange(size + 1)
    total = 2 * ups - size
    for temperature, states in zip(details["temperatures"], details["spins"], strict=True):
        weights = scipy.stats.binom.pmf(ups, size, 0.5) * np.exp((total**2 / 2 - field * total) / temperature)
        assert_follows(np.bincount((states > 0).sum(axis=1), minlength=size + 1), weights)


@pytest.mark.parametrize("field", [0.0, 0.3])
def test_a_cluster_move_flips_one_whole_cluster_in_both_replicas_and_keeps_their_total_energy(field):
    rng, size = np.random.default_rng(1), 200
    couplings = np.triu(rng.normal(size=(size, size)) * (rng.random((size, size)) < 0.02), 1)
    model = ss.Problem.from_ising(np.full(size, field), couplings).model
    states, taking_part = States.random(128, size, rng), np.arange(64) % 4 > 0
    before, old = states.all_spins(), energies(model, states)
    ClusterMoves(model, taking_part, SERIAL).make(states.words, 1)
    flipped, new = states.all_spins() != before, energies(model, states)
    np.testing.assert_allclose(new[:64] + new[64:], old[:64] + old[64:], atol=1e-9)
    np.testing.assert_array_equal(flipped[:64], flipped[64:])
    np.testing.assert_array_equal(flipped[:64].any(axis=1), taking_part)
    for cluster in flipped[:64][taking_part]:
        assert scipy.sparse.csgraph.connected_components(couplings[cluster][:, cluster], directed=False)[0] == 1


def test_each_lane_of_a_search_has_its_own_temperature():
    model, temperatures = ss.Problem.from_ising(np.ones(4000), {}).model, np.linspace(0.5, 4, 64)
    chains = LaneAnnealer(model, plan_sweeps(model), States(np.zeros((1, 4000), np.uint64), 64), 1, SERIAL)
    chains.sweep_lanes(temperatures, 1)
    np.testing.assert_allclose((chains.states().all_spins() > 0).mean(axis=1), np.exp(-2 / temperatures), atol=0.03)


def test_the_ladder_evens_out_its_exchanges():
    problem, options = ss.generate("pegasus", 3, seed=1), {"cold": 0.03, "hot": 3, "num_temperatures": 32}
    fixed, moved = (
        ss.solve(problem, method="pt", num_sweeps=4000, spacing=spacing, seed=1, **options).details
        for spacing in ("geometric", "auto")
    )
    np.testing.assert_allclose(fixed["temperatures"], np.geomspace(0.03, 3, 32))
    assert np.ptp(moved["exchange_rates"]) < np.ptp(fixed["exchange_rates"]) / 2
    assert moved["exchange_rates"].min() > fixed["exchange_rates"].min()


def test_samples_depend_on_neither_threads_nor_watching_and_survive_a_file(tmp_path):
    model = random_bqm(30, seed=1)
    alone = samples(model, num_reads=50, num_sweeps=125, threads=1)
    samples(model, num_reads=50, num_sweeps=125, threads=2, on_progress=lambda _: None).save(tmp_path / "samples.h5")
    np.testing.assert_array_equal(ss.load_result(tmp_path / "samples.h5").details["spins"], alone.details["spins"])


def test_a_ladder_upside_down_is_refused():
    with pytest.raises(ss.InputError, match="cold"):
        samples(random_bqm(4, seed=1), cold=2, hot=1)
