"""The forms in which users bring their data, bad data, and the pictures of answers."""

import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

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
from spinscape.families import layout

APPLICATIONS = [key for key, family in ss.FAMILIES.items() if family.group == "Applications"]
EDGES = [(0, 1, 2.5), (1, 2, 1.0), (2, 3, -1.0), (0, 2, 4.0), (3, 4, 1.0), (1, 4, 3.0)]
GRAPH = nx.Graph([(one, other, {"weight": weight}) for one, other, weight in EDGES])
MATRIX = nx.to_numpy_array(GRAPH)


def solved(problem):
    return decode(ss.solve(problem, method="sa", num_sweeps=200, seed=1))


@pytest.mark.parametrize(
    "graph",
    [
        GRAPH,
        nx.MultiGraph([(one, other, {"weight": weight / 2}) for one, other, weight in EDGES * 2]),
        GRAPH.edges(data=True),
        EDGES[::-1],
        iter(EDGES),
        np.array(EDGES),
        pd.DataFrame(EDGES, columns=["from", "to", "weight"]),
        {(one, other): weight for one, other, weight in EDGES},
        MATRIX,
        MATRIX.tolist(),
        np.triu(MATRIX),
        scipy.sparse.csr_array(MATRIX),
    ],
)
def test_every_form_of_a_graph_gives_the_same_problem(graph):
    problem = max_cut(graph)
    assert list(problem.labels) == [0, 1, 2, 3, 4]
    np.testing.assert_array_equal(problem.model.couplings.matrix().toarray(), MATRIX)


@pytest.mark.parametrize("edges", [[(0, 1), (1, 2)], [(0, 1, 1), (1, 2, 1), (2, 3, 1)], [("a", "b"), ("b", "c")]])
def test_a_short_list_of_edges_is_not_taken_for_a_matrix(edges):
    assert max_cut(edges).num_variables == len(edges) + 1


def test_nodes_may_be_tuples_or_isolated():
    grid = nx.grid_2d_graph(3, 3)
    assert max_cut([(one, other, 2.0) for one, other in grid.edges]).num_couplings == 12
    grid.add_node("alone")
    for answer in (solved(max_cut(grid)), solved(graph_colouring(grid, 2))):
        assert answer.solution.keys() == set(grid)
        assert all(answer.solution[one] != answer.solution[other] for one, other in grid.edges)


def test_a_loop_is_left_out_of_a_cut_with_a_note():
    problem = max_cut([(0, 1), (1, 1), (1, 2)])
    assert problem.num_couplings == 2
    assert "Left out 1" in problem.notes[0]


def test_a_graphs_own_positions_are_drawn():
    graph = nx.random_geometric_graph(8, 0.5, seed=1)
    expected = [graph.nodes[node]["pos"] for node in graph]
    np.testing.assert_array_equal(solved(graph_colouring(graph, 4)).picture.points, expected)
    np.testing.assert_allclose(layout(max_cut(graph)), expected, rtol=1e-6)


def test_cities_keep_their_names():
    corners = {"<b>": (0, 0), "far": (4, 3), "=1+1": (0, 3), "east": (4, 0)}
    graph = nx.complete_graph(corners)
    for one, other in graph.edges:
        graph[one][other]["weight"] = np.hypot(*np.subtract(corners[one], corners[other]))
    for cities in (corners, graph):
        answer = solved(travelling_salesman(cities))
        assert answer.solution[::2] == ["<b>", "far"]
        assert answer.summary == "A tour of 4 cities, of length 14."
        points = answer.picture.points
        assert np.linalg.norm(points[0] - points[1]) == pytest.approx(5)


def test_a_covariance_is_matched_to_the_returns_by_name():
    returns = pd.Series({"steady": 1.0, "wild": 1.5})
    covariance = pd.DataFrame(np.diag([9.0, 5.0, 0.1]), *[["wild", "other", "steady"]] * 2)
    assert solved(portfolio(returns, covariance, choose=1)).solution == ["steady"]
    with pytest.raises(ss.InputError, match="no row and column for the asset 'new'"):
        portfolio({"wild": 1, "other": 1, "new": 1}, covariance)


@pytest.mark.parametrize(
    "problem",
    [
        max_cut([]),
        graph_colouring(nx.Graph(), 3),
        number_partitioning([]),
        portfolio([], np.empty((0, 0))),
        max_sat([]),
    ],
)
def test_empty_data_is_solved(problem):
    assert solved(problem).feasible


def test_numbers_too_large_for_exact_energies_get_a_note():
    assert not number_partitioning([10**6, 3]).notes
    assert "rounded" in number_partitioning([10**12, 10**12 + 1]).notes[0]


@pytest.mark.parametrize(
    ("build", "arguments", "message"),
    [
        (max_cut, ["graph.txt"], "not a str"),
        (max_cut, [np.array(3)], "An edge must be"),
        (max_cut, [[(0, 1, 2, 3)]], "An edge must be"),
        (max_cut, [[(0, 1, "heavy")]], "edge weights must be"),
        (max_cut, [[(0, 1, np.nan)]], "NaN"),
        (max_cut, [np.arange(16).reshape(4, 4)], "neither symmetric nor triangular"),
        (max_cut, [EDGES, {0: (0, 0)}], "no position for node 1"),
        (max_cut, [EDGES, [(0, 0)]], "must be 5 pairs"),
        (graph_colouring, [EDGES, 0], "at least 1"),
        (graph_colouring, [[(0, 1), (1, 1), (1, 2)], 3], "from a node to itself"),
        (graph_colouring, [EDGES, 10**7], "would need about"),
        (travelling_salesman, [[(0, 0), (1, 1)]], "3 or more cities"),
        (travelling_salesman, [[(0, 0), (1, 1), (2,)]], "rows of one length"),
        (travelling_salesman, [np.eye(3), "ab"], "2 names for 3 cities"),
        (travelling_salesman, [np.eye(3), "aab"], "distinct"),
        (travelling_salesman, [np.eye(3), None, 0], "above 0"),
        (travelling_salesman, [nx.path_graph(3)], "no edge from 0 to 2"),
        (travelling_salesman, [np.zeros((10**5, 2))], "would need about"),
        (number_partitioning, [[1, None]], "missing"),
        (number_partitioning, [["1", "2"]], "list of real numbers"),
        (number_partitioning, [[1e200, 1e200]], "infinite"),
        (portfolio, [[1, 2], np.eye(3)], "must be 2 × 2"),
        (portfolio, [[1, 2], [[1, 0], [1, 1]]], "symmetric"),
        (portfolio, [[1, 2], np.eye(2), 1, -1], "at least 0"),
        (max_sat, [[[1, 2], [3, 0]]], "Clause 2 has the literal 0"),
        (max_sat, [[[1.5]]], "integer"),
        (max_sat, [[1, 2]], "list of literals"),
        (max_sat, [[[1]], [1, 2]], "2 weights for 1 clauses"),
        (max_sat, [[[1]], [-1]], "negative"),
        (max_sat, [[[1]], None, [True, False]], "2 hard flags"),
        (max_sat, [[[5]], None, None, 3], "num_variables is 3"),
        (decode, [max_cut(EDGES)], "a Problem and a sample"),
        (decode, [max_cut(EDGES), [1, -1]], "needs 5 values"),
    ],
)
def test_bad_data_names_its_cause(build, arguments, message):
    with pytest.raises(ss.InputError, match=re.escape(message)):
        build(*arguments)


def test_other_problems_have_nothing_to_decode():
    assert solved(ss.generate("lattice", 3, seed=1)) is None


@pytest.mark.parametrize("up", [0, 0.2, 1])
@pytest.mark.parametrize("key", APPLICATIONS)
def test_any_state_has_a_consistent_picture(key, up):
    problem = ss.generate(key, 9, seed=1)
    state = problem.values_of(np.where(np.random.default_rng(1).random(problem.num_variables) < up, 1, -1))
    picture = decode(problem, state).picture
    assert bool(len(picture.points)) != bool(len(picture.bar_heights))
    assert len(picture.points) == len(picture.point_groups) == len(picture.point_labels)
    assert len(picture.bar_heights) == len(picture.bar_groups) == len(picture.bar_labels)
    assert len(picture.segments) == len(picture.segment_groups)
    assert len(np.unique(picture.points, axis=0)) == len(picture.points)
    assert {*picture.point_groups, *picture.bar_groups} <= set(range(len(picture.group_names)))
    assert set(picture.segment_groups) <= set(range(len(picture.segment_group_names)))
    assert set(picture.segments.ravel()) <= set(range(len(picture.points)))


def test_pictures_mark_what_is_cut_and_what_clashes():
    def marked(picture, name):
        return picture.segments[picture.segment_groups == picture.segment_group_names.index(name)].tolist()

    path = nx.path_graph(3)
    assert marked(decode(max_cut(path), [1, 1, -1]).picture, "cut") == [[1, 2]]
    assert marked(decode(graph_colouring(path, 2), [1, 0, 1, 0, 0, 1]).picture, "same colour") == [[0, 1]]


@pytest.mark.parametrize(
    "problem",
    [
        *(ss.generate(key, 7, seed=1) for key in APPLICATIONS),
        ss.generate("maxsat", 7, seed=1).to_quadratic(),
        travelling_salesman({(0, "a"): (0, 0), (1, "b"): (1, 0), (2, "c"): (0, 1)}),
        graph_colouring(nx.grid_2d_graph(2, 2), 2),
    ],
    ids=lambda problem: problem.name,
)
def test_a_saved_problem_still_decodes(problem, tmp_path):
    result = ss.solve(problem, method="sa", num_sweeps=100, seed=1)
    problem.save(tmp_path / "problem.h5")
    before, after = decode(result), decode(ss.load(tmp_path / "problem.h5"), result.sample)
    assert (after.summary, after.solution) == (before.summary, before.solution)
