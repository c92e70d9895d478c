"""The native search and its proofs, against exact arithmetic on every state."""

import itertools
import threading

import dimod
import numpy as np
import pytest

import spinscape as ss
from constraints.models import Case, Row, random_case
from spinscape.auto import tuning
from spinscape.auto.constrained import searches
from spinscape.exact.constrained.claims import Claims


def assert_true_to(case, result, proven):
    optimum, (violation, energy) = case.optimum(), case.judge(result.state())
    assert result.feasible == (violation == 0) == (optimum is not None)
    assert result.energy == pytest.approx(float(energy), abs=1e-9)
    if optimum is not None:
        assert result.energy == pytest.approx(optimum, abs=1e-9)
        assert result.lower_bound is None or result.lower_bound <= optimum + 1e-12
    assert not (result.proved_infeasible and optimum is not None)
    assert not proven or (result.certified if optimum is not None else result.proved_infeasible)


@pytest.mark.parametrize("seed", range(50))
def test_small_models_come_back_proven(seed):
    case = random_case(seed)
    assert_true_to(case, ss.solve(ss.Problem(case.model()), seed=seed), proven=True)


@pytest.mark.parametrize("seed", range(80, 100))
def test_the_search_alone_finds_the_optimum(seed):
    case = random_case(seed, most_states=600)
    assert_true_to(case, ss.solve(ss.Problem(case.model()), seed=seed, prove=False, effort="fast"), proven=False)


@pytest.mark.parametrize("seed", range(120, 130))
def test_highs_proves_what_backtracking_is_kept_from(seed, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_BACKTRACKED", 0)
    case = random_case(seed)
    assert_true_to(
        case, ss.solve(ss.Problem(case.model()), seed=seed), proven=not any(row.squared for row in case.rows)
    )


def test_a_bound_that_a_feasible_state_contradicts_is_set_aside():
    model = Case([range(5)], {(0,): 2}, [Row({(0,): 1}, 1, 4)]).model()
    claims = Claims(model, model)
    claims.add("sound", 1.2, 1e-6)
    claims.add("mistaken", np.inf, 0.0)
    assert claims.bound(4.0) == (2.0, "sound")
    assert (claims.tolerance(4.0), claims.tolerance(2.0)) == (None, 0.0)


def test_small_costs_beside_a_huge_one_are_not_certified_by_rounding():
    case = Case([range(2)] * 3, {(0,): -1e17, (1,): 0.25, (2,): -0.375}, [Row({(1,): 1, (2,): 1}, 1, 2)])
    assert not ss.solve(ss.Problem(case.model()), seed=1).certified


def test_an_objective_with_no_lower_limit_is_pointed_out():
    cqm, (x, y) = dimod.ConstrainedQuadraticModel(), dimod.Integers("xy")
    cqm.set_objective(-x - y)
    cqm.add_constraint(x - y <= 3)
    result = ss.solve(cqm, seed=1, effort="fast")
    assert not result.certified
    assert any("no lower limit" in sentence for sentence in result.explanation)


def job_shop(times, routes):
    """With its least makespan, from the longest path under every order of the jobs on every machine."""
    (jobs, machines), cqm, horizon = times.shape, dimod.ConstrainedQuadraticModel(), int(times.sum())
    start = {cell: dimod.Integer(cell, upper_bound=horizon) for cell in np.ndindex(jobs, machines)}
    end, times = dimod.Integer("end", upper_bound=horizon), times.tolist()
    cqm.set_objective(end)
    arcs = [((job, a), (job, b)) for job, route in enumerate(routes) for a, b in itertools.pairwise(route)]
    for (job, machine), later in [*((cell, start[after]) for cell, after in arcs), *((cell, end) for cell in start)]:
        cqm.add_constraint(later - start[job, machine] >= times[job][machine])
    for machine, (a, b) in itertools.product(range(machines), itertools.combinations(range(jobs), 2)):
        first = dimod.Binary(("first", machine, a, b))
        cqm.add_constraint(start[b, machine] - start[a, machine] + horizon * (1 - first) >= times[a][machine])
        cqm.add_constraint(start[a, machine] - start[b, machine] + horizon * first >= times[b][machine])

    def makespan(orders):
        queued = [((a, m), (b, m)) for m, order in enumerate(orders) for a, b in itertools.pairwise(order)]
        ends = {(job, machine): times[job][machine] for job, machine in start}
        for _, (before, (job, machine)) in itertools.product(range(len(ends) + 1), arcs + queued):
            ends[job, machine], latest = max(ends[job, machine], ends[before] + times[job][machine]), ends
        settled = all(latest[after] >= latest[before] + times[after[0]][after[1]] for before, after in arcs + queued)
        return max(ends.values()) if settled else np.inf

    return cqm, min(map(makespan, itertools.product(itertools.permutations(range(jobs)), repeat=machines)))


@pytest.mark.parametrize("seed", range(2))
def test_the_search_alone_schedules_a_job_shop(seed, monkeypatch):
    monkeypatch.setattr(tuning, "HIGHS_NONZEROS_A_SECOND", 0)
    rng = np.random.default_rng(seed)
    cqm, shortest = job_shop(rng.integers(1, 900, (3, 3)), [rng.permutation(3).tolist() for _ in range(3)])
    result = ss.solve(cqm, seed=seed, prove=False)
    assert cqm.check_feasible(dict(result.sample))
    assert result.value == shortest


def knapsacks(size, seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 1000, (size, 5))
    items = np.column_stack([weights.mean(axis=1) // 1 + rng.integers(0, 300, size), weights])
    return ss.applications.knapsack(items, weights.sum(axis=0) // 3)


def test_a_seed_repeats_on_any_number_of_threads_whoever_watches():
    problem = knapsacks(450, 1)
    one = ss.solve(problem, seed=3, threads=1, effort="fast")
    other = ss.solve(problem, seed=3, threads=2, effort="fast", on_progress=lambda _: None)
    assert np.array_equal(one.states, other.states)
    assert one.lower_bound == other.lower_bound <= one.energy


def test_a_race_with_highs_ends_on_its_proof():
    problem = knapsacks(25, 2)
    raced = ss.solve(problem, time_limit=3000, seed=1, method="exact")
    assert (raced.certified, raced.stop_reason) == (True, "finished")
    assert raced.energy == ss.solve(problem, seed=1).energy


def test_highs_searches_around_the_best_state_until_it_is_stopped(monkeypatch):
    monkeypatch.setattr(tuning, "WHOLE_SHARES", ())
    monkeypatch.setattr(tuning, "LEAST_WHOLE_SHARE", 0)
    monkeypatch.setattr(tuning, "SEARCH_PATIENCE", np.inf)
    monkeypatch.setattr("spinscape.driver.available_threads", lambda: 2)
    monkeypatch.setattr("spinscape.methods.constrained.walker.ChainWalker.advance", lambda *_: None)
    stop, problem, seen = threading.Event(), knapsacks(400, 3), []

    def watch(progress):
        seen.append(progress.value)
        if progress.value > 0:
            stop.set()

    monkeypatch.setattr("spinscape.methods.constrained.rounds.ChainSearch._shuffled", lambda self: self._best.values)
    monkeypatch.setattr("spinscape.auto.constrained.highs.Highs.solve_whole", lambda *_, **__: None)
    monkeypatch.setattr("spinscape.auto.constrained.highs.Highs.relax", lambda *_, **__: None)
    result = ss.solve(problem, time_limit=3000, seed=1, stop=stop, on_progress=watch)
    assert (result.stop_reason, result.feasible) == ("stopped", True)
    assert "The best state came from HiGHS around the best state." in result.explanation


def test_the_options_of_the_plain_search_are_refused():
    with pytest.raises(ss.InputError, match="takes only effort and prove"):
        ss.solve(knapsacks(5, 1), num_sweeps=10)


def test_a_tour_as_a_qubo_is_searched_as_a_tour():
    angles = np.random.default_rng(0).permutation(30) * 2 * np.pi / 30
    result = ss.solve(ss.applications.travelling_salesman(np.c_[np.cos(angles), np.sin(angles)]), seed=1, effort="fast")
    assert result.value == pytest.approx(60 * np.sin(np.pi / 30))
    assert any("tour of 29 stops" in sentence for sentence in result.explanation)


def test_with_weak_penalties_the_lower_state_that_breaks_them_is_still_found():
    problem = ss.generate("portfolio", 150, seed=1, penalty=0.001)
    result = ss.solve(problem, seed=1, effort="fast")
    assert not result.feasible
    assert result.energy <= ss.solve(problem, method="tabu", seed=1).energy + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_swaps_alone_find_the_best_portfolio_of_repeated_units(seed, monkeypatch):
    """Two units of each of 14 assets, at most 4 in all, and at least two more long than short."""
    rng, longs = np.random.default_rng(seed), np.repeat(np.arange(14) < 8, 2)
    loads = np.repeat(rng.integers(-9, 10, (14, 5)), 2, axis=0)
    matrix = loads @ loads.T - np.diag(np.repeat(rng.integers(0, 90, 14), 2))
    problem = ss.Problem.from_qubo(matrix).subject_to([np.ones(28), 2 * longs - 1], ["<=", ">="], [4, 2])
    held = [list(units) for count in (2, 3, 4) for units in itertools.combinations(range(28), count)]
    optimum = min(matrix[np.ix_(units, units)].sum() for units in held if 2 * longs[units].sum() - len(units) >= 2)
    monkeypatch.setattr(searches, "_Alternation", lambda both: both[1])
    result = ss.solve(problem, prove=False, effort="fast", seed=seed, initial_states=np.arange(28) < 2)
    assert result.energy == optimum
    assert "compared all swaps" in result.explanation[1]


def test_a_makespan_is_squeezed_to_the_work_that_one_machine_has():
    """Start days as one-hots. The machine has no day to spare, so nearly every move leaves the makespan as it is."""
    days, cqm, end = [3, 1, 4, 2, 5, 2, 3], dimod.ConstrainedQuadraticModel(), dimod.Integer("end", upper_bound=50)
    starts = [[dimod.Binary(f"{task} on {day}") for day in range(40)] for task in range(len(days))]
    for bits, length in zip(starts, days, strict=True):
        cqm.add_constraint(dimod.quicksum(bits) == 1)
        cqm.add_constraint(end - dimod.quicksum(day * bit for day, bit in enumerate(bits)) >= length)
    for day in range(40):
        running = [
            bit for bits, length in zip(starts, days, strict=True) for bit in bits[max(0, day - length + 1) : day + 1]
        ]
        cqm.add_constraint(dimod.quicksum(running) <= 1)
    cqm.set_objective(end)
    assert ss.solve(cqm, prove=False, seed=1).energy == sum(days)
