"""The pictures of the simulated quantum machines, against dense matrices and the solver's own shots."""

import itertools
import re

import numpy as np
import panel as pn
import pytest

import spinscape as ss
from analysis.test_annealing import operators, ring
from helpers import spectrum
from spinscape.analysis import annealing_spectrum, annealing_success, barrier_tree, dcqo_shots
from spinscape_app import DynamicsView, LandscapeView, plots
from spinscape_app.lessons import library
from spinscape_app.lessons.facts import Facts
from spinscape_app.lessons.telling import tell
from spinscape_app.plots.quantum import draw_histogram


def text_of(view):
    return " ".join(pane.object for pane in view.enter(wait=True).select(pn.pane.HTML))


def columns(plot, label):
    [layer] = [layer for layer in plot if layer.label == label]
    return layer.dimension_values(0), layer.dimension_values(1)


def test_the_shots_are_the_solvers_own_and_move_down():
    problem = ss.generate("chain3", 10, seed=1)
    view = DynamicsView(problem, method="dcqo", seed=3)
    assert "classical simulation of BF-DCQO" in text_of(view)
    shots, solved = view.recording, ss.solve(problem, method="dcqo", num_reads=16, seed=3, threads=1)
    means = columns(plots.shots_plot(shots), "mean")[1]
    np.testing.assert_allclose(means, solved.details["mean_energies"])
    assert shots.ground_energy == pytest.approx(spectrum(problem.to_dimod())[0])
    assert means[-1] < 0.8 * shots.ground_energy < means[0]
    assert [problem.energy(shots.state(frame)) for frame in (0, -1)] == pytest.approx(shots.energies[[0, -1]].min(1))
    for label, frame in (("first", 0), ("now", 4)):
        centres, shares = columns(draw_histogram(shots, 4), label)
        assert shares.sum() == pytest.approx(100)
        assert centres @ shares / 100 == pytest.approx(means[frame], abs=np.diff(centres)[0] / 2)


def test_a_chain_is_recorded_whole_and_a_chip_in_part():
    chain = dcqo_shots(ring(30), steps=1, num_shots=10)
    assert (chain.whole, chain.ground_energy) == (True, -30)
    assert "18 of the 128" in dcqo_shots(ss.generate("pegasus", 3, seed=1), steps=1).note
    with pytest.raises(ss.InputError, match="at most 100 iterations"):
        dcqo_shots(ring(4), steps=3000)


def test_the_gap_on_show_is_the_even_sectors_and_the_odd_level_is_apart():
    plot = plots.annealing_spectrum_plot(ring(6), levels=3)
    s, gaps = columns(plot, "gap")
    np.testing.assert_allclose(gaps, 4 * np.abs(1 - s - s * np.exp(1j * np.pi / 6)), atol=1e-6)
    np.testing.assert_allclose(columns(plot, "minimum gap"), [[0.5], [4 * np.sin(np.pi / 12)]], atol=1e-6)
    driver, final = operators(ring(6))
    splitting = [np.diff(np.linalg.eigvalsh((1 - at) * driver + at * final))[0] for at in s]
    np.testing.assert_allclose(columns(plot, "odd levels")[1][: len(s)], splitting, atol=1e-6)


def test_a_large_problem_is_refused_and_the_examples_show_that_a_barrier_is_no_gap(control):
    view = LandscapeView(ss.generate("pegasus", 2, seed=1), page="quantum")
    assert "2^40 amplitudes" in text_of(view)
    for title, climb, gap, success in (("Tall thin barrier", 15, 0.455, 100), ("Small gap", 3.6, 0.007, 1.7)):
        control(view, title).clicks += 1
        driver, final = operators(view.store.problem)
        text = text_of(view)
        shown, at = (float(part) for part in re.search(r"gap is (\S+), at s = (\d\.\d+)", text).groups())
        nearby = np.linspace(at - 0.005, at + 0.005, 21)
        least = min(np.diff(np.linalg.eigvalsh((1 - s) * driver + s * final))[0] for s in nearby)
        assert shown == pytest.approx(least, rel=0.05) == pytest.approx(gap, rel=0.05)
        assert f"climbs {climb}," in text
        assert f"succeeds {success:.1f}%" in text
        assert "simulated quantum anneal" in text


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (ss.Problem.from_ising([0, 0], {}), "no gap is given"),
        (ss.Problem.from_ising([1.0]), "No minimum lies above"),
        (ss.Problem.from_ising([1e9, 1], {(0, 1): 2e9}), "minutes to simulate"),
    ],
)
def test_the_page_copes_without_a_gap_a_trap_or_the_time(problem, words):
    assert words in text_of(LandscapeView(problem, page="quantum"))


def told(title):
    [(lesson, step)] = [
        (lesson, step) for lesson in library.course().values() for step in lesson.steps if step.title.text == title
    ]
    return tell(lesson, step)


@pytest.mark.parametrize("title", ["A sideways field", "Through, not over", "Four times as tall", "A small gap"])
def test_the_lessons_gaps_are_those_of_dense_matrices(title):
    problem, words = told(title)
    driver, final = operators(problem)
    at = annealing_spectrum(problem, s=[0]).minimum_at
    least = min(np.diff(np.linalg.eigvalsh((1 - s) * driver + s * final))[0] for s in [*np.linspace(0, 1, 11), at])
    assert f"{least:.3g}" in words["explanation"]


def test_heat_seldom_leaves_the_lessons_trap():
    """Metropolis steps at random sites, as an exact Markov chain that ends in the ground state."""
    problem, _ = told("A tall thin barrier")
    states = list(itertools.product([-1, 1], repeat=3))
    energies, ground, trap = problem.energies(states), 7, 1
    assert np.argsort(energies)[:2].tolist() == [ground, trap]

    def sweeps_to_leave(temperature):
        moves = np.zeros((8, 8))
        for state, bit in itertools.product(range(8), (1, 2, 4)):
            moves[state, state ^ bit] = min(1, np.exp((energies[state] - energies[state ^ bit]) / temperature))
        return np.linalg.solve((np.diag(moves.sum(axis=1)) - moves)[:ground, :ground], np.ones(7))[trap]

    assert 1e6 < sweeps_to_leave(1) < 1e7
    assert sweeps_to_leave(4) < 100


def test_the_lessons_anneals_go_as_it_says():
    def success(title, *times):
        return annealing_success(told(title).problem, times).table["probability"].to_numpy()

    assert success("A sideways field", 0.1, 1, 10, 100) == pytest.approx([0.5, 0.6, 1, 1], abs=0.06)
    assert success("Through, not over", 100) > 0.999
    low, tall = (told(title).problem for title in ("Through, not over", "Four times as tall"))
    assert barrier_tree(tall).table["barrier"][1] / barrier_tree(low).table["barrier"][1] == pytest.approx(4, abs=0.25)
    assert 2 < annealing_spectrum(low).minimum_gap / annealing_spectrum(tall).minimum_gap < 3
    quick, slow = success("A small gap", 10, 100)
    assert slow < 2**-8 < quick

    trapped = told("A small gap").problem
    assert told("The wide valley").problem.to_dimod() == trapped.to_dimod()
    assert np.unique(np.round(spectrum(trapped.to_dimod()), 6), return_counts=True)[1][:2].tolist() == [1, 16]
    assert 0.6 < annealing_spectrum(trapped, s=[0]).minimum_at < 0.75
    mended = told("Open the gap").problem
    assert 15 < annealing_spectrum(mended, s=[0]).minimum_gap / annealing_spectrum(trapped, s=[0]).minimum_gap < 25
    assert success("Open the gap", 1000) > 0.99


def test_a_lesson_asks_for_no_gap_that_is_missing_or_slow():
    with pytest.raises(ss.InputError, match="has no"):
        Facts(ss.Problem.from_ising([0, 0], {})).text("minimum gap")
    with pytest.raises(ss.InputError, match="at most 16 variables"):
        Facts(ring(17)).text("anneal success")
