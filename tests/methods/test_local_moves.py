"""Local fields and group flips, against dimod's energies and enumeration."""

import itertools

import dimod
import numba
import numpy as np
import pytest

import spinscape as ss
from helpers import random_polynomial, spectrum
from spinscape.backends.cpu.dense_matrix import pad_rows
from spinscape.kernels.threads import SERIAL
from spinscape.methods.group_moves import GroupMoves
from spinscape.methods.local_fields import flip, interactions_of, sum_fields
from spinscape.states import States


@numba.njit
def compiled_sum(model, spins, fields):
    sum_fields(model, spins, fields)


@numba.njit
def compiled_flip(model, site, spins, fields):
    flip(model, site, spins, fields)


def autocorrelation(size):
    terms = {}
    for lag in range(1, size):
        for one, other in itertools.product(range(size - lag), repeat=2):
            sites = frozenset({one, one + lag} ^ {other, other + lag})
            terms[sites] = terms.get(sites, 0) + 1
    return dimod.BinaryPolynomial(terms, "SPIN")


@pytest.mark.parametrize(
    ("polynomial", "in_words"),
    [
        (random_polynomial(40, 1, "SPIN", 5, 60), False),
        (random_polynomial(12, 2, "BINARY", 5, 60), False),
        (autocorrelation(24), True),
    ],
)
def test_fields_follow_the_flips(polynomial, in_words):
    problem, rng = ss.Problem.from_dimod(polynomial), np.random.default_rng(0)
    size, model = problem.num_variables, interactions_of(problem.model.spin_form(), SERIAL)
    assert bool(len(model.words[0])) == in_words
    spins, fields = pad_rows(np.array([rng.choice([-1, 1], size), np.zeros(size)]), np.float64)

    def energy():
        values = spins[:size] if polynomial.vartype is dimod.SPIN else spins[:size] > 0
        return polynomial.energy(dict(zip(problem.labels, values.astype(int), strict=True)))

    compiled_sum(model, spins, fields)
    for site in rng.integers(size, size=60):
        expected = energy() - 2 * spins[site] * fields[site]
        compiled_flip(model, site, spins, fields)
        assert energy() == pytest.approx(expected)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_tabu_search_solves_polynomials_as_they_are(vartype):
    polynomial = random_polynomial(12, 3, vartype, 5, 50)
    assert ss.solve(polynomial, method="tabu", seed=1).energy == pytest.approx(spectrum(polynomial)[0])


def test_auto_finds_the_published_least_autocorrelation():
    """Packebusch and Mertens, arXiv:1512.02475."""
    result = ss.solve(autocorrelation(32), prove=False, seed=1)
    assert result.energy == 64
    assert "tabu search" in result.explanation[0]


def test_group_flips_sample_the_boltzmann_distribution():
    rng = np.random.default_rng(0)
    couplings = np.triu(rng.normal(0, 0.2, (5, 5)), 1)
    couplings[0, 3], couplings[1, 3] = 1.2, -1
    problem = ss.Problem.from_ising(rng.normal(0, 0.3, 5), couplings)
    every = np.array(list(itertools.product([-1, 1], repeat=5)))
    weights = np.exp(-problem.to_dimod().energies((every, range(5))) / 1.5)
    mover, expected = GroupMoves(problem.model, SERIAL), 4000 * weights / weights.sum()
    mover.load(States.random(4000, 5, rng), 1)
    mover.sweep(np.full(40, 1.5))
    seen = np.bincount((mover.states().all_spins() > 0) @ 2 ** np.arange(5)[::-1], minlength=32)
    # Chi-squared with 31 degrees of freedom passes 70 once in ten thousand times.
    assert ((seen - expected) ** 2 / expected).sum() < 70


def test_a_pair_that_no_single_flip_can_part_turns_together():
    model = ss.Problem.from_ising([1, 1, 0], {(0, 1): -1e6, (1, 2): 0.5}).model
    mover = GroupMoves(model, SERIAL)
    mover.load(States.from_spins(np.array([1, 1, -1])), 1)
    mover.sweep(np.zeros(2))
    assert mover.spins(0).tolist() == [-1, -1, 1]


@pytest.mark.parametrize("density", [1, 0.02])
def test_auto_beats_single_flips_on_heavy_tails(density):
    rng = np.random.default_rng(0)
    couplings = np.triu(rng.standard_cauchy((400, 400)) ** 2 * rng.choice([-1, 1], (400, 400)), 1)
    problem = ss.Problem.from_ising(np.zeros(400), couplings * (rng.random((400, 400)) < density))
    result = ss.solve(problem, effort="fast", prove=False, presolve=False, seed=1)
    assert "annealing by groups" in result.explanation[0]
    assert result.energy < ss.solve(problem, method="sa", seed=1).energy
