"""The ideal quantum annealer, against dense matrices and the exactly solved ring."""

from functools import reduce

import dimod
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import spinscape as ss
from helpers import random_bqm, random_polynomial
from spinscape.analysis import annealing_spectrum, annealing_success


def ring(size, coupling=-1.0):
    return ss.Problem.from_ising(np.zeros(size), {(site, (site + 1) % size): coupling for site in range(size)})


def operators(problem):
    size = problem.num_variables
    states = np.arange(2**size)
    spins = (2 * (states[:, None] >> np.arange(size) & 1) - 1).astype(np.int8)
    flips = reduce(np.add, (np.eye(2**size)[states ^ 1 << site] for site in range(size)))
    return -flips, np.diag(problem.energies(problem.values_of(spins)))


def penalised():
    model = random_bqm(9, seed=4, vartype="BINARY")
    model.add_linear_equality_constraint([(label, 1) for label in model.variables], 200, -3)
    return model


PROBLEMS = {
    "one spin": ss.Problem.from_ising([0.5], {}),
    "pair": ss.Problem.from_ising([0, 0], {(0, 1): 1}),
    "glass": random_bqm(9, seed=1),
    "qubo": random_bqm(6, seed=2, vartype="BINARY"),
    "no fields": random_bqm(10, seed=3, fields=False),
    "frustrated ring": ring(5, 1.0),
    "cut as a qubo": dimod.BQM.from_ising({}, {(0, 1): 1, (1, 2): 1, (0, 2): 1, (2, 3): 0.3}).change_vartype(
        "BINARY", False
    ),
    "polynomial": random_polynomial(9, seed=5, vartype="BINARY"),
    "free spins": ss.Problem.from_ising([1.0] * 9, {}),
    "penalties": penalised(),
}
PROBLEMS = {
    name: each if isinstance(each, ss.Problem) else ss.Problem.from_dimod(each) for name, each in PROBLEMS.items()
}


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_the_levels_are_those_of_the_dense_matrix(problem):
    points, (driver, final) = [0.9, 0, 0.3, 1], operators(problem)
    expected = [np.linalg.eigvalsh((1 - s) * driver + s * final)[:6] for s in points]
    np.testing.assert_allclose(annealing_spectrum(problem, points, levels=6).energies, expected, atol=1e-7)


@pytest.mark.parametrize("size", [6, 11, 16])
def test_the_gap_of_a_ring_is_within_the_even_sector(size):
    """Two fermions of momenta ±π/n (Dziarmaga, Phys. Rev. Lett. 95, 245701). The odd level closes in on the ground."""
    spectrum = annealing_spectrum(ring(size), [0.3, 0.8], levels=2)
    expected = 4 * np.abs(1 - spectrum.s - spectrum.s * np.exp(1j * np.pi / size))
    np.testing.assert_allclose(spectrum.gaps, expected, atol=1e-5)
    assert np.diff(spectrum.energies[1])[0] < 1e-3
    assert spectrum.reachable[0].tolist() == [True, False]
    if size < 16:
        assert (spectrum.minimum_gap, spectrum.minimum_at) == pytest.approx((4 * np.sin(np.pi / 2 / size), 0.5))


def test_the_gap_passes_over_the_levels_that_end_in_ground_states():
    problem = ss.Problem.from_ising([1, 1, 1, 0.3], {(0, 1): 1, (1, 2): 1, (0, 2): 1})
    driver, final = operators(problem)
    assert (np.diag(final) < final.min() + 1e-9).sum() == 3
    gaps = [np.ptp(np.linalg.eigvalsh((1 - s) * driver + s * final)[:4]) for s in np.linspace(0, 1, 2001)]
    assert annealing_spectrum(problem).minimum_gap == pytest.approx(min(gaps), rel=1e-3)
    assert np.isnan(annealing_spectrum(ss.Problem.from_ising([0, 0], {})).minimum_gap)


def test_a_dip_far_narrower_than_the_grid_is_found():
    """A ring with a spin hanging from each: its wide false valley crosses the true one late in the anneal."""
    couplings = {(site, (site + 1) % 3): -1 for site in range(3)} | {(site, site + 3): -1 for site in range(3)}
    problem = ss.Problem.from_ising([-0.95] * 3 + [1.0] * 3, couplings)
    spectrum, (driver, final) = annealing_spectrum(problem), operators(problem)
    around = spectrum.minimum_at + np.array([-1e-4, 0, 1e-4])
    before, least, after = (np.diff(np.linalg.eigvalsh((1 - s) * driver + s * final))[0] for s in around)
    assert before > least < after
    assert spectrum.minimum_gap == pytest.approx(least, rel=1e-5) == spectrum.gaps.min()
    assert least < np.sort(spectrum.gaps)[1] / 10


@pytest.mark.parametrize("name", ["one spin", "pair", "qubo", "frustrated ring", "cut as a qubo"])
def test_the_success_probability_solves_the_schroedinger_equation(name):
    (driver, final), times = operators(PROBLEMS[name]), [0.5, 4, 15]
    start, ground = np.full(len(driver), len(driver) ** -0.5, complex), np.diag(final) < np.diag(final).min() + 1e-9

    def success(time):
        ended = solve_ivp(
            lambda s, state: -1j * time * ((1 - s) * driver + s * final) @ state, (0, 1), start, rtol=1e-7
        )
        return np.sum(np.abs(ended.y[ground, -1]) ** 2)

    found = annealing_success(PROBLEMS[name], times)
    np.testing.assert_allclose(found.table["probability"], [*map(success, times)], atol=2e-3)
    assert found.guess == ground.mean()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: annealing_spectrum(ring(40)), r"2\^40 amplitudes.*sqa"),
        (lambda: annealing_spectrum(ring(4), s=[1.5]), "from 0 to 1"),
        (lambda: annealing_spectrum(ring(4), levels=0), "levels"),
        (lambda: annealing_success(ring(4), [-1]), "below 0"),
        (lambda: annealing_success(ring(12), [1e9]), "minutes.*sqa"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ss.InputError, match=message):
        call()
