"""Planted problems and chains, against enumeration and the paper's equations."""

import itertools
from collections import Counter

import numpy as np
import pytest
import scipy.stats

import spinscape as ss
from helpers import spectrum


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("family", "size", "options"),
    [
        ("tile", 4, {}),
        ("tile", 4, {"p1": 0.25, "p2": 0.25, "p3": 0.25}),
        ("wishart", 3, {}),
        ("wishart", 12, {"alpha": 0.2}),
        ("wishart", 12, {"alpha": 30}),
        ("3r3x", 4, {}),
        ("3r3x", 11, {}),
        ("max3sat", 3, {}),
        ("max3sat", 11, {}),
    ],
)
def test_the_planted_state_is_a_ground_state(family, size, options, seed):
    problem = ss.generate(family, size, seed=seed, **options)
    model = problem.to_dimod()
    assert spectrum(model)[0] == pytest.approx(problem.ground_energy, rel=1e-12)
    assert model.energy(dict(enumerate(problem.planted_state))) == pytest.approx(problem.ground_energy, rel=1e-12)


@pytest.mark.parametrize(("family", "size"), [("tile", 40), ("wishart", 700), ("3r3x", 1000), ("max3sat", 1000)])
def test_the_planted_state_is_hidden_by_a_gauge(family, size):
    problem = ss.generate(family, size, seed=1)
    assert problem.energy(problem.planted_state) == pytest.approx(problem.ground_energy, rel=1e-12)
    assert abs(problem.planted_state.mean()) < 0.15


def ground_states_of_each_tile(problem, side):
    bqm, planted = problem.to_dimod(), problem.planted_state
    states = np.array([(1, *rest) for rest in itertools.product((1, -1), repeat=3)])
    for row, column in itertools.product(range(side), repeat=2):
        if (row + column) % 2 == 0:
            corners = [
                (row + down) % side * side + (column + right) % side for down, right in [(0, 0), (0, 1), (1, 1), (1, 0)]
            ]
            bonds = np.array([bqm.quadratic[pair] for pair in zip(corners, np.roll(corners, -1), strict=True)])
            energies = (states * np.roll(states, -1, axis=1)) @ bonds
            assert (planted[corners] * np.roll(planted[corners], -1)) @ bonds == energies.min()
            yield int((energies == energies.min()).sum())


def test_a_tile_of_type_i_has_i_ground_states():
    problem = ss.generate("tile", 40, seed=1, p1=0.1, p2=0.2, p3=0.3)
    found = Counter(ground_states_of_each_tile(problem, 40))
    assert scipy.stats.chisquare([found[kind] for kind in (1, 2, 3, 4)], [80, 160, 240, 320]).pvalue > 1e-3


@pytest.mark.parametrize("p2", [0, 0.2, 0.8, 1])
def test_tile_energies_are_on_the_papers_scale(p2):
    problem = ss.generate("tile", 100, seed=1, p2=p2)
    assert problem.ising_offset == 0
    assert problem.ground_energy / 100**2 == pytest.approx(-(1 + p2), abs=0.02)


@pytest.mark.parametrize("alpha", [0.2, 0.7])
def test_wishart_couplings_are_the_papers(alpha):
    size, equations = 300, round(300 * alpha)
    problem = ss.generate("wishart", size, seed=1, alpha=alpha)
    planted = problem.planted_state
    # WW'/N has the planted state in its kernel, which fixes the diagonal that the problem leaves out.
    products = problem.model.couplings.matrix().toarray()
    products -= np.diag(products @ planted * planted)
    eigenvalues = np.linalg.eigvalsh(products)
    assert eigenvalues[0] > -1e-9
    assert (eigenvalues > 1e-9).sum() == equations
    assert problem.ground_energy == pytest.approx(-products.trace() / 2)
    assert problem.ground_energy == pytest.approx(-equations / 2, rel=0.03)


@pytest.mark.parametrize("size", [4, 5, 6, 7, 500])
def test_3r3x_is_regular_with_no_equation_twice(size):
    for seed in range(40 if size < 10 else 2):
        terms = ss.generate("3r3x", size, seed=seed).model.terms
        equations = {frozenset(row) for row in terms.sites.reshape(-1, 3).tolist()}
        assert len(equations) == size
        assert set(map(len, equations)) == {3}
        assert set(np.bincount(terms.sites)) == {3}
        assert set(np.abs(terms.weights)) == {1}


def test_3r3x_on_the_papers_scale_has_twice_the_spins_and_four_times_the_energy():
    problem = ss.generate("3r3x", 6, seed=1)
    reduced = problem.to_quadratic().to_dimod()
    reduced.offset = 0
    assert len(reduced) == 12
    assert spectrum(reduced)[0] == problem.ground_energy - problem.ising_offset == -24


def test_the_three_body_chain_is_the_papers():
    size = 3000
    monomials = dict(ss.generate("chain3", size, seed=1).to_dimod())
    for degree in (1, 2, 3):
        weights = [monomials.pop(frozenset(range(first, first + degree))) for first in range(size - degree + 1)]
        assert scipy.stats.kstest(weights, "norm").pvalue > 1e-3
    assert not monomials


def test_the_three_body_chain_is_on_the_papers_scale():
    problem = ss.generate("chain3", 20_000, seed=1)
    energy = ss.solve(problem, method="sa", num_sweeps=200, num_reads=64, seed=1).energy
    assert energy / 20_000 == pytest.approx(-1.59, rel=0.03)
    assert (energy - problem.ising_offset) / 20_000 == pytest.approx(-3.98, rel=0.02)


def test_the_max3sat_chain_is_the_papers_with_its_weights_negated():
    problem = ss.generate("max3sat", 10, seed=1)
    weights = 8 * np.abs(problem.model.terms.weights)
    states = np.array(list(itertools.product((-1, 1), repeat=10)))
    factors = 1 + states * problem.planted_state
    papers = (factors[:, :-2] * factors[:, 1:-1] * factors[:, 2:]) @ weights / 8
    np.testing.assert_array_equal(problem.energies(states), -papers)
    assert problem.objective.value(problem.ground_energy) == papers.max()


def test_the_max3sat_chain_is_on_the_papers_scale():
    problem = ss.generate("max3sat", 200_000, seed=1)
    assert scipy.stats.kstest(8 * np.abs(problem.model.terms.weights), "uniform").pvalue > 1e-3
    assert (problem.ground_energy - problem.ising_offset) / 200_000 == pytest.approx(-0.625, rel=0.005)
