"""Knapsacks, assignments, independent sets and bisections, against brute force, SciPy and NetworkX."""

import io
import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

import spinscape as ss
from spinscape.applications import assignment, bisection, decode, independent_set, knapsack

ITEMS = "item,Value,weight,volume,copies\ntent,12,7,1,1\nstove,9,4,4,1\nrope,4,2,1,3\nmap,3,1,2,2\n"


def solved(problem):
    result = ss.solve(problem, seed=1)
    assert (result.certified, result.feasible, decode(result).feasible) == (True, True, True)
    return result.value, decode(result)


def test_a_knapsack_from_a_plain_table():
    frame = pd.read_csv(io.StringIO(ITEMS))
    counts = np.array(list(itertools.product(*(range(most + 1) for most in frame.copies))))
    fits = (counts @ frame.weight <= 11) & (counts @ frame.volume <= 7)
    value, answer = solved(knapsack(frame, {"volume": 7, "weight": 11}))
    assert value == (counts @ frame.Value)[fits].max()
    assert sum(frame.set_index("item").Value[item] * count for item, count in answer.solution.items()) == value
    assert [answer.picture.point_labels[item] for item in np.flatnonzero(answer.picture.point_groups == 0)] == list(
        answer.solution
    )


def test_an_overfull_knapsack_is_not_allowed():
    answer = decode(knapsack([(1, 4), (1, 5)], 6), [1, 1])
    assert (answer.feasible, answer.broken) == (False, (("weight", 3.0),))


@pytest.mark.parametrize(
    ("columns", "capacity", "message"),
    [
        (["item", "Value", "weight", "volume"], 5, "one for each"),
        (["item", "weight"], 5, "to be maximised"),
        (["Value", "weight"], {"mass": 1}, "'mass'"),
    ],
)
def test_a_table_that_leaves_a_doubt_is_refused(columns, capacity, message):
    with pytest.raises(ss.InputError, match=message):
        knapsack(pd.read_csv(io.StringIO(ITEMS))[columns], capacity)


@pytest.mark.parametrize("shape", [(6, 6), (4, 7), (7, 3), (30, 30)])
@pytest.mark.parametrize("maximise", [False, True])
def test_assignments_match_scipy(shape, maximise):
    costs = np.random.default_rng(1).integers(1, 99, shape).astype(float)
    costs[0, :2] = -np.inf if maximise else np.inf
    value, answer = solved(assignment(np.where(np.isinf(costs), np.nan, costs), maximise))
    assert (
        value
        == costs[linear_sum_assignment(costs, maximise)].sum()
        == sum(costs[pair] for pair in answer.solution.items())
    )
    assert (answer.picture.segments - [0, shape[0]]).tolist() == list(map(list, answer.solution.items()))


@pytest.mark.parametrize(
    "text", ["who,lift,dig\ncrane,2,5\ndigger,,1\n", "who,job,hours\ncrane,lift,2\ncrane,dig,5\ndigger,dig,1\n"]
)
def test_an_assignment_from_a_plain_table(text):
    assert solved(assignment(pd.read_csv(io.StringIO(text))))[1].solution == {"crane": "lift", "digger": "dig"}


def test_a_task_that_nobody_can_do_is_proved_impossible_by_name():
    result = ss.solve(assignment(pd.DataFrame({"lift": [1, 2], "dig": [None, None]}, index=["a", "b"])), seed=1)
    assert result.proved_infeasible
    assert ("task", "dig") in result.violations


@pytest.mark.parametrize("seed", range(3))
def test_independent_sets_match_networkx(seed):
    graph = nx.gnp_random_graph(25, 0.25, seed=seed)
    weights, others = {node: 1 + node % 4 for node in reversed(list(graph))}, nx.complement(graph)
    nx.set_node_attributes(others, weights, "worth")
    value, answer = solved(independent_set(graph, weights))
    assert value == nx.max_weight_clique(others, "worth")[1]
    assert not graph.subgraph(answer.solution).edges
    assert not answer.picture.segment_groups.any()


@pytest.mark.parametrize("size", [9, 10])
def test_bisections_match_brute_force(size):
    graph = nx.gnp_random_graph(size, 0.5, seed=size)
    value, answer = solved(bisection(graph))
    assert value == min(nx.cut_size(graph, half) for half in itertools.combinations(graph, size // 2))
    assert np.count_nonzero(answer.picture.segment_groups == 0) == value
    assert sum(answer.solution.values()) in (size // 2, size - size // 2)
