"""The time limit and Stop where set-up is dear: large sparse models, very many reads, and large warm starts."""

import threading

import numpy as np
import pytest

import spinscape as ss
from spinscape import driver
from spinscape.energy import flip_costs
from spinscape.methods import batches

HEURISTICS = ["auto", "sa", "pt", "pa", "sb", "tabu", "relax"]
LIMIT = 0.2


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(driver, "available_threads", lambda: 2)


@pytest.fixture(scope="module")
def lattice():
    return ss.generate("tile", 24, seed=1)


@pytest.fixture(scope="module")
def large_lattice():
    return ss.generate("tile", 200, seed=1)


def seconds_of(work_clock, problem, **options):
    started = work_clock()
    result = ss.solve(problem, seed=1, **options)
    return result, work_clock() - started


@pytest.mark.parametrize("method", ["pa", "sb", "tabu", "relax"])
def test_a_large_sparse_model_is_searched_and_descended_in_time(work_clock, large_lattice, method):
    result, seconds = seconds_of(work_clock, large_lattice, method=method, time_limit=LIMIT)
    assert seconds < 1.1 * LIMIT
    assert flip_costs(large_lattice.model, result.state()).min() >= 0
    # A descent from a random state gets about 85% of the way.
    assert result.energy < (0.8 if method == "tabu" else 0.9) * large_lattice.ground_energy


@pytest.mark.parametrize("method", HEURISTICS)
def test_very_many_reads_keep_the_limit_and_a_good_best(work_clock, lattice, method):
    result, seconds = seconds_of(work_clock, lattice, method=method, time_limit=LIMIT, num_reads=100_000)
    assert seconds < 1.1 * LIMIT
    assert result.num_reads == 100_000
    assert "The others repeat the lowest." in result.explanation[-1]
    assert result.energy < 0.93 * lattice.ground_energy
    assert [lattice.energy(result.state(row)) for row in (0, 50_000, -1)] == result.energies[[0, 50_000, -1]].tolist()


@pytest.mark.parametrize("method", ["pa", "sb", "tabu", "relax"])
def test_a_stop_does_not_wait_for_all_reads_to_be_set_up(work_clock, lattice, method, monkeypatch):
    monkeypatch.setattr(batches, "_SPINS_A_BATCH", 1 << 18)
    stop, stop_at = threading.Event(), work_clock() + 0.05
    stop.is_set = lambda: work_clock() > stop_at
    result, seconds = seconds_of(work_clock, lattice, method=method, stop=stop, num_reads=100_000)
    assert (result.stop_reason, result.num_reads) == ("stopped", 100_000)
    assert seconds < 0.1


def test_a_warm_start_from_a_large_result_keeps_the_limit_and_the_best(work_clock, lattice):
    earlier = ss.solve(lattice, method="sa", num_sweeps=2, num_reads=100_000, seed=1, descend=False)
    options = {"method": "sa", "hot": 50, "cold": 40, "descend": False}
    result, seconds = seconds_of(work_clock, lattice, time_limit=0.05, initial_states=earlier, **options)
    assert seconds < 0.055
    assert result.energy == earlier.energy


@pytest.mark.parametrize("method", ["pa", "tabu"])
def test_batches_give_every_read_and_repeat_on_any_threads(lattice, method, monkeypatch):
    monkeypatch.setattr(batches, "_SPINS_A_BATCH", 1)
    monkeypatch.setattr(driver, "available_threads", lambda: 4)
    one, four = (ss.solve(lattice, method=method, num_sweeps=2, num_reads=300, seed=1, threads=n) for n in (1, 4))
    assert len(np.unique(one.states, axis=0)) == 300
    np.testing.assert_array_equal(one.states, four.states)
