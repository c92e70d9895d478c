"""What results claim where weights span many scales, against enumeration in exact fractions."""

import itertools
from fractions import Fraction
from functools import cache

import dimod
import numpy as np
import pytest

import spinscape as ss
from spinscape.model import Couplings, Model

METHODS = {
    "brute": {"method": "brute"},
    "tropical": {"method": "tropical"},
    "energy alone": {"method": "tropical", "state": False},
    "bnb": {"method": "bnb", "backtrack": True},
    "beam": {"method": "bnb", "pool": 1},
    "base": {"method": "bnb", "bound": "base", "pool": 2},
    "exact": {"method": "exact"},
    "auto": {},
    "highs": {"method": "milp", "solver": "highs"},
    "cplex": {"method": "milp", "solver": "cplex"},
}
SIZE = 7


def options_of(name):
    if name == "cplex":
        pytest.importorskip("cplex")
    return METHODS[name] | {"seed": 0, "threads": 1}


def value(polynomial, state):
    return sum(Fraction(weight) * int(np.prod([state[site] for site in term])) for term, weight in polynomial.items())


@cache
def lopsided(seed):
    """A problem, its terms, its exact spectrum, and the scale of its small weights."""
    rng = np.random.default_rng(seed)
    binary, small = seed % 2, 10.0 ** rng.choice([-9, -3, 0, 0, 4])
    kind = seed // 2 % 4
    # Where the small weights are added to huge ones, they must be more than the last digits.
    huge = small * 10.0 ** rng.choice([3, 6, 9, 12] if kind in (1, 2) else [3, 6, 9, 12, 15, 18])
    terms = [(site,) for site in range(SIZE)]
    terms += [pair for pair in itertools.combinations(range(SIZE), 2) if rng.random() < 0.5]
    terms += [(0, 2, 4), (1, 2, 3)] * (seed % 5 == 0)
    weights = small * (rng.normal(size=len(terms)) if seed % 3 else rng.integers(-3, 4, len(terms)))
    if kind == 3:
        weights *= (huge / small) ** rng.random(len(terms))
    else:
        chosen = rng.choice(len(terms), (1, 3, len(terms))[kind], replace=False)
        weights[chosen] += huge * rng.choice([-1, 1], len(chosen))
    polynomial = dict(zip(terms, weights.tolist(), strict=True))
    problem = ss.Problem.from_dimod(dimod.BinaryPolynomial(polynomial, "BINARY" if binary else "SPIN"))
    states = itertools.product((0 if binary else -1, 1), repeat=SIZE)
    return problem, polynomial, sorted(value(polynomial, state) for state in states), small


def check(seed, result):
    _, polynomial, spectrum, small = lopsided(seed)
    if result.lower_bound is not None:
        assert Fraction(result.lower_bound) <= spectrum[0], seed
    if result.certified:
        assert value(polynomial, result.sample) - spectrum[0] <= min(result.tolerance, 1e-6 * small), seed
    if "degeneracy" in result.details:
        assert result.details["degeneracy"] == sum(level - spectrum[0] < 1e-6 * small for level in spectrum), seed


@pytest.mark.parametrize("name", METHODS)
def test_no_bound_certificate_or_count_is_false(name):
    seeds = range(4 if METHODS[name].get("method") == "milp" else 80)
    results = [ss.solve(lopsided(seed)[0], **options_of(name)) for seed in seeds]
    for seed, result in zip(seeds, results, strict=True):
        check(seed, result)
    assert any(result.certified for result in results)


@pytest.mark.parametrize("name", ["brute", "tropical", "bnb", "exact", "auto"])
def test_a_stopped_search_claims_nothing_false(name, stop_after):
    for seed in range(40):
        check(seed, ss.solve(lopsided(seed)[0], stop=stop_after(seed % 7), **options_of(name)))


def beside_a_pair(model, weight):
    first, second, weights = model.couplings.pairs()
    pairs = np.append(first, model.size), np.append(second, model.size + 1), np.append(weights, weight)
    return ss.Problem(Model(np.append(model.linear, [0, 0]), Couplings.from_pairs(model.size + 2, *pairs)))


@pytest.mark.parametrize(("name", "side"), [("beam", 20), ("highs", 8), ("tropical", 8), ("exact", 8), ("auto", 8)])
def test_a_huge_separate_coupling_changes_no_claim(name, side):
    lattice = ss.generate("lattice", side, seed=2, couplings="gaussian")
    alone = ss.solve(lattice, **options_of(name))
    result = ss.solve(beside_a_pair(lattice.model, -1e12), **options_of(name))
    assert result.certified == alone.certified == (name != "beam")
    assert lattice.energy(result.state()[:-2]) == pytest.approx(alone.energy)
    assert result.energy + 1e12 == pytest.approx(alone.energy, abs=0.05)
    assert alone.lower_bound - 1 < result.lower_bound + 1e12 <= alone.lower_bound


@pytest.mark.parametrize("method", ["tropical", "brute"])
def test_a_dominant_coupling_does_not_merge_levels(method):
    result = ss.solve([0, 0, 0.001], {(0, 1): -1e10, (1, 2): 0.0001}, method=method)
    assert (result.certified, result.details["degeneracy"], result.state().tolist()) == (True, 1, [1, 1, -1])


@pytest.mark.parametrize("name", ["brute", "tropical", "bnb", "exact", "auto"])
def test_huge_frustrated_couplings_give_a_bound_and_the_reason(name):
    couplings = {(0, 1): 1e15, (1, 2): 1e15, (0, 2): 1e15}
    result = ss.solve([0.1, 0.2, 0.4], couplings, **options_of(name))
    assert (result.certified, result.tolerance, "degeneracy" in result.details) == (False, None, False)
    assert -1e15 - 1e4 < result.lower_bound < -1e15 - 0.5
    assert "differences of 0.1 matter" in result.explanation[-1]


def assignment(penalty, costs):
    model = dimod.BinaryQuadraticModel(dict(np.ndenumerate(costs)), {}, 0, "BINARY")
    for line in range(len(costs)):
        for cells in ([(line, k) for k in range(len(costs))], [(k, line) for k in range(len(costs))]):
            model.add_linear_equality_constraint([(cell, 1) for cell in cells], penalty, -1)
    return model


@pytest.mark.parametrize("name", ["brute", "tropical", "bnb", "exact", "auto"])
def test_penalties_are_certified_until_they_drown_the_costs(name):
    costs = np.random.default_rng(0).random((4, 4))
    best = min(costs[range(4), order].sum() for order in itertools.permutations(range(4)))
    for penalty in (10, 1e3, 1e6):
        result = ss.solve(assignment(penalty, costs), **options_of(name))
        assert (result.certified, result.energy) == (True, pytest.approx(best))
    whole = ss.solve(assignment(1e9, np.round(100 * costs)), **options_of(name))
    assert whole.certified
    drowned = ss.solve(assignment(1e13, costs), **options_of(name))
    assert not drowned.certified
    assert drowned.lower_bound < best


def test_residues_and_fading_couplings_do_not_cost_the_certificate():
    rng = np.random.default_rng(0)
    pairs = list(itertools.combinations(range(16), 2))
    fading = {(i, j): rng.normal() * np.exp(-((i - j) ** 2)) for i, j in pairs}
    residues = {pair: rng.choice([0.1 + 0.2, 0.3, -0.3, 0.1 + 0.2 - 0.3]) for pair in pairs}
    assert all(ss.solve({}, couplings).certified for couplings in (fading, residues))


def test_a_large_gaussian_tree_is_certified_through_presolve():
    rng, size = np.random.default_rng(0), 300_000
    children, weights = np.arange(1, size), rng.normal(size=size - 1)
    couplings = Couplings.from_pairs(size, children, rng.integers(children), weights)
    result = ss.solve(ss.Problem(Model(np.zeros(size), couplings)), method="exact")
    assert (result.certified, result.energy) == (True, pytest.approx(-np.abs(weights).sum()))
    assert result.tolerance < 1e-6


def test_progress_and_target_are_in_the_whole_problems_energies():
    problem, seen = beside_a_pair(ss.generate("complete", 14, seed=1).model, -1e12), []
    result = ss.solve(problem, method="bnb", on_progress=seen.append)
    assert all(abs(energy - result.energy) < 100 for progress in seen for energy in (progress.energy, *progress.band))
    assert ss.solve(problem, method="bnb", target=-1e12).stop_reason == "target"


def test_a_bound_proves_hard_clauses_contradictory_where_the_short_search_gives_up(monkeypatch):
    monkeypatch.setattr("spinscape.applications.satisfiability._MOST_WORK", 0)
    problem = ss.applications.max_sat([[3]], hard=[[1, 2], [1, -2], [-1, 2], [-1, -2]])
    assert "no assignment exists" in ss.applications.decode(ss.solve(problem)).summary
    assert "no assignment" not in ss.applications.decode(ss.solve(problem, method="sa", seed=0)).summary


def test_weights_that_were_rounded_away_are_never_certified():
    with pytest.warns(ss.AmbiguityWarning, match="nothing is certified"):
        problem = ss.applications.max_sat([[1], [-1], [1], [2]], [1e18, 1e18, 3, 1])
    assert not ss.solve(problem).certified


def test_a_timed_search_from_a_given_state_finds_the_small_weights_minimum():
    tiles = ss.generate("tile", 8, seed=1)
    problem = beside_a_pair(tiles.model, -1e15)
    result = ss.solve(problem, time_limit=1000, num_reads=5, initial_states=[[1] * (tiles.model.size + 2)], seed=0)
    assert (result.certified, tiles.energy(result.state()[:-2])) == (True, tiles.ground_energy)
