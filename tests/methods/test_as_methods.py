"""The methods through `solve`: they find ground states, repeat, report as they go, stop, and take warm starts."""

import threading

import numpy as np
import pytest

import spinscape as ss
from helpers import random_bqm, spectrum
from methods.models import KINDS, dense_form, make_problem

METHODS = {
    "pa": {"method": "pa"},
    "adiabatic": {"method": "sb", "variant": "adiabatic"},
    "ballistic": {"method": "sb", "variant": "ballistic"},
    "discrete": {"method": "sb", "variant": "discrete"},
    "sa": {"method": "sa"},
    "pt": {"method": "pt"},
    "tabu": {"method": "tabu"},
    "relax": {"method": "relax"},
}
with_fields = pytest.mark.parametrize("kind", KINDS[1::2], ids=["dense", "sparse"])


@pytest.fixture(params=METHODS)
def options(request):
    return METHODS[request.param] | {"seed": 1, "backend": "cpu"}


@pytest.mark.parametrize(("vartype", "fields"), [("SPIN", False), ("SPIN", True), ("BINARY", True)])
def test_finds_the_ground_states_of_most_small_models(options, vartype, fields):
    """Ballistic bifurcation and the relaxation send nearly all replicas one way, now and then the wrong one."""
    models = [random_bqm(12, seed, vartype, fields=fields) for seed in range(6)]
    gaps = [ss.solve(bqm, num_sweeps=100, num_reads=32, **options).energy - spectrum(bqm)[0] for bqm in models]
    assert np.count_nonzero(np.array(gaps) < 1e-9) >= 5


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_ends_in_local_minima_far_below_a_quench(options, kind):
    problem = make_problem(*kind)
    couplings, fields = dense_form(problem.model)
    result = ss.solve(problem, num_sweeps=10 if options["method"] == "tabu" else 200, num_reads=16, **options)
    quench = ss.solve(problem, method="sa", num_sweeps=1, hot=1e-9, cold=1e-9, num_reads=16, seed=1)
    assert (result.states * (result.states @ couplings + fields)).max() < 1e-4
    assert np.median(result.energies) < quench.energy


@with_fields
def test_repeats_on_any_number_of_threads_and_when_watched(options, kind):
    problem, budget = make_problem(*kind), {"num_sweeps": 3 if options["method"] == "tabu" else 40, "num_reads": 70}
    alone = ss.solve(problem, threads=1, **budget, **options)
    watched = ss.solve(problem, threads=3, on_progress=lambda _: None, **budget, **options)
    np.testing.assert_array_equal(alone.states, watched.states)
    assert (alone.states != ss.solve(problem, **budget, **options | {"seed": 2}).states).any()


@with_fields
def test_is_live_and_stops_with_the_best_state_seen(options, kind):
    problem, stop, seen = make_problem(*kind), threading.Event(), []

    def watch(progress):
        seen.append(progress)
        if len(seen) == 2:
            stop.set()

    result = ss.solve(problem, num_sweeps=10**9, num_reads=8, on_progress=watch, stop=stop, **options)
    assert result.stop_reason == "stopped"
    assert seen[0].updates < seen[1].updates
    assert seen[1].energy == pytest.approx(problem.energy(seen[1].state))
    assert result.energy <= seen[1].energy


def test_a_warm_start_keeps_the_replicas_near_it(options):
    problem = make_problem(*KINDS[1])
    start = ss.solve(problem, method="tabu", num_sweeps=30, num_reads=2, seed=1).state()
    budget = {"num_sweeps": 1 if options["method"] == "tabu" else 20, "num_reads": 16}
    warm, cold = (ss.solve(problem, initial_states=given, **budget, **options) for given in (start, None))
    assert np.median(warm.states @ start.astype(int)) > max(
        0.7 * len(start), np.median(cold.states @ start.astype(int))
    )


def test_the_relaxation_finds_a_planted_state_that_bifurcation_misses():
    problem = ss.generate("wishart", 500, alpha=1.0, seed=1)
    assert ss.solve(problem, method="relax", num_sweeps=300, num_reads=4, seed=1).gap == 0
    assert ss.solve(problem, method="sb", num_sweeps=300, num_reads=8, seed=1).gap > 0.05
