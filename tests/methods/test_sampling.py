"""The manual's recipe for Boltzmann samples, against enumeration and exact results."""

import itertools

import dimod
import numpy as np
import pytest
import scipy.stats

import spinscape as ss
from helpers import random_polynomial


def ferromagnet(pairs, field=0.0):
    sites = sorted({site for pair in pairs for site in pair})
    return {(site,): field for site in sites} | dict.fromkeys(pairs, -1.0)


def ring(size):
    return [(site, (site + 1) % size) for site in range(size)]


def complete(size):
    return list(itertools.combinations(range(size), 2))


def spins(terms):
    return dimod.BinaryPolynomial(terms, "SPIN")


def samples(model, temperature, reads, **options):
    return ss.solve(model, method="sa", hot=temperature, cold=temperature, descend=False, num_reads=reads, **options)


def assert_follows(counts, weights):
    """Pearson's test, with the rare outcomes pooled."""
    expected = counts.sum() * weights / weights.sum()
    rare = expected < 10
    excess = np.square(counts - expected)[~rare] / expected[~rare]
    pooled = (counts[rare].sum() - expected[rare].sum()) ** 2 / max(expected[rare].sum(), 10)
    assert excess.sum() + pooled < scipy.stats.chi2.isf(1e-4, len(excess))


def assert_boltzmann(result, model, temperature):
    exact = dimod.ExactPolySolver().sample_poly(model)
    columns = [exact.variables.index(label) for label in result.problem.labels]
    digits = 2 ** np.arange(len(columns))
    counts = np.bincount((result.states > 0) @ digits, minlength=len(exact))
    energies = exact.record.energy
    assert_follows(
        counts[(exact.record.sample[:, columns] > 0) @ digits], np.exp((energies.min() - energies) / temperature)
    )


MODELS = {
    "triangle": (spins(ferromagnet(ring(3))), 1.0),
    "ring": (spins(ferromagnet(ring(6))), 1.5),
    "ring in a faint field": (spins(ferromagnet(ring(4), 1e-3)), 1.0),
    "free spin": (spins({(0,): 0.0, (1,): 0.5}), 1.0),
    "complete in a field": (spins(ferromagnet(complete(8), 0.1)), 1.0),
    "triples": (spins(ferromagnet([(0, 1, 2), (1, 2, 3), (2, 3, 4)])), 1.0),
    "products of bits": (random_polynomial(6, seed=1, vartype="BINARY"), 1.0),
    "one faint weight among strong ones": (spins(ferromagnet(ring(7), -3000.3) | {(7,): 0.01}), 0.02),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("start", ["default", "given"])
def test_samples_follow_the_boltzmann_distribution(name, start):
    model, temperature = MODELS[name]
    options = {}
    if start == "given":
        options = {"initial_states": dict.fromkeys(model.variables, 1), "num_sweeps": 230}
    assert_boltzmann(samples(model, temperature, 6400, seed=1, **options), model, temperature)


def test_wells_that_no_move_joins_get_their_weights():
    second = [(first + 5, other + 5) for first, other in complete(5)]
    model = spins(ferromagnet(complete(5), 0.05) | ferromagnet(second, -0.02))
    assert_boltzmann(samples(model, 0.5, 3200, seed=1), model, 0.5)


def test_a_dense_ferromagnet_in_a_field_has_the_exact_magnetisation():
    size, field, temperature = 140, 0.2, 70.0
    result = samples(
        ss.Problem.from_ising([field] * size, dict.fromkeys(complete(size), -1.0)),
        temperature,
        640,
        seed=1,
        num_sweeps=110,
    )
    ups = np.arange(size + 1)
    total = 2 * ups - size
    weights = scipy.stats.binom.pmf(ups, size, 0.5) * np.exp((total**2 / 2 - field * total) / temperature)
    assert_follows(np.bincount((result.states > 0).sum(axis=1), minlength=size + 1), weights)


@pytest.mark.parametrize("cost", [8.0, 10.0])
def test_rare_excitations_have_their_frequency(cost):
    problem = ss.Problem.from_ising(np.full(4000, cost / 2), {})
    excited = np.count_nonzero(samples(problem, 1.0, 2560, seed=1, num_sweeps=1).states > 0)
    expected = 4000 * 2560 / (1 + np.exp(cost))
    assert abs(excited - expected) < 4 * expected**0.5


def test_no_better_state_is_put_among_the_samples():
    problem = ss.Problem.from_ising(np.ones(60), {})
    result = samples(problem, 100.0, 4, seed=1, initial_states=[-np.ones(60)], num_sweeps=20, time_limit=3600)
    assert result.energy > -40


def test_samples_depend_on_neither_threads_nor_watching():
    problem = ss.generate("pegasus", 2, seed=1, couplings="gaussian")
    alone = samples(problem, 2.0, 200, seed=1, num_sweeps=120, threads=1)
    watched = samples(problem, 2.0, 200, seed=1, num_sweeps=120, threads=2, on_progress=lambda _: None)
    np.testing.assert_array_equal(alone.states, watched.states)
