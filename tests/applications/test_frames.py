"""pandas objects in the applications, whatever the order of their rows and columns."""

import io
import itertools
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import spinscape as ss
from spinscape.applications import decode, graph_colouring, max_cut, number_partitioning, portfolio, travelling_salesman


def solved(problem):
    return decode(ss.solve(problem, method="brute"))


@pytest.mark.parametrize("names", ["ab", "abc", "abcde", [2, 0, 1], [0, 1, 2], [7, 5, 9, 1]], ids=str)
def test_a_graph_is_the_same_in_every_frame(names):
    graph = nx.Graph()
    graph.add_weighted_edges_from((*ends, 2.0**k) for k, ends in enumerate(itertools.combinations(names, 2)))
    adjacency, edges = nx.to_pandas_adjacency(graph), nx.to_pandas_edgelist(graph)
    tables = [adjacency, adjacency.iloc[::-1], adjacency.iloc[:, ::-1], edges, edges.iloc[::-1, ::-1]]
    tables += [pd.read_csv(io.StringIO(adjacency.iloc[::-1].to_csv()), index_col=column) for column in (0, None)]
    tables += [edges.set_index(["source", "target"]).weight, pd.DataFrame(edges.to_numpy()).iloc[::-1]]
    for table in tables:
        problem = max_cut(table)
        assert set(problem.labels) == set(names)
        for node in names:
            alone = {other: 1 if other == node else -1 for other in names}
            assert problem.objective.value(problem.energy(alone)) == graph.degree(node, "weight")


def test_positions_follow_their_labels_and_a_solution_goes_into_json():
    points = pd.DataFrame({"y": [5, 3, 1], "x": [4, 2, 0]}, index=list("cba"))
    for positions in (points, pd.Series({"c": (4, 5), "b": (2, 3), "a": (0, 1)})):
        answer = solved(graph_colouring([("a", "b"), ("b", "c")], 2, positions))
        assert answer.picture.points.tolist() == [[0, 1], [2, 3], [4, 5]]
    colours = json.loads(json.dumps(answer.solution))
    assert colours["a"] == colours["c"] != colours["b"]


def test_a_tour_follows_the_labels():
    points = pd.DataFrame([(0, 0), (4, 3), (0, 3), (4, 0)], ["Depot", "Mill", "Quay", "Farm"], ["x", "y"])
    table = pd.DataFrame(np.linalg.norm(points.values[:, None] - points.values, axis=2), points.index, points.index)
    for cities in (points, points.apply(tuple, axis=1), table.iloc[:, [2, 0, 3, 1]]):
        for names, opposite in ((None, ["Depot", "Mill"]), (["Quay", "Depot", "Mill", "Farm"], ["Quay", "Farm"])):
            answer = solved(travelling_salesman(cities, names))
            assert (answer.solution[::2], answer.summary) == (opposite, "A tour of 4 cities, of length 14.")
    with pytest.raises(ss.InputError, match="missing"):
        travelling_salesman(table.iloc[1:])


def test_a_partition_is_given_by_label():
    assert sorted(solved(number_partitioning(pd.Series({"b": 1, "a": 3, "c": 2}))).solution) == [["a"], ["b", "c"]]


def test_a_covariance_follows_the_labels():
    names, returns, held = list("abc"), [1.0, 2.0, 4.0], {"a": 1, "b": 0, "c": 1}
    frame = pd.DataFrame([[1, 0.5, 0.25], [0.5, 2, 0], [0.25, 0, 8]], names, names)
    for problem in (
        portfolio(returns, frame.iloc[:, ::-1]),
        portfolio(pd.Series(returns), frame),
        portfolio(returns, frame.iloc[::-1], names=names),
        portfolio(pd.Series(returns, names)[::-1], frame.reset_index(drop=True)),
    ):
        assert problem.objective.value(problem.energy(held)) == 5 - 9.5
