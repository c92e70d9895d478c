"""Each application over all of its states, against a plain statement of what it asks."""

import itertools

import networkx as nx
import numpy as np
import pytest

import spinscape as ss
from spinscape.applications import (
    decode,
    graph_colouring,
    max_cut,
    max_sat,
    number_partitioning,
    portfolio,
    travelling_salesman,
)

seeds = pytest.mark.parametrize("seed", range(8))


def enumerated(problem):
    """Every state and its value by dimod's arithmetic, best first."""
    size = problem.num_variables
    bits = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(np.int8)
    states = bits if problem.vartype == "BINARY" else 2 * bits - 1
    energies = problem.to_dimod().energies((states, list(problem.labels)))
    order = np.argsort(energies, kind="stable")
    return states[order], problem.objective.value(energies[order])


def best_answers(problem):
    """The best value, and what each state that reaches it means."""
    states, values = enumerated(problem)
    return values[0], [decode(problem, state) for state in states[np.isclose(values, values[0], rtol=0, atol=1e-9)]]


@seeds
def test_every_state_of_max_cut_is_worth_its_cut(seed):
    graph = nx.gnp_random_graph(6, 0.6, seed=seed)
    for weight, edge in zip(np.random.default_rng(seed).normal(1, 2, 15), graph.edges, strict=False):
        graph.edges[edge]["weight"] = weight
    problem = max_cut(graph)
    assert problem.sense == "max"
    for state, value in zip(*enumerated(problem), strict=True):
        side = [node for node, which in decode(problem, state).solution.items() if which]
        assert value == pytest.approx(nx.cut_size(graph, side, weight="weight"), abs=1e-12)


@seeds
@pytest.mark.parametrize(("nodes", "colours"), [(8, 1), (7, 2), (5, 3)])
def test_the_lowest_colourings_are_those_with_fewest_conflicts(nodes, colours, seed):
    graph = nx.gnp_random_graph(nodes, 0.3 + seed / 10, seed=seed)
    conflicts = {
        colouring: sum(colouring[one] == colouring[other] for one, other in graph.edges)
        for colouring in itertools.product(range(colours), repeat=nodes)
    }
    value, answers = best_answers(graph_colouring(graph, colours))
    assert value == min(conflicts.values())
    assert {tuple(answer.solution.values()) for answer in answers} == {
        key for key in conflicts if conflicts[key] == value
    }
    assert {answer.feasible for answer in answers} == {value == 0}


def distances_of(kind, count, seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (count, 2))
    points[-1] += 1000 * (kind == "outlier")
    return {
        "asymmetric": rng.exponential(10, (count, count)) ** 2,
        "negative": rng.normal(0, 10, (count, count)),
        "two lengths": rng.choice([0, 1], (count, count)),
        "all equal": np.full((count, count), seed),
    }.get(kind, np.linalg.norm(points[:, None] - points, axis=2))


@pytest.mark.parametrize("kind", ["plane", "outlier", "asymmetric", "negative", "two lengths", "all equal"])
@pytest.mark.parametrize(("count", "instances"), [(3, 20), (4, 40), (5, 4)])
def test_the_lowest_states_are_the_shortest_tours(count, instances, kind):
    for seed in range(instances):
        distances = distances_of(kind, count, seed)
        tours = [(0, *rest) for rest in itertools.permutations(range(1, count))]
        lengths = {tour: distances[tour, np.roll(tour, -1)].sum() for tour in tours}
        value, answers = best_answers(travelling_salesman(distances))
        assert value == pytest.approx(min(lengths.values()), abs=1e-9)
        assert all(answer.feasible for answer in answers)
        assert {tuple(answer.solution) for answer in answers} == {
            tour for tour in tours if lengths[tour] < value + 1e-9
        }


def test_only_permutations_are_tours_and_each_is_worth_its_length():
    cities = np.random.default_rng(1).uniform(0, 100, (4, 2))
    problem = travelling_salesman(cities)
    answers = [(decode(problem, state), value) for state, value in zip(*enumerated(problem), strict=True)]
    tours = [(answer.solution, value) for answer, value in answers if answer.feasible]
    assert len(tours) == 6
    for tour, value in tours:
        assert value == pytest.approx(np.linalg.norm(cities[tour] - cities[np.roll(tour, 1)], axis=1).sum())


@pytest.mark.parametrize(("family", "size", "options"), [("tsp", 5, {}), ("portfolio", 10, {"choose": 9})])
def test_too_weak_a_penalty_gives_an_answer_that_is_called_infeasible(family, size, options):
    _, answers = best_answers(ss.generate(family, size, seed=1, penalty=0.01, **options))
    assert not any(answer.feasible for answer in answers)
    assert answers[0].summary.startswith("Not ")


@pytest.mark.parametrize("numbers", [[4, 5, 6, 7, 8], [1.5, -2.25, 0, 3], [7]])
def test_every_partition_is_worth_its_squared_difference(numbers):
    problem = number_partitioning(numbers)
    for state, value in zip(*enumerated(problem), strict=True):
        one, other = decode(problem, state).solution
        assert sorted(one + other) == list(range(len(numbers)))
        assert value == (sum(numbers[index] for index in one) - sum(numbers[index] for index in other)) ** 2


@seeds
@pytest.mark.parametrize("choose", [None, 1, 3, 8])
@pytest.mark.parametrize("risk_aversion", [0, 0.3, 20])
def test_the_lowest_state_is_the_best_portfolio(risk_aversion, choose, seed):
    rng = np.random.default_rng(seed)
    returns, exposures = rng.normal(seed - 3, 1, 8), rng.normal(size=(8, 2))
    covariance = exposures @ exposures.T
    allowed = [
        held for count in range(9) if choose in (None, count) for held in itertools.combinations(range(8), count)
    ]
    worth = {held: returns[list(held)].sum() - risk_aversion * covariance[np.ix_(held, held)].sum() for held in allowed}
    value, (answer,) = best_answers(portfolio(returns, covariance, choose, risk_aversion))
    assert value == pytest.approx(max(worth.values()))
    assert answer.feasible
    assert tuple(answer.solution) == max(worth, key=worth.get)


def fails(clause, truth):
    return not any(truth[abs(literal) - 1] == (literal > 0) for literal in clause)


@seeds
def test_every_assignment_is_worth_its_unsatisfied_weight(seed):
    """Among the clauses are empty ones, repeated literals, tautologies and one long enough to be cut."""
    rng = np.random.default_rng(seed)
    clauses = [
        (rng.integers(1, 10, length) * rng.choice([-1, 1], length)).tolist() for length in rng.integers(0, 8, 12)
    ]
    clauses.append((rng.permutation(9)[: 7 + seed % 3] + 1) * rng.choice([-1, 1], 7 + seed % 3))
    weights = rng.integers(1, 9, len(clauses))
    problem = max_sat(clauses, weights, num_variables=9)
    assert problem.num_variables > 9
    least = {}
    for state, value in zip(*enumerated(problem), strict=True):
        least.setdefault(tuple(state[:9]), value)
    for truth, value in least.items():
        assert value == sum(weight for clause, weight in zip(clauses, weights, strict=True) if fails(clause, truth))


@seeds
def test_hard_clauses_outweigh_all_soft_ones(seed):
    rng = np.random.default_rng(seed)
    soft, hard = (rng.integers(1, 7, shape) * rng.choice([-1, 1], shape) for shape in [(30, 2), (8, 3)])
    weights = rng.exponential(100, 30)
    costs = {
        truth: sum(weight for clause, weight in zip(soft, weights, strict=True) if fails(clause, truth))
        for truth in itertools.product((0, 1), repeat=6)
        if not any(fails(clause, truth) for clause in hard)
    }
    problem = max_sat(soft, weights, hard, num_variables=6)
    states, values = enumerated(problem)
    assert values[0] == pytest.approx(min(costs.values()))
    assert {tuple(state) for state in states if decode(problem, state).feasible} == costs.keys()
    flagged = max_sat([*soft, *hard], [*weights, *np.ones(8)], [False] * 30 + [True] * 8, num_variables=6)
    np.testing.assert_allclose(enumerated(flagged)[1], values)


def test_a_random_map_can_be_coloured_with_four():
    problem = ss.generate("colouring", 30, seed=1)
    assert nx.is_planar(nx.Graph(problem.extras["edges"].tolist()))
    result = ss.solve(problem, method="sa", num_sweeps=500, seed=1)
    assert result.energy == problem.ground_energy == 0
    assert decode(result).feasible


@pytest.mark.parametrize(("size", "degree", "edges"), [(6, 99, 15), (7, 99, 21), (50, 4, 100), (5, 0, 0)])
def test_a_random_cut_has_the_edges_asked_for(size, degree, edges):
    assert list(ss.generate("maxcut", size, seed=1, degree=degree).to_dimod().quadratic.values()) == [1] * edges


def test_random_clauses_name_different_variables():
    literals = ss.generate("maxsat", 5, seed=1, literals=4, ratio=200).extras["literals"].reshape(1000, 4)
    assert {len(set(clause)) for clause in np.abs(literals).tolist()} == {4}
    np.testing.assert_allclose(np.bincount(np.abs(literals).ravel())[1:], 800, rtol=0.08)
