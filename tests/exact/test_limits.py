"""Refusals, and searches that are stopped or run out of time."""

import tracemalloc

import psutil
import pytest

import spinscape as ss
from spinscape.auto.proofs.cheap import prove_cheaply
from spinscape.kernels.clock import Clock


@pytest.mark.parametrize(
    ("family", "size", "options", "cost"),
    [
        ("complete", 60, {"method": "brute"}, "years"),
        ("pegasus", 16, {"method": "brute", "time_limit": 1}, "years"),
        ("complete", 36, {"method": "brute", "max_hours": 1e-5}, "seconds"),
        ("complete", 100, {"method": "tropical"}, "GiB"),
        ("pegasus", 8, {"method": "tropical", "time_limit": 1000}, "GiB"),
        ("lattice", 200, {"method": "tropical"}, "GiB"),
        ("lattice", 200, {"method": "bnb"}, "GiB"),
        ("lattice", 90, {"method": "bnb", "pool": 1 << 26}, "GiB"),
        ("pegasus", 16, {"method": "milp"}, "MiB"),
        ("pegasus", 16, {"method": "exact"}, "years"),
        ("complete", 300, {"method": "exact"}, "years"),
    ],
)
def test_too_large_a_problem_is_refused_with_its_cost_before_allocating(family, size, options, cost):
    problem = ss.generate(family, size, seed=1)
    with pytest.raises(ss.InputError, match=f"{cost}.*method='auto'"):
        ss.solve(problem, **options)
    tracemalloc.start()
    try:
        with pytest.raises(ss.InputError):
            ss.solve(problem, **options)
        assert tracemalloc.get_traced_memory()[1] < 64 << 20
    finally:
        tracemalloc.stop()


HARD = {
    "brute": ("wishart", 40, {"method": "brute"}),
    "tropical": ("tile", 14, {"method": "tropical", "count": False}),
    "base": ("tile", 16, {"method": "bnb", "bound": "base"}),
    "psd": ("tile", 16, {"method": "bnb", "backtrack": True}),
    "milp": ("3r3x", 400, {"method": "milp", "solver": "highs"}),
    "exact": ("wishart", 120, {"method": "exact"}),
}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("looks", [0, 4, 60])
def test_a_stopped_search_returns_a_state_and_a_valid_bound(name, looks, stop_after):
    family, size, options = HARD[name]
    problem = ss.generate(family, size, seed=1)
    children = psutil.Process().children()
    result = ss.solve(problem, stop=stop_after(looks), seed=1, threads=1, **options)
    assert (result.stop_reason, result.certified, result.tolerance) == ("stopped", False, None)
    assert result.lower_bound <= problem.ground_energy <= result.energy + 1e-9
    assert psutil.Process().children() == children


@pytest.fixture
def ticking(monkeypatch):
    """Time passes only by being looked at, a millisecond a look."""

    def seconds(clock):
        clock.looks = getattr(clock, "looks", 0) + 1
        return clock.looks / 1000

    monkeypatch.setattr(Clock, "seconds", seconds)


@pytest.mark.parametrize("name", HARD)
def test_a_search_ends_at_its_time_limit_with_a_valid_bound(name, ticking):
    family, size, options = HARD[name]
    problem = ss.generate(family, size, seed=1)
    result = ss.solve(problem, time_limit=0.06, seed=1, threads=1, **options)
    assert (result.stop_reason, result.certified) == ("time_limit", False)
    assert result.trace["seconds"][-1] < 0.12
    assert result.lower_bound <= problem.ground_energy <= result.energy + 1e-9


@pytest.mark.parametrize("options", [{"method": "milp"}, {"method": "exact"}, {"method": "bnb", "backtrack": True}])
def test_a_search_out_of_hours_is_not_certified(options, ticking):
    problem = ss.generate("wishart", 120, seed=1)
    result = ss.solve(problem, max_hours=0.2 / 3600, seed=1, threads=1, **options)
    assert not result.certified
    assert result.lower_bound <= problem.ground_energy <= result.energy + 1e-9


@pytest.mark.parametrize(("method", "time_limit"), [("auto", 1), ("exact", 1), ("brute", 0.3), ("bnb", 1)])
def test_many_reads_do_not_spoil_the_best(method, time_limit, ticking):
    problem = ss.generate("complete", 30, seed=1)
    result = ss.solve(problem, method=method, num_reads=100_000, time_limit=time_limit, seed=1, threads=1)
    assert (result.certified, result.num_reads) == (True, 100_000)
    assert result.energy == ss.solve(problem).energy == pytest.approx(-24.38, abs=0.01)


def test_a_stopped_run_gets_no_cheap_proof(new_run, stop_after):
    model = ss.generate("chain3", 200_000, seed=1).model
    for looks in (0, 3):
        assert prove_cheaply(model, new_run(model, stop=stop_after(looks)), 10.0) is None
