"""What every solve promises: budgets, stopping, progress and repeating."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import spinscape as ss
from spinscape.runtime import reads

HEURISTICS = ["auto", "sa", "pt", "pa", "sb", "tabu", "relax"]


@pytest.fixture(scope="module")
def glass():
    return ss.generate("pegasus", 4, seed=1, couplings="gaussian")


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.usefixtures("work_clock")
def test_a_time_limit_is_used_and_kept(glass, method):
    limit, seen = 0.1, []
    ss.solve(glass, method=method, time_limit=limit, on_progress=seen.append)
    assert seen[-1].seconds <= 1.1 * limit
    assert seen[-1].seconds >= 0.5 * limit or method == "relax"


@pytest.mark.usefixtures("work_clock")
def test_a_schedule_is_compressed_and_not_cut_off(glass):
    result = ss.solve(glass, method="sa", hot=5.0, cold=0.01, num_sweeps=10**9, time_limit=0.1, descend=False)
    quenched = ss.solve(glass, method="sa", hot=0.01, cold=0.01, num_sweeps=5, seed=1, descend=False)
    assert result.details["sweeps"] < 10**9
    assert result.stop_reason == "time_limit"
    assert np.median(result.energies) < np.median(quenched.energies)


@pytest.mark.parametrize("method", HEURISTICS)
def test_stop_returns_the_best_state_so_far(glass, method):
    stop, seen = threading.Event(), []

    def watch(progress):
        seen.append(progress)
        stop.set()

    result = ss.solve(glass, method=method, time_limit=3600, stop=stop, on_progress=watch)
    assert result.stop_reason == "stopped"
    assert result.energy <= min(progress.energy for progress in seen)
    assert not result.certified


@pytest.mark.parametrize("method", ss.METHODS)
def test_a_solve_that_is_stopped_beforehand_still_answers(method):
    stop, problem = threading.Event(), ss.generate("complete", 24, seed=1)
    stop.set()
    result = ss.solve(problem, method=method, stop=stop)
    assert result.energy == problem.energy(result.sample)


def test_ctrl_c_returns_the_best_state_so_far(glass):
    sent = []

    def interrupt_once(progress):
        if not sent:
            sent.append(progress.energy)
            os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = ss.solve(glass, method="sa", time_limit=3600, on_progress=interrupt_once)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.stop_reason == "stopped"
    assert result.energy <= sent[0]


@pytest.mark.parametrize("method", HEURISTICS)
def test_a_target_ends_the_solve(glass, method):
    result = ss.solve(glass, method=method, target=-100, seed=1)
    assert result.stop_reason == "target"
    assert result.energy <= -100


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.usefixtures("work_clock")
def test_progress_reports_true_energies_that_never_rise(glass, method):
    seen = []
    result = ss.solve(glass, method=method, time_limit=0.05, on_progress=seen.append)
    reported = [progress.energy for progress in seen]
    assert reported == sorted(reported, reverse=True)
    np.testing.assert_allclose(reported, glass.energies(np.array([progress.state for progress in seen])), rtol=1e-12)
    assert reported[-1] == result.energy == result.trace["energy"][-1]


@pytest.mark.parametrize("method", HEURISTICS)
def test_each_method_sets_out_from_a_warm_start(method, monkeypatch):
    """The driver would put the start among the states by itself, so here it is kept from doing so."""
    monkeypatch.setattr(reads, "known_states", lambda *_: [])
    problem = ss.generate("wishart", 60, alpha=0.2, seed=1)
    start = problem.planted_state.copy()
    start[0] *= -1
    options = {"effort": "fast", "prove": False} if method == "auto" else {"method": method, "num_sweeps": 20}
    cold, warm = (ss.solve(problem, seed=1, initial_states=given, **options) for given in (None, [start]))
    assert warm.energy == pytest.approx(problem.ground_energy)
    assert cold.energy > warm.energy + 1e-6


def test_a_warm_start_is_never_lost(glass):
    start = ss.solve(glass, method="sa", num_sweeps=50, seed=1)
    options = {"method": "sa", "hot": 100, "cold": 90, "num_sweeps": 5, "descend": False}
    result = ss.solve(glass, initial_states=start, seed=1, **options)
    assert result.energy == start.energy < result.energies[1] - 100


def test_no_method_sees_what_is_known_of_the_answer():
    known = ss.generate("tile", 20, p2=0.8, seed=1)
    blind = replace(known, ground_energy=None, planted_state=None, name="x", origin={})
    for options in ({"prove": False, "effort": "fast"}, {"method": "sa", "num_sweeps": 20}):
        first, second = (ss.solve(problem, seed=2, **options) for problem in (known, blind))
        np.testing.assert_array_equal(first.states, second.states)


def test_a_seed_repeats_in_another_process_which_loads_no_front_end(glass):
    script = """
import sys, spinscape as ss
result = ss.solve(ss.generate("pegasus", 4, seed=1, couplings="gaussian"), seed=5, threads=1)
print(result.states.tobytes().hex())
print(sorted({"panel", "bokeh", "holoviews", "spinscape_app", "cupy", "dask"} & set(sys.modules)))
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert output.split() == [ss.solve(glass, seed=5, threads=3).states.tobytes().hex(), "[]"]


def test_settings_repeat_a_run_whose_seed_was_drawn(glass):
    first = ss.solve(glass, effort="fast")
    np.testing.assert_array_equal(ss.solve(glass, **first.settings).states, first.states)


def test_simultaneous_solves_do_not_disturb_each_other(glass):
    def states(_):
        return ss.solve(glass, seed=3, effort="fast").states

    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(states, range(4))
    assert all(np.array_equal(first, other) for other in others)
