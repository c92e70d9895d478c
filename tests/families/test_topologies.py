"""The graphs, against dwave.graphs and NetworkX, and the couplings that are drawn on them."""

import dimod
import dwave.graphs
import networkx as nx
import numpy as np
import pytest
import scipy.stats

import spinscape as ss
from spinscape.families import layout

CHIPS = [
    *[("pegasus", size, {}, (size,)) for size in (2, 3, 6)],
    *[("zephyr", size, {}, (size,)) for size in (1, 2, 5)],
    *[("chimera", size, {}, (size,)) for size in (1, 2, 5)],
    ("chimera", 2, {"columns": 5}, (2, 5)),
    ("chimera", 4, {"columns": 1}, (4, 1)),
]


def edges_of(problem):
    return {frozenset(pair) for pair in problem.to_dimod().quadratic}


@pytest.mark.parametrize("defects", [0, 0.2])
@pytest.mark.parametrize(("family", "size", "options", "shape"), CHIPS)
def test_qubits_and_couplers_are_those_of_dwave_graphs(family, size, options, shape, defects):
    chip = getattr(dwave.graphs, f"{family}_graph")(*shape)
    problem = ss.generate(family, size, seed=3, defects=defects, **options)
    assert set(problem.labels) <= set(chip)
    assert problem.num_variables == len(chip) - round(defects * len(chip))
    assert edges_of(problem) == set(map(frozenset, chip.subgraph(problem.labels).edges))


@pytest.mark.parametrize("defects", [0, 0.2])
@pytest.mark.parametrize(("family", "size", "options", "shape"), CHIPS)
def test_positions_are_those_of_dwave_graphs_up_to_scale(family, size, options, shape, defects):
    theirs = getattr(dwave.graphs, f"{family}_layout")(getattr(dwave.graphs, f"{family}_graph")(*shape))
    problem = ss.generate(family, size, seed=3, defects=defects, **options)
    expected, points = np.array([theirs[qubit] for qubit in problem.labels]), layout(problem)

    def fitted(values):
        return (values - values.min(axis=0)) / np.ptp(values, axis=0)

    np.testing.assert_allclose(fitted(points), fitted(expected), atol=1e-5)


@pytest.mark.parametrize(
    ("family", "size", "qubits", "couplers"), [("pegasus", 16, 5640, 40484), ("zephyr", 12, 4800, 45864)]
)
def test_whole_chips(family, size, qubits, couplers):
    problem = ss.generate(family, size, seed=1)
    assert (problem.num_variables, problem.num_couplings) == (qubits, couplers)


def test_missing_qubits_leave_the_other_couplings_as_they_were():
    whole, damaged = (ss.generate("zephyr", 2, seed=5, defects=defects).to_dimod() for defects in (0, 0.3))
    assert all(whole.quadratic[pair] == weight for pair, weight in damaged.quadratic.items())


def test_one_qubit_is_always_left():
    problem = ss.generate("chimera", 1, seed=1, defects=0.999)
    assert problem.num_variables == 1
    assert np.isfinite(layout(problem)).all()


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("side", [2, 3, 5])
def test_lattices_are_those_of_networkx(side, dimension, periodic):
    shape = [side] * dimension
    grid = nx.relabel_nodes(nx.grid_graph(shape, periodic), lambda site: int(np.ravel_multi_index(site, shape)))
    problem = ss.generate("lattice", side, seed=1, dimension=dimension, periodic=periodic)
    assert edges_of(problem) == set(map(frozenset, grid.edges))
    assert len(np.unique(layout(problem), axis=0)) == side**dimension


@pytest.mark.parametrize("size", [1, 2, 9])
def test_a_complete_graph_has_every_pair(size):
    assert edges_of(ss.generate("complete", size, seed=1)) == set(map(frozenset, nx.complete_graph(size).edges))


def coefficients(couplings, vartype):
    bqm = ss.generate("pegasus", 8, seed=2, couplings=couplings, defects=0.1).to_dimod()
    assert bqm.offset == 0
    vectors = bqm.change_vartype(vartype, inplace=False).to_numpy_vectors()
    return vectors.linear_biases, vectors.quadratic.biases


def test_the_papers_qubo_is_uniform_on_nodes_and_edges():
    for values in coefficients("qubo", dimod.BINARY):
        assert np.abs(values).max() <= 1
        assert scipy.stats.kstest(values, "uniform", (-1, 2)).pvalue > 1e-3


def test_the_integer_qubo_takes_every_value_to_31():
    for values in coefficients("integer", dimod.BINARY):
        found, counts = np.unique(values, return_counts=True)
        assert found.tolist() == list(range(-31, 32))
        assert scipy.stats.chisquare(counts).pvalue > 1e-3


def test_spin_glass_couplings_have_no_fields():
    fields, signs = coefficients("pm1", dimod.SPIN)
    assert not fields.any()
    assert set(signs) == {-1, 1}
    assert scipy.stats.binomtest(int((signs > 0).sum()), len(signs)).pvalue > 1e-3
    fields, normals = coefficients("gaussian", dimod.SPIN)
    assert not fields.any()
    assert scipy.stats.kstest(normals, "norm").pvalue > 1e-3


def test_hashed_couplings_are_as_independent_as_drawn_ones():
    """Any correlation between rows would push eigenvalues out of Wigner's semicircle."""
    matrix = ss.generate("complete", 400, seed=4, couplings="pm1").model.couplings.matrix().toarray()
    assert np.abs(np.linalg.eigvalsh(matrix)).max() == pytest.approx(2 * 400**0.5, rel=0.04)


@pytest.mark.parametrize(("family", "size", "per_spin"), [("pegasus", 30, -0.69), ("zephyr", 25, -0.794)])
def test_energies_are_on_the_papers_scale(family, size, per_spin):
    problem = ss.generate(family, size, seed=1)
    result = ss.solve(problem, method="sa", num_sweeps=100, num_reads=64, seed=1)
    assert (result.energy - problem.ising_offset) / problem.num_variables == pytest.approx(per_spin, rel=0.03)
