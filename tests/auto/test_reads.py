"""The rows that `auto` returns: local minima, the lowest favoured, and every ground state that annealing shows."""

import itertools

import dimod
import numpy as np
import pytest

import spinscape as ss
from auto.minima import assert_local_minima
from helpers import random_bqm, random_polynomial, spectrum
from spinscape.auto.reads import apportion

ROUTES = {"proof": {}, "dense": {"prove": False, "strategy": "dense"}, "anneal": {"prove": False, "strategy": "anneal"}}


def queens(size):
    cells = list(itertools.product(range(size), repeat=2))
    attacks = {
        (one, other): 2.0
        for one, other in itertools.combinations(cells, 2)
        if one[0] == other[0] or one[1] == other[1] or abs(one[0] - other[0]) == abs(one[1] - other[1])
    }
    return dimod.BQM(dict.fromkeys(cells, -1.0), attacks, size, "BINARY")


def odd_ring(size):
    """An antiferromagnet with one broken bond, which may lie anywhere."""
    return dimod.BQM({}, {(site, (site + 1) % size): 1.0 for site in range(size)}, size - 2, "SPIN")


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("model", "ground_states", "reads"),
    [
        (dimod.generators.combinations(4, 1), 4, 100),
        (queens(6), 4, 100),
        (queens(7), 40, 500),
        (odd_ring(71), 142, 1000),
    ],
    ids=["one-hot", "six queens", "seven queens", "ring"],
)
def test_degenerate_problems_show_all_their_ground_states_and_little_else(model, ground_states, reads, route):
    record = ss.Sampler().sample(model, num_reads=reads, seed=1, effort="fast", **ROUTES[route]).record
    counts = record.num_occurrences[record.energy == 0]
    assert len(counts) == ground_states
    assert counts.sum() > 0.9 * reads
    assert counts.max() - counts.min() <= 1


def test_ground_states_come_unasked():
    record = ss.Sampler().sample(queens(6), seed=1).record
    assert np.count_nonzero(record.energy == 0) == 4


def test_a_small_problem_keeps_its_lowest_levels_exactly():
    model = random_bqm(12, 1)
    result, listed = (ss.solve(model, num_reads=100, distinct=distinct) for distinct in (False, True))
    np.testing.assert_allclose(result.sampleset.record.energy, spectrum(model)[:25])
    np.testing.assert_allclose(listed.energies, spectrum(model)[:100])
    assert result.sampleset.first.num_occurrences == 76


@pytest.mark.parametrize(
    "problem",
    [
        ss.generate("pegasus", 5, couplings="gaussian", seed=1),
        ss.generate("chain3", 300, seed=1),
        ss.generate("3r3x", 100, seed=1).to_quadratic(),
        ss.generate("maxcut", 400, degree=2.5, seed=1),
        ss.generate("maxsat", 60, seed=1),
        ss.generate("wishart", 60, seed=1),
        ss.generate("tsp", 7, seed=1),
        random_polynomial(80, 1, "BINARY", terms=200),
    ],
    ids=["rounded lanes", "spin terms", "gadgets", "presolved", "clauses", "dense", "penalties", "binary terms"],
)
def test_searched_rows_are_local_minima_with_a_median_no_higher_than_annealing(problem):
    options = {"num_reads": 150, "seed": 1}
    result, listed = (ss.solve(problem, prove=False, effort="fast", distinct=each, **options) for each in (False, True))
    assert_local_minima(result)
    assert_local_minima(listed)
    annealed = ss.solve(problem, method="sa", num_sweeps=100, **options)
    assert np.median(result.energies) <= np.median(annealed.energies) + 1e-9


def test_a_hard_problem_gets_distinct_rows_below_every_annealed_one():
    problem, options = ss.generate("pegasus", 12, seed=1), {"num_reads": 200, "num_sweeps": 100, "seed": 1}
    result = ss.solve(problem, prove=False, num_rounds=1, **options)
    assert len(result.sampleset) == 200
    assert result.energies[-1] < ss.solve(problem, method="sa", **options).energy


def test_many_reads_do_not_spoil_the_best():
    problem = ss.generate("tile", 30, seed=1)
    few, many = (ss.solve(problem, num_reads=reads, effort="fast", prove=False, seed=1) for reads in (1, 20_000))
    assert many.energy <= few.energy
    assert many.num_reads == 20_000


@pytest.mark.parametrize("count", [1, 2, 3, 7, 64, 1000])
def test_every_read_is_given_out_and_lower_states_get_no_fewer(count):
    for levels in (1, 3, 1000):
        ascending = np.sort(np.random.default_rng(count).integers(levels, size=count)).astype(float)
        repeats = apportion(ascending, count, 0.0)
        assert repeats.sum() == count
        assert repeats[ascending == ascending[0]].sum() >= 0.75 * count
        assert repeats[ascending > ascending[0]].max(initial=0) <= repeats[ascending == ascending[0]].min()
