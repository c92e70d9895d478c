"""Biases and couplings as lists, arrays, SciPy matrices and dictionaries, held against dimod's energies."""

import itertools

import dimod
import numpy as np
import pytest
import scipy.sparse

import spinscape as ss
from helpers import random_bqm, random_polynomial, spectrum

BIASES = [1.0, 0.0, -1.0, 0.25]
UPPER = np.array([[0, -1, 0, 2], [0, 0, 0.5, 0], [0, 0, 0, -3], [0, 0, 0, 0]])
PAIRS = {(0, 1): -1, (0, 3): 2, (1, 2): 0.5, (3, 2): -3}
SPINS = np.array(list(itertools.product([-1, 1], repeat=4)))


@pytest.mark.parametrize(
    "biases",
    [
        BIASES,
        tuple(BIASES),
        np.array(BIASES),
        np.array([BIASES]).T,
        scipy.sparse.csr_array([BIASES]),
        {0: 1, 2: -1, 3: 0.25},
    ],
)
@pytest.mark.parametrize(
    "couplings",
    [
        PAIRS,
        UPPER,
        UPPER.T,
        UPPER + UPPER.T,
        UPPER.tolist(),
        UPPER.astype(np.float16),
        scipy.sparse.coo_matrix(UPPER),
        scipy.sparse.csr_array(UPPER + UPPER.T),
        scipy.sparse.dok_array(UPPER),
    ],
)
def test_every_form_is_the_same_ising_model(biases, couplings):
    expected = dimod.BQM.from_ising(BIASES, PAIRS).energies((SPINS, range(4)))
    np.testing.assert_array_equal(ss.Problem.from_ising(biases, couplings).energies(SPINS), expected)


@pytest.mark.parametrize("couplings", [PAIRS, UPPER, scipy.sparse.csr_array(UPPER)])
def test_solve_takes_them_directly(couplings):
    assert ss.solve(BIASES, couplings, seed=1).energy == spectrum(dimod.BQM.from_ising(BIASES, PAIRS))[0]


def test_a_qubo_matrix_is_taken_as_written():
    matrix = np.random.default_rng(1).integers(-5, 6, (4, 4))
    bits = (SPINS + 1) // 2
    for form in (matrix, matrix.tolist(), scipy.sparse.csc_array(matrix), dict(np.ndenumerate(matrix))):
        np.testing.assert_array_equal(ss.Problem.from_qubo(form, 2).energies(bits), (bits @ matrix * bits).sum(1) + 2)


def test_labels_of_mixed_kinds_are_kept():
    result = ss.solve({"a": 1, (1, 2): -1}, {("a", 7): 2, ((1, 2), "z"): -1}, seed=1)
    assert dict(result.sample) == {"a": -1, 7: 1, (1, 2): 1, "z": 1}


def test_later_changes_to_the_arrays_do_not_reach_the_problem():
    biases, couplings = np.array(BIASES), scipy.sparse.csr_array(UPPER)
    problem = ss.Problem.from_ising(biases, couplings)
    before = problem.energies(SPINS)
    biases[:], couplings.data[:] = 9, 9
    np.testing.assert_array_equal(problem.energies(SPINS), before)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_dimod_models_go_there_and_back(vartype):
    bqm, polynomial = random_bqm(6, 1, vartype), random_polynomial(6, 1, vartype)
    assert ss.Problem.from_dimod(bqm).to_dimod() == bqm
    assert ss.Problem.from_dimod(polynomial).to_dimod() == polynomial


@pytest.mark.parametrize(
    ("biases", "couplings", "cause"),
    [
        ([1, 2], UPPER, "2 biases for a 4 x 4"),
        (BIASES, UPPER + 2 * UPPER.T, "neither symmetric nor triangular"),
        (BIASES, UPPER[:3], "must be square"),
        (BIASES, [[0, 1], [0]], "differ in length"),
        (BIASES, UPPER * np.nan, "NaN"),
        ([np.inf, 0, 0, 0], UPPER, "infinite"),
        (BIASES, UPPER * 1j, "real number"),
        (["1", 0, 0, 0], UPPER, "real number"),
        (UPPER, UPPER, "one number a variable"),
        ({"a": 1}, UPPER, "matches no row"),
        (BIASES, {0: 1}, "tuple of variables"),
        (BIASES, {(0, 1): None}, "real number"),
        (UPPER, None, "from_qubo"),
        (dimod.DiscreteQuadraticModel(), None, "Cannot solve a DiscreteQuadraticModel"),
    ],
)
def test_bad_input_is_named(biases, couplings, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.solve(biases, couplings)
