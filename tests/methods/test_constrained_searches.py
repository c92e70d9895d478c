"""Each constrained search by itself: its own sums against the model's, and its optimum against enumeration."""

import itertools

import numpy as np
import pytest
import scipy.sparse

import spinscape as ss
from constraints.models import Case, Row, random_case
from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.presolve import presolve
from spinscape.constraints.rows import Rows
from spinscape.methods.constrained.assignment import find_assignment, find_tour
from spinscape.methods.constrained.exchanges import ExchangeWalker
from spinscape.methods.constrained.layout import Layout
from spinscape.methods.constrained.settings import presets
from spinscape.methods.constrained.tours import TourWalker
from spinscape.methods.constrained.walker import ChainWalker


def assert_the_walker_adds_up(model, seed):
    layout = Layout.of(model)
    for settings in presets(5.0):
        walker = ChainWalker(layout, seed)
        walker.load(model.lower, 1 / layout.row_scales, settings, 20)
        walker.advance(np.linspace(0, 1, 20))
        best = walker.best()
        assert ((model.lower <= best) & (best <= model.upper)).all()
        assert walker.best_rank == pytest.approx(model.scores(best).rank(), abs=1e-7)
    return layout


@pytest.mark.parametrize("seed", range(40))
def test_repair_chains_keep_true_sums(seed):
    presolved = presolve(random_case(seed, most_states=100_000).model())
    assert presolved.model.size
    assert_the_walker_adds_up(presolved.model, seed)


def test_binary_slack_becomes_a_table_of_its_cheapest_values():
    row = Row({(0,): 3, (1,): 2, (2,): -1, (3,): 1, (4,): 2, (5,): 4}, 6, 6)
    case = Case([range(2)] * 6, {(0, 1): -1, (1, 2): 2, (3,): 5, (4,): 1, (5,): -2}, [row])
    layout = assert_the_walker_adds_up(presolve(case.model()).model, 1)
    assert [slack.variables.tolist() for slack in layout.slacks] == [[3, 4, 5]]
    assert layout.completed(np.array([1, 0, 0, 0, 0, 1])).tolist() == [1, 0, 0, 1, 1, 0]


def shuffled_assignment(flows, distances, linear, rng, negate=False):
    """With its bits and rows in any order, and the least energy of any placement."""
    items, places = linear.shape
    sums = np.vstack([np.kron(np.eye(items), np.ones(places)), np.kron(np.ones(items), np.eye(places))])
    least = np.r_[np.ones(items), np.full(places, 1 if items == places else -np.inf)]
    matrix, bits, rows = (
        np.kron(flows, distances) + np.diag(linear.ravel()),
        rng.permutation(linear.size),
        rng.permutation(len(sums)),
    )
    objective = ss.Problem.from_qubo(matrix[bits][:, bits]).model
    sums = scipy.sparse.csr_array(sums[rows][:, bits])
    rows = Rows.of(-sums, -1, -least[rows]) if negate else Rows.of(sums, least[rows], 1)
    placed = np.array(list(itertools.permutations(range(places), items)))
    costs = (flows * distances[placed[:, :, None], placed[:, None]]).sum(axis=(1, 2))
    return ConstrainedModel.of(objective, rows), (costs + linear[np.arange(items), placed].sum(axis=1)).min()


@pytest.mark.parametrize(("items", "places", "negate"), [(7, 7, False), (6, 6, True), (5, 7, False), (4, 8, True)])
@pytest.mark.parametrize("seed", range(3))
def test_exchanges_solve_asymmetric_assignments(items, places, negate, seed):
    rng = np.random.default_rng(seed)
    tables = (rng.integers(0, 20, shape) for shape in ((items, items), (places, places), (items, places)))
    model, optimum = shuffled_assignment(*tables, rng, negate)
    assignment = find_assignment(presolve(model).model)
    assert find_tour(assignment) is None
    walker = ExchangeWalker(assignment, assignment.factors(), seed)
    walker.advance(100)
    assert model.scores(walker.best()).rank() == (0, optimum)
    assert walker._tally["best"][0] == pytest.approx(optimum)


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("size", [5, 8])
def test_tours_are_found_and_solved(closed, symmetric, size):
    rng = np.random.default_rng(size)
    distances, linear = rng.integers(1, 99, (size, size)), np.zeros((size, size))
    if not closed:
        linear[[0, -1]] = rng.integers(1, 99, (2, size))
    steps = np.roll(np.eye(size), 1, axis=1) if closed else np.eye(size, k=1)
    model, optimum = shuffled_assignment(steps, distances + symmetric * distances.T, linear, rng)
    walker = TourWalker(find_tour(find_assignment(presolve(model).model)), 1)
    walker.advance(500)
    assert model.scores(walker.best()).rank() == (0, optimum)


def test_costs_that_depend_on_the_stop_make_no_tour():
    rng, steps = np.random.default_rng(0), np.roll(np.eye(6), 1, axis=1)
    model, _ = shuffled_assignment(steps, *rng.integers(1, 99, (2, 6, 6)), rng)
    assert find_tour(find_assignment(model)) is None


def test_one_more_row_makes_no_permutation():
    rng = np.random.default_rng(0)
    model, _ = shuffled_assignment(*rng.integers(1, 99, (3, 6, 6)), rng)
    rows = model.rows.followed_by(Rows.of([np.arange(36) < 2], -np.inf, 1))
    assert find_assignment(ConstrainedModel.of(model.objective, rows)) is None


def test_coarsening_cuts_a_long_strip_straight_across():
    nodes = np.random.default_rng(0).permutation(12 * 100).reshape(12, 100)
    edges = [
        *zip(nodes[1:].flat, nodes[:-1].flat, strict=True),
        *zip(nodes[:, 1:].flat, nodes[:, :-1].flat, strict=True),
    ]
    result = ss.solve(ss.applications.bisection(edges), seed=1, prove=False, effort="fast")
    assert (result.feasible, result.value) == (True, 12)
