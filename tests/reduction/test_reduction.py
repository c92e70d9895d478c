"""`to_quadratic`, against dimod's enumeration and the paper's gadget."""

import itertools
import math

import dimod
import numpy as np
import pytest

import spinscape as ss
from helpers import random_polynomial, spectrum
from spinscape import memory
from spinscape.reduction import quadratize

both_types = pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])


def every_state(size, vartype):
    return np.array(list(itertools.product(sorted(dimod.Vartype[vartype].value), repeat=size)), np.int8)


def energy_table(reduced, size):
    """Every state of a reduced problem and its energy: a row for each state of the first `size` variables."""
    states = every_state(reduced.num_variables, reduced.vartype)
    energies = reduced.to_dimod().energies((states, list(reduced.labels)))
    return states.reshape(2**size, -1, reduced.num_variables), energies.reshape(2**size, -1)


def one_term(degree, weight, vartype):
    return ss.Problem.from_dimod(dimod.BinaryPolynomial({tuple(range(degree)): weight}, vartype))


@both_types
@pytest.mark.parametrize("weight", [2.5, -0.75])
@pytest.mark.parametrize("degree", range(3, 11))
def test_the_best_auxiliaries_give_back_a_term_of_any_degree(degree, weight, vartype):
    problem = one_term(degree, weight, vartype)
    reduced = problem.to_quadratic()
    assert (reduced.degree, reduced.vartype) == (2, vartype)
    assert len(reduced.auxiliaries) <= math.log2(degree)
    expected = weight * every_state(degree, vartype).prod(axis=1)
    np.testing.assert_array_equal(energy_table(reduced, degree)[1].min(axis=1), expected)


@both_types
@pytest.mark.parametrize("seed", range(6))
def test_every_state_of_a_polynomial_keeps_its_energy(seed, vartype):
    polynomial = random_polynomial(7, seed, vartype, degree=6, terms=5)
    problem = ss.Problem.from_dimod(polynomial)
    expected = polynomial.energies((every_state(7, vartype), range(7)))
    np.testing.assert_allclose(energy_table(problem.to_quadratic(), 7)[1].min(axis=1), expected, atol=1e-12)


@both_types
@pytest.mark.parametrize("seed", range(3))
def test_a_method_can_reduce_the_spin_form_and_extend_its_states(seed, vartype):
    problem = ss.Problem.from_dimod(random_polynomial(40, seed, vartype, degree=20, terms=60))
    spins = np.where(np.random.default_rng(seed).random((30, 40)) < np.linspace(0, 1, 30)[:, None], 1, -1)
    reduction = quadratize(problem.model.spin_form())
    extended = ss.Problem(reduction.model).energies(reduction.extend(spins))
    np.testing.assert_allclose(extended, problem.energies(problem.values_of(spins)), atol=1e-9)


@pytest.mark.parametrize("sign", [1, -1])
def test_three_spins_get_the_papers_gadget(sign):
    linear = {0: sign, 1: sign, 2: sign, 3: 2 * sign}
    pairs = {(0, 3): 2, (1, 3): 2, (2, 3): 2, (0, 1): 1, (1, 2): 1, (0, 2): 1}
    assert one_term(3, 1.5 * sign, "SPIN").to_quadratic().to_dimod() == 1.5 * dimod.BQM(linear, pairs, 3, "SPIN")


@pytest.mark.parametrize(
    ("vartype", "degree", "weight", "variable", "meaning", "is_up"),
    [
        ("BINARY", 4, -1, 4, "the product of (0, 1, 2, 3)", lambda n: n == 0),
        ("BINARY", 4, 1, 4, "1 if at least 3 of (0, 1, 2, 3) are 0, and otherwise 0", lambda n: n >= 3),
        ("SPIN", 3, -1, 3, "1 if at least 2 of (0, 1, 2) are -1, and otherwise -1", lambda n: n >= 2),
        ("SPIN", 5, -1, 5, "1 if bit 0 of n // 2 is set", lambda n: n // 2 & 1),
        ("SPIN", 5, 1, 6, "1 if bit 1 of max(n - 1, 0) // 2 is set", lambda n: max(n - 1, 0) // 2 & 2),
    ],
)
def test_an_auxiliary_is_what_it_is_said_to_be(vartype, degree, weight, variable, meaning, is_up):
    reduced = one_term(degree, weight, vartype).to_quadratic()
    auxiliary = reduced.auxiliaries[variable]
    assert (auxiliary.term, auxiliary.weight) == (tuple(range(degree)), weight)
    assert auxiliary.meaning.startswith(meaning)
    for states, energies in zip(*energy_table(reduced, degree), strict=True):
        down = int((states[0, :degree] <= 0).sum())
        assert bool(is_up(down)) in (states[energies == energies.min(), variable] > 0)


@pytest.mark.parametrize(
    ("labels", "added"),
    [
        ((1, 2, 3), 4),
        ((-5, 9, 20), 21),
        (("a", "b", "{c}"), "aux0"),
        (("aux0", "b", "c"), "_aux0"),
        (((0, 1), (0, 2), (1, 1)), "aux0"),
    ],
)
def test_auxiliaries_follow_the_users_labels(labels, added):
    reduced = ss.Problem.from_dimod(dimod.BinaryPolynomial({labels: 1}, "SPIN")).to_quadratic()
    assert list(reduced.labels) == [*labels, added]
    assert list(reduced.auxiliaries) == [added]
    assert reduced.auxiliaries[added].term == labels
    assert labels[0] not in reduced.auxiliaries


@pytest.mark.parametrize("family", ["3r3x", "max3sat"])
def test_the_planted_state_and_the_objective_carry_over(family):
    problem = ss.generate(family, 7, seed=2)
    reduced = problem.to_quadratic()
    assert reduced.objective == problem.objective
    assert reduced.energy(reduced.planted_state) == spectrum(reduced.to_dimod())[0] == problem.ground_energy


def test_a_quadratic_problem_is_left_alone():
    problem = ss.generate("complete", 5, seed=1)
    assert problem.to_quadratic() is problem
    assert problem.auxiliaries == {}


def test_a_term_of_weight_zero_needs_no_auxiliary():
    reduced = ss.Problem.from_dimod(dimod.BinaryPolynomial({"abc": 0, "bcd": 1}, "SPIN")).to_quadratic()
    assert [auxiliary.term for auxiliary in reduced.auxiliaries.values()] == [("b", "c", "d")]


@both_types
@pytest.mark.parametrize("degree", [2, 7])
def test_the_ising_offset_is_dimods(degree, vartype):
    problem = ss.Problem.from_dimod(random_polynomial(12, 1, vartype, degree=degree, terms=30))
    reduced = problem.to_quadratic()
    assert problem.ising_offset == pytest.approx(reduced.to_dimod().spin.offset)
    assert reduced.ising_offset == pytest.approx(problem.ising_offset)


def test_the_ising_offset_of_a_long_chain_is_three_times_its_weights():
    problem = ss.generate("chain3", 200_000, seed=1)
    assert problem.ising_offset == pytest.approx(3 * np.abs(problem.model.terms.weights).sum(), rel=1e-12)


def test_auxiliaries_survive_saving(tmp_path):
    reduced = ss.Problem.from_dimod(random_polynomial(8, 1, "BINARY", degree=6)).to_quadratic()
    reduced.save(tmp_path / "reduced.h5")
    assert dict(ss.load(tmp_path / "reduced.h5").auxiliaries) == dict(reduced.auxiliaries) != {}


def test_a_reduction_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 2**29)
    with pytest.raises(ss.InputError, match="The quadratic form would need about"):
        one_term(4000, 1, "BINARY").to_quadratic()
