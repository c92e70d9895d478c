"""The pictures of the simulated quantum machines, against dense matrices and the solver's own shots."""

import re

import numpy as np
import panel as pn
import pytest

import spinscape as ss
from analysis.test_annealing import operators, ring
from helpers import spectrum
from spinscape.analysis import dcqo_shots
from spinscape_app import DynamicsView, LandscapeView, plots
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
    for title, climb, gap, success in (("Tall thin barrier", 15, 0.31, 100), ("Small gap", 3.6, 0.007, 1.7)):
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
