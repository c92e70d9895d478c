"""Problems too large to enumerate, degenerate ones, and bad input."""

import subprocess
import sys

import dimod
import numpy as np
import pytest

import spinscape as ss
from helpers import random_bqm
from spinscape import analysis
from spinscape.analysis import overlap, tables, walks


def anneal(problem, reads=70, sweeps=20):
    return ss.solve(problem, method="sa", num_reads=reads, num_sweeps=sweeps, seed=1, threads=1)


def ring(size):
    return ss.Problem.from_ising(np.zeros(size), {(site, (site + 1) % size): -1.0 for site in range(size)})


@pytest.fixture(scope="module")
def wide():
    """A run whose states take several words, the last one partly."""
    return anneal(ss.generate("lattice", 13, seed=1, couplings="gaussian"))


def test_wide_states_distances_and_overlaps(wide):
    low, states = analysis.low_states(wide), wide.states.astype(int)
    assert [low.state(row).tolist() for row in range(len(low))] == states.tolist()
    dots = np.abs(states @ states.T)
    assert low.distances().tolist() == ((169 - dots[0]) // 2).tolist()
    table = analysis.overlaps(wide).table
    assert table["overlap"] @ table["probability"] == pytest.approx(dots[np.triu_indices(70, 1)].mean() / 169)


@pytest.mark.parametrize("limit", [30, 70])
def test_the_map_is_the_principal_components_of_the_aligned_states(limit):
    for problem in (ss.generate("lattice", 13, seed=1, couplings="gaussian"), ss.generate("3r3x", 33, seed=1)):
        low = analysis.low_states(anneal(problem, sweeps=5), limit)
        states = np.array([low.state(row) for row in range(limit)], dtype=float)
        if problem.degree == 2:
            states *= np.sign(states @ states[0])[:, None]
        left, spreads, _ = np.linalg.svd((states - states.mean(axis=0)) / 2)
        assert np.abs(low.projection()) == pytest.approx(np.abs(left[:, :2] * spreads[:2]), abs=1e-3)


def test_a_ferromagnetic_ring_has_one_barrier_of_two_domain_walls():
    tree = analysis.barrier_tree(ring(16))
    assert tree.table["energy"].tolist() == [-16, -16]
    assert tree.table["barrier"][1] == 4
    for size in (16, 200):
        path = analysis.barrier_path(ring(size), np.ones(size), -np.ones(size))
        assert (path.barrier, len(path), path.exact) == (4, size + 1, size == 16)


def test_a_long_path_over_higher_order_terms_has_true_energies():
    tree = analysis.barrier_tree(anneal(ss.generate("3r3x", 90, seed=2)), 5)
    path = tree.path(4, 0)
    states = [path.state(step) for step in range(len(path))]
    assert path.table["energy"].tolist() == tree.problem.energies(states).tolist()
    assert states[-1].tolist() == tree.state(0).tolist()


def test_work_is_cut_to_a_budget_and_the_note_says_so(wide, monkeypatch):
    monkeypatch.setattr(walks, "_WORK", 1_000_000)
    monkeypatch.setattr(overlap, "_MOST_WORDS_COMPARED", 200)
    monkeypatch.setattr(tables, "_MOST_WORDS_PROJECTED", 1)
    assert "19 of 70 reads" in analysis.local_minima(wide).note
    assert "the 4 lowest of 19 minima" in analysis.barrier_tree(wide).note
    assert "10 of 70 reads" in analysis.overlaps(wide).note
    assert analysis.low_states(wide).projection().shape == (70, 2)


@pytest.mark.parametrize("size", [0, 1, 3])
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_flat_landscape_is_one_level_and_one_minimum(size, vartype):
    problem = ss.Problem.from_dimod(dimod.BinaryQuadraticModel(dict.fromkeys(range(size), 0), {}, 1.5, vartype))
    assert analysis.spectrum(problem).table["degeneracy"].tolist() == [2**size]
    assert analysis.local_minima(problem).table["states"].tolist() == [2**size]
    for source in (problem, anneal(problem)):
        assert analysis.spectrum(source).gap is None
        tree = analysis.barrier_tree(source)
        assert tree.saddles().tolist() == [[1.5]]
        assert tree.path(0, 0).barrier == 0
        assert np.isfinite(analysis.low_states(source).projection()).all()
        assert analysis.overlaps(source).table["probability"].sum() == pytest.approx(1)


def test_one_read_has_no_overlaps():
    assert len(analysis.overlaps(anneal(ring(5), reads=1))) == 0


@pytest.mark.parametrize("scale", [1e-30, 0.1, 1e30])
def test_scale_changes_no_degeneracy(scale):
    model = random_bqm(10, 1, integer=True)
    expected = analysis.spectrum(model).table["degeneracy"].tolist()
    model.scale(scale)
    assert analysis.spectrum(model).table["degeneracy"].tolist() == expected


def test_a_small_gap_survives_beside_a_heavy_penalty():
    spectrum = analysis.spectrum(ss.Problem.from_qubo([[-1e9, 2e9], [0, -1e9 + 1e-3]]))
    assert spectrum.gap == pytest.approx(1e-3, rel=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: analysis.spectrum(ring(23)), "at most 22 variables, not 23"),
        (lambda: analysis.local_minima("G22.txt"), "not a str"),
        (lambda: analysis.low_states(ring(4), 0), "limit must be"),
        (lambda: analysis.barrier_tree(ring(4)).path(0, 2), "no row 2"),
        (lambda: analysis.barrier_tree(ring(4)).path(0, 1).state(9), "no row 9"),
        (lambda: analysis.flip_costs(ring(4), [1, 0, 1, 1]), "hold -1 and 1"),
        (lambda: analysis.barrier_path(ring(4), [1, 1], [1, 1, 1, 1]), "needs 4 values"),
        (lambda: analysis.overlaps(ring(4), float("nan")), "temperature must be"),
        (lambda: analysis.overlaps(anneal(ring(4)), 1.0), "no temperature"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ss.InputError, match=message):
        call()


def test_analysis_needs_no_plotting_library():
    code = "import sys, spinscape.analysis; sys.exit(any(name in sys.modules for name in ('panel', 'holoviews')))"
    subprocess.run([sys.executable, "-c", code], check=True)
