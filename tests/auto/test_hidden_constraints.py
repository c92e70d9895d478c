"""Constraints inside penalty QUBOs. dimod writes the penalties, and enumeration or HiGHS knows the answers."""

import dimod
import networkx as nx
import numpy as np
import pytest
import scipy.optimize

import spinscape as ss
from spinscape.energy import energy
from spinscape.reduction.recovery.independence import recover_independent_set
from spinscape.reduction.recovery.rows import recover_rows
from spinscape.reduction.recovery.signs import has_row_triangles


def disguised(bqm, seed):
    """The same energies, with the variables shuffled and half of them negated."""
    rng, spins = np.random.default_rng(seed), bqm.change_vartype("SPIN", inplace=False)
    for variable in spins.variables:
        if rng.random() < 0.5:
            spins.flip_variable(variable)
    order = [spins.variables[index] for index in rng.permutation(len(spins.variables))]
    fields, couplings, offset = spins.to_numpy_vectors(order)
    return ss.Problem.from_dimod(dimod.BinaryQuadraticModel.from_numpy_vectors(fields, couplings, offset, "SPIN"))


def with_sums(costs, groups, total=1, strength=1000):
    bqm = dimod.BinaryQuadraticModel(np.ravel(costs), {}, 0, "BINARY")
    for group in groups:
        bqm.add_linear_equality_constraint([(int(bit), 1) for bit in group], strength, -total)
    return bqm


def best_by_highs(costs, matrix, lower, upper):
    rows = scipy.optimize.LinearConstraint(matrix, lower, upper)
    return scipy.optimize.milp(costs, constraints=rows, integrality=1, bounds=(0, 1)).fun


def assignment(rng):
    costs, bits = rng.integers(1, 100, (9, 9)), np.arange(81).reshape(9, 9)
    return with_sums(costs, [*bits, *bits.T]), costs[scipy.optimize.linear_sum_assignment(costs)].sum(), "18 one-hot"


def selection(rng):
    costs = rng.integers(1, 100, 60)
    return with_sums(costs, [range(60)], 7), np.sort(costs)[:7].sum(), "1 cardinality constraint"


def partition(rng):
    """Rows that overlap at random."""
    matrix = np.hstack([np.eye(20), rng.permuted(np.tile(np.arange(20)[:, None] < 3, 150), axis=0)])
    costs = rng.integers(10, 40, 170)
    return with_sums(costs, map(np.flatnonzero, matrix)), best_by_highs(costs, matrix, 1, 1), "20 one-hot"


def knapsacks(rng):
    weights, profits = rng.integers(1, 60, (2, 30)), rng.integers(1, 100, 30)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.BinaryQuadraticModel(-profits, {}, 0, "BINARY"))
    for row in weights:
        cqm.add_constraint(dimod.BinaryQuadraticModel(row, {}, 0, "BINARY") <= 300)
    return dimod.cqm_to_bqm(cqm)[0], best_by_highs(-profits, weights, 0, 300), "2 knapsack constraints, with 18 slack"


def independent_set(rng):
    graph, worth = nx.gnp_random_graph(70, 0.2, int(rng.integers(100))), rng.integers(1, 20, 70)
    bqm = dimod.BinaryQuadraticModel(-worth, dict.fromkeys(graph.edges, 25), 0, "BINARY")
    return bqm, best_by_highs(-worth, nx.incidence_matrix(graph).T, 0, 1), "independent set"


def search(problem):
    return ss.solve(problem, prove=False, presolve=False, effort="fast", seed=1)


@pytest.mark.parametrize("kind", [assignment, selection, partition, knapsacks, independent_set])
@pytest.mark.parametrize("seed", range(2))
def test_constraints_are_found_in_any_gauge_and_order(kind, seed):
    bqm, optimum, words = kind(np.random.default_rng(seed))
    result = search(disguised(bqm, seed))
    assert result.energy == pytest.approx(optimum)
    assert words in " ".join(result.explanation)
    assert "Warning" not in " ".join(result.explanation)


@pytest.mark.parametrize("kind", [assignment, selection, knapsacks])
def test_a_state_that_keeps_the_rows_has_the_users_energy(kind):
    problem = disguised(kind(np.random.default_rng(3))[0], 3)
    minima = ss.solve(problem, method="sa", num_reads=64, num_sweeps=20, seed=1).sampleset.record.sample
    found = recover_rows(problem.model, lambda _: minima)
    scores = found.model.scores(found.restrict(minima))
    assert (scores.broken == 0).any()
    for bits, expected in zip(
        found.restrict(minima)[scores.broken == 0], scores.energies[scores.broken == 0], strict=True
    ):
        assert energy(problem.model, found.lift(bits)) == pytest.approx(expected)


def test_a_penalty_that_is_too_weak_is_pointed_out_and_the_true_minimum_returned():
    costs, bits = np.random.default_rng(0).integers(1, 10, (12, 6)), np.arange(72).reshape(12, 6)
    costs[0] += 500
    result = search(disguised(with_sums(costs, bits, strength=100), 0))
    assert result.energy == 100 + costs[1:].min(axis=1).sum()
    assert "breaks 1 of those constraints" in " ".join(result.explanation)


@pytest.mark.parametrize(("family", "size"), [("complete", 60), ("pegasus", 6), ("zephyr", 3), ("tile", 8)])
def test_a_glass_is_turned_away_at_the_first_look(family, size):
    for seed in range(40):
        model = ss.generate(family, size, seed=seed).model
        assert not has_row_triangles(model)
        assert recover_independent_set(model) is None


def test_squares_that_no_state_can_bring_to_zero_are_not_taken_for_constraints():
    assert "stand for" not in " ".join(search(ss.generate("wishart", 60, seed=1)).explanation)


@pytest.mark.parametrize(("worth", "is_one"), [(1, True), (1.2, False)])
def test_conflicts_that_are_worth_breaking_make_no_independent_set(worth, is_one):
    bqm = dimod.BinaryQuadraticModel([-worth] * 5, dict.fromkeys(nx.complete_graph(5).edges, 1), 0, "BINARY")
    assert (recover_independent_set(disguised(bqm, 0).model) is not None) == is_one
