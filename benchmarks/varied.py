"""Many kinds of QUBO, as people bring them: bare dimod models. Each takes a random generator.

`auto` was tuned on TUNING alone. HELD_OUT is for reporting.
"""

from itertools import combinations, product

import dimod
import networkx as nx
import numpy as np

import planning
from planning import Builder


def _from_matrix(matrix, linear=None, vartype="SPIN"):
    linear = np.zeros(len(matrix)) if linear is None else linear
    return dimod.BinaryQuadraticModel(np.array(linear, float), np.triu(matrix, 1).astype(float), 0, vartype)


def _on_graph(graph, weights, linear=0.0, vartype="SPIN"):
    graph = nx.convert_node_labels_to_integers(graph)
    first, second = np.array(graph.edges).T
    weights = weights(len(first)) if callable(weights) else np.full(len(first), weights)
    linear = np.broadcast_to(linear, len(graph)).astype(float)
    return dimod.BinaryQuadraticModel.from_numpy_vectors(linear, (first, second, weights), 0, vartype)


def _seed(rng):
    return int(rng.integers(2**31))


def _least_squares(matrix, wanted, vartype, each=0.0):
    gram = matrix.T @ matrix
    own = np.diag(gram) if vartype == "BINARY" else 0
    return _from_matrix(2 * gram, own - 2 * wanted @ matrix + each, vartype)


def _with_sums(bqm, groups, total, strength):
    for group in groups:
        bqm.add_linear_equality_constraint([(int(bit), 1) for bit in group], strength, -total)
    return bqm


def _penalised(cqm):
    return dimod.cqm_to_bqm(cqm)[0]


def _distances(rng, count):
    points = rng.uniform(0, 100, (count, 2))
    return np.rint(np.linalg.norm(points[:, None] - points, axis=2))


def gaussian_glass(rng):
    return _from_matrix(rng.normal(size=(800, 800)))


def dense_qubo(rng):
    return _from_matrix(rng.integers(-100, 101, (1500, 1500)), rng.integers(-100, 101, 1500), "BINARY")


def cauchy_glass(rng):
    return _from_matrix(rng.standard_cauchy((1000, 1000)))


def student_glass(rng):
    return _from_matrix(rng.standard_t(1.5, (600, 600)), rng.standard_t(1.5, 600))


def power_law_ring(rng, size=200, power=1.5):
    chords = size / np.pi * np.abs(np.sin(np.pi * (np.arange(size)[:, None] - np.arange(size)) / size))
    return _from_matrix(rng.normal(size=(size, size)) / (chords + np.eye(size)) ** power)


def power_law_plane(rng):
    return _from_matrix(rng.normal(size=(600, 600)) / (1 + _distances(rng, 600)) ** 2)


def cubic_glass(rng):
    return _on_graph(nx.grid_graph([12] * 3, periodic=True), lambda count: rng.normal(size=count))


def four_dimensional_glass(rng):
    return _on_graph(nx.grid_graph([6] * 4, periodic=True), lambda count: rng.choice([-1.0, 1.0], count))


def regular_cut(rng):
    return _on_graph(nx.random_regular_graph(3, 3000, _seed(rng)), 1.0)


def scale_free_cut(rng):
    return _on_graph(nx.barabasi_albert_graph(2000, 4, _seed(rng)), lambda count: rng.integers(1, 11, count))


def lognormal_graph(rng):
    graph = nx.gnm_random_graph(1500, 9000, _seed(rng))
    return _on_graph(graph, lambda count: rng.lognormal(0, 2, count) * rng.choice([-1, 1], count))


def small_world(rng):
    graph = nx.watts_strogatz_graph(2000, 8, 0.1, _seed(rng))
    return _on_graph(graph, lambda count: rng.normal(size=count), rng.normal(0, 0.3, 2000))


def hopfield(rng):
    patterns = rng.choice([-1, 1], (150, 600))
    return _from_matrix(-patterns.T @ patterns)


def boltzmann_machine(rng):
    graph = nx.complete_bipartite_graph(400, 300)
    return _on_graph(graph, lambda count: rng.normal(size=count), rng.normal(size=700), "BINARY")


def random_field_magnet(rng):
    return _on_graph(nx.grid_graph([16] * 3, periodic=True), -1.0, rng.normal(0, 2.3, 16**3))


def communities(rng):
    graph = nx.to_numpy_array(nx.planted_partition_graph(6, 100, 0.06, 0.015, _seed(rng)))
    degrees = graph.sum(axis=1)
    return _from_matrix(np.outer(degrees, degrees) / degrees.sum() - graph)


def feature_selection(rng):
    data = rng.normal(size=(150, 300)) + rng.normal(size=(150, 5)) @ rng.normal(size=(5, 300)) / 2
    return _least_squares(data, data @ (rng.random(300) < 0.2) + 4 * rng.normal(size=150), "BINARY", 20.0)


def signal_detection(rng):
    channel = rng.normal(size=(200, 256))
    return _least_squares(channel, channel @ rng.choice([-1, 1], 256) + 5 * rng.normal(size=200), "SPIN")


def weighted_independent_set(rng):
    return _on_graph(nx.gnp_random_graph(1000, 0.05, _seed(rng)), 200.0, -rng.integers(1, 101, 1000), "BINARY")


def vertex_cover(rng):
    graph = nx.gnm_random_graph(2000, 12000, _seed(rng))
    return _on_graph(graph, 2.0, [1 - 2 * graph.degree[node] for node in graph], "BINARY")


def colouring(rng, nodes=150, colours=8):
    graph = nx.to_numpy_array(nx.gnp_random_graph(nodes, 0.2, _seed(rng)))
    bqm = _from_matrix(np.kron(graph, np.eye(colours)), vartype="BINARY")
    return _with_sums(bqm, np.arange(nodes * colours).reshape(nodes, colours), 1, 4.0)


def latin_square(rng, side=14):
    bits, bqm = np.arange(side**3).reshape(side, side, side), dimod.BinaryQuadraticModel(side**3, "BINARY")
    _with_sums(bqm, [line for axis in range(3) for line in np.moveaxis(bits, axis, 2).reshape(-1, side)], 1, 1.0)
    symbols = rng.permutation(side)[(rng.permutation(side)[:, None] + rng.permutation(side)) % side]
    for row, column in np.argwhere(rng.random((side, side)) < 0.4):
        bqm.fix_variables(
            {int(bits[row, column, symbol]): int(symbol == symbols[row, column]) for symbol in range(side)}
        )
    return bqm


def tour(rng, cities=30):
    distances, next_stop = _distances(rng, cities), np.roll(np.eye(cities), 1, axis=1)
    bqm, bits = _from_matrix(np.kron(next_stop + next_stop.T, distances), vartype="BINARY"), np.arange(cities**2)
    return _with_sums(bqm, [*bits.reshape(cities, -1), *bits.reshape(cities, -1).T], 1, distances.max())


def plant_layout(rng, side=22):
    flows, bits = np.triu(rng.integers(0, 10, (side, side)) * (rng.random((side, side)) < 0.5), 1), np.arange(side**2)
    bqm = _from_matrix(np.kron(flows + flows.T, _distances(rng, side)), vartype="BINARY")
    return _with_sums(bqm, [*bits.reshape(side, -1), *bits.reshape(side, -1).T], 1, 8000.0)


def bisection(rng):
    graph = nx.to_numpy_array(nx.random_geometric_graph(500, 0.08, seed=_seed(rng)))
    return _from_matrix(0.5 - graph)


def densest_subgraph(rng):
    graph = nx.to_numpy_array(nx.gnp_random_graph(400, 0.2, _seed(rng)))
    return _with_sums(_from_matrix(-graph, vartype="BINARY"), [range(400)], 40, 30.0)


def fixed_size_portfolio(rng):
    returns = rng.normal(0.1, 1, (500, 300)) + rng.normal(size=(500, 4)) @ rng.normal(size=(4, 300))
    bqm = _from_matrix(2 * np.cov(returns.T), returns.var(axis=0) - 10 * returns.mean(axis=0), "BINARY")
    return _with_sums(bqm, [range(300)], 30, 100.0)


def clustering(rng, points=120, clusters=6):
    bqm = _from_matrix(np.kron(_distances(rng, points), np.eye(clusters)), vartype="BINARY")
    return _with_sums(bqm, np.arange(points * clusters).reshape(points, clusters), 1, 1500.0)


def knapsacks(rng, items=100, rows=5):
    model, weights = Builder(), rng.integers(1, 100, (rows, items))
    taken = model.bits("x", items)
    for row in weights:
        model.row([(taken(item), row[item]) for item in range(items)], "<=", row.sum() // 3)
    return _penalised(
        model.minimise((taken(item), -weights[:, item].sum() // rows - rng.integers(50)) for item in range(items))
    )


def agents_and_tasks(rng):
    return _penalised(planning.generalised_assignment(rng, 5, 40))


def set_partition(rng, elements=60, sets=800):
    members = [rng.choice(elements, rng.integers(2, 6), replace=False) for _ in range(sets)] + [
        *np.arange(elements)[:, None]
    ]
    costs = [rng.integers(5, 15) * len(chosen) + 10 for chosen in members]
    bqm = dimod.BinaryQuadraticModel(dict(enumerate(costs)), {}, 0, "BINARY")
    groups = [[number for number, chosen in enumerate(members) if element in chosen] for element in range(elements)]
    return _with_sums(bqm, groups, 1, 100.0)


def timed_job_shop(rng, jobs=5, machines=5, horizon=36):
    """A bit for each operation and start, with each conflict as a coupling, and late endings charged."""
    lengths, routes = rng.integers(1, 6, (jobs, machines)), rng.permuted(np.tile(range(machines), (jobs, 1)), axis=1)
    bits = np.arange(jobs * machines * horizon).reshape(jobs, machines, horizon)
    bqm = _with_sums(dimod.BinaryQuadraticModel(bits.size, "BINARY"), bits.reshape(-1, horizon), 1, 100.0)
    early, late = np.indices((horizon, horizon))
    for one, other in combinations(product(range(jobs), range(machines)), 2):
        unfinished = late < early + lengths[one]
        follows, shares = other == (one[0], one[1] + 1), routes[one] == routes[other]
        clashes = unfinished & (follows | (shares & (early < late + lengths[other])))
        bqm.add_quadratic_from((int(bits[one][i]), int(bits[other][j]), 100.0) for i, j in np.argwhere(clashes))
    bqm.add_linear_from((int(bits[job, -1, start]), start) for job in range(jobs) for start in range(horizon))
    return bqm


_KINDS = [
    *(gaussian_glass, dense_qubo, cauchy_glass, student_glass, power_law_ring, power_law_plane, cubic_glass),
    *(four_dimensional_glass, regular_cut, scale_free_cut, lognormal_graph, small_world, hopfield, boltzmann_machine),
    *(random_field_magnet, communities, feature_selection, signal_detection, weighted_independent_set, vertex_cover),
    *(colouring, latin_square, tour, plant_layout, bisection, densest_subgraph, fixed_size_portfolio, clustering),
    *(knapsacks, agents_and_tasks, set_partition, timed_job_shop),
]
TUNING, HELD_OUT = _KINDS[::2], _KINDS[1::2]
