"""Each analysis beside a plain statement of its definition over dimod's energies."""

import heapq
import itertools
from collections import Counter
from functools import cache

import dimod
import numpy as np
import pytest

import spinscape as ss
from helpers import random_bqm, random_polynomial
from spinscape import analysis

SIZE = 8


def signs(size, seed, scale=1.0):
    """A spin glass with no fields and equal magnitudes: mirror symmetry, degenerate levels and flat ground."""
    rng = np.random.default_rng(seed)
    pairs = [pair for pair in itertools.combinations(range(size), 2) if rng.random() < 0.75]
    couplings = {pair: scale * rng.choice([-1.0, 1.0]) for pair in pairs}
    return dimod.BinaryQuadraticModel(dict.fromkeys(range(size), 0.0), couplings, 0.0, "SPIN")


def rounded(polynomial):
    return dimod.BinaryPolynomial({term: round(2 * weight) for term, weight in polynomial.items()}, polynomial.vartype)


MODELS = {
    "spins": random_bqm(SIZE, 2, density=1),
    "bits": random_bqm(SIZE, 5, "BINARY", density=1),
    "integer bits": random_bqm(SIZE, 6, "BINARY", density=1, integer=True),
    "signs": signs(SIZE, 2),
    "tenths": signs(SIZE, 9, scale=0.1),
    "symmetric bits": signs(SIZE, 12, scale=0.3).change_vartype("BINARY", inplace=False),
    "spin polynomial": random_polynomial(SIZE, 6),
    "bit polynomial": random_polynomial(SIZE, 0, "BINARY", terms=40),
    "integer polynomial": rounded(random_polynomial(SIZE, 8)),
}
MIRRORED = {"signs", "tenths", "symmetric bits"}


class Plain:
    """A model's landscape as a dictionary from states to energies."""

    def __init__(self, name):
        model = MODELS[name]
        self.problem, self.mirrored = ss.Problem.from_dimod(model), name in MIRRORED
        self.values = sorted(model.vartype.value)
        states = itertools.product(self.values, repeat=SIZE)
        self.energy = {state: round(float(model.energy(self.by_label(state))), 9) for state in states}
        # Hot and short, so that the reads are varied and not minima.
        hot = {"num_sweeps": 3, "hot": 3.0, "cold": 2.0, "descend": False}
        self.result = ss.solve(self.problem, method="sa", num_reads=150, seed=1, threads=1, **hot)
        self.reads = [tuple(state) for state in self.result.states.tolist()]

    def by_label(self, state):
        return dict(zip(self.problem.labels, state, strict=True))

    def neighbours(self, state):
        return [(*state[:site], sum(self.values) - state[site], *state[site + 1 :]) for site in range(SIZE)]

    def distance(self, first, second):
        flips = sum(a != b for a, b in zip(first, second, strict=True))
        return min(flips, SIZE - flips) if self.mirrored else flips

    def flips_under(self, start, ceiling):
        """The fewest flips to each state that can be reached without rising above the ceiling."""
        flips, queue = {start: 0}, [start]
        for state in queue:
            for other in self.neighbours(state):
                if other not in flips and self.energy[other] <= ceiling:
                    flips[other] = flips[state] + 1
                    queue.append(other)
        return flips

    def minima(self):
        lakes = {frozenset(self.flips_under(state, energy)) for state, energy in self.energy.items()}
        return {lake for lake in lakes if len({self.energy[state] for state in lake}) == 1}

    def saddles_from(self, start):
        saddles, heap = {}, [(self.energy[start], start)]
        while heap:
            height, state = heapq.heappop(heap)
            if state not in saddles:
                saddles[state] = height
                for other in self.neighbours(state):
                    heapq.heappush(heap, (max(height, self.energy[other]), other))
        return saddles

    def saddles(self, states):
        return np.array([[heights[end] for end in states] for heights in map(self.saddles_from, states)])

    def check_path(self, path, start, end):
        states = [tuple(path.state(step)) for step in range(len(path))]
        assert (states[0], states[-1]) == (start, end)
        assert all(after in self.neighbours(before) for before, after in itertools.pairwise(states))
        assert path.table["energy"].tolist() == pytest.approx([self.energy[state] for state in states], abs=1e-8)


plain_of = cache(Plain)


@pytest.fixture(params=MODELS)
def plain(request):
    return plain_of(request.param)


def states_in(table):
    return [tuple(table.state(row)) for row in range(len(table))]


def test_the_models_have_landscapes_worth_testing():
    minima = [plain_of(name).minima() for name in MODELS]
    assert all(len(found) > 1 for found in minima)
    assert any(len(plateau) > 2 for found in minima for plateau in found)


def test_exact_levels(plain):
    expected = sorted(Counter(plain.energy.values()).items())
    spectrum = analysis.spectrum(plain.problem)
    assert spectrum.exact
    assert spectrum.table["energy"].tolist() == pytest.approx([energy for energy, _ in expected], abs=1e-8)
    assert spectrum.table["degeneracy"].tolist() == [count for _, count in expected]
    assert spectrum.gap == pytest.approx(expected[1][0] - expected[0][0])


def test_sampled_levels_count_distinct_states_and_reads(plain):
    spectrum = analysis.spectrum(plain.result)
    assert not spectrum.exact
    for column, states in (("reads", plain.reads), ("degeneracy", set(plain.reads))):
        expected = sorted(Counter(plain.energy[state] for state in states).items())
        assert spectrum.table[column].tolist() == [count for _, count in expected]
        assert spectrum.table["energy"].tolist() == pytest.approx([energy for energy, _ in expected], abs=1e-8)


def test_low_states(plain):
    exact, sampled = analysis.low_states(plain.problem, 40), analysis.low_states(plain.result)
    assert (exact.exact, sampled.exact) == (True, False)
    assert [plain.energy[state] for state in states_in(exact)] == sorted(plain.energy.values())[:40]
    assert len(set(states_in(exact))) == 40
    assert dict(zip(states_in(sampled), sampled.table["reads"], strict=True)) == Counter(plain.reads)


def test_flip_costs(plain):
    for state in plain.reads[::30]:
        expected = [plain.energy[other] - plain.energy[state] for other in plain.neighbours(state)]
        assert analysis.flip_costs(plain.problem, state) == pytest.approx(expected, abs=1e-8)


def test_exact_minima_are_the_plateaus_with_no_way_down(plain):
    minima, expected = analysis.local_minima(plain.problem), plain.minima()
    plateaus = [frozenset(plain.flips_under(state, plain.energy[state])) for state in states_in(minima)]
    assert minima.exact
    assert Counter(plateaus) == Counter(expected)
    assert minima.table["states"].tolist() == [len(plateau) for plateau in plateaus]


def test_sampled_minima_are_stable_and_distinct(plain):
    minima = analysis.local_minima(plain.result)
    states = states_in(minima)
    assert not minima.exact
    assert minima.table["reads"].sum() == 150
    assert minima.table["energy"].tolist() == pytest.approx(sorted(plain.energy[state] for state in states), abs=1e-8)
    assert all(plain.energy[other] >= plain.energy[state] for state in states for other in plain.neighbours(state))
    assert all(plain.distance(*pair) > 0 for pair in itertools.combinations(states, 2))


@pytest.mark.parametrize("limit", [2, 1000])
def test_exact_tree_holds_the_lowest_saddle_of_every_pair(plain, limit):
    tree = analysis.barrier_tree(plain.problem, limit)
    saddles = plain.saddles(states_in(tree))
    assert tree.exact
    assert len(tree) == min(limit, len(plain.minima()))
    assert tree.saddles() == pytest.approx(saddles, abs=1e-8)
    escapes = [saddles[row, :row].min() - saddles[row, row] for row in range(1, len(tree))]
    assert tree.table["barrier"][1:].tolist() == pytest.approx(escapes, abs=1e-8)


def test_exact_path_is_the_shortest_of_the_lowest(plain):
    minima = states_in(analysis.local_minima(plain.problem))
    for start, end in [(minima[-1], minima[0]), (minima[0], minima[1]), (plain.reads[-1], plain.reads[0])]:
        path, saddle = analysis.barrier_path(plain.problem, start, end), plain.saddles_from(start)[end]
        plain.check_path(path, start, end)
        assert path.exact
        assert path.barrier == pytest.approx(saddle - plain.energy[start], abs=1e-8)
        assert len(path) - 1 == plain.flips_under(start, saddle)[end]


def test_estimated_saddles_are_upper_bounds_that_real_paths_attain(plain):
    tree = analysis.barrier_tree(plain.result)
    states, saddles = states_in(tree), tree.saddles()
    assert not tree.exact
    assert (saddles >= plain.saddles(states) - 1e-8).all()
    assert (tree.table["barrier"][1:] > 1e-8).all()
    for start, end in itertools.product(range(min(4, len(tree))), repeat=2):
        path = tree.path(start, end)
        plain.check_path(path, states[start], states[end])
        assert not path.exact
        assert path.saddle == pytest.approx(saddles[start, end], abs=1e-8)


def test_distances_mind_the_mirror_symmetry(plain):
    table = analysis.low_states(plain.result)
    states = states_in(table)
    assert table.distances().tolist() == [plain.distance(state, states[0]) for state in states]
    by_label = plain.by_label(plain.reads[-1])
    assert table.distances(by_label).tolist() == [plain.distance(state, plain.reads[-1]) for state in states]


def test_a_state_faces_the_reference_at_its_own_energy(plain):
    table, reference = analysis.low_states(plain.result), plain.reads[-1]
    for row, state in enumerate(states_in(table)):
        turned = table.facing(row, reference)
        assert plain.energy[tuple(turned)] == plain.energy[state]
        assert (turned != reference).sum() == plain.distance(state, reference)


def test_sampled_overlaps(plain):
    overlaps = analysis.overlaps(plain.result)
    pairs = Counter(plain.distance(*pair) for pair in itertools.combinations(plain.reads, 2))
    expected = {1 - 2 * distance / SIZE: count / pairs.total() for distance, count in pairs.items()}
    assert not overlaps.exact
    assert dict(zip(overlaps.table["overlap"], overlaps.table["probability"], strict=True)) == pytest.approx(expected)


@pytest.mark.parametrize("temperature", [0, 0.8])
def test_thermal_overlaps(plain, temperature):
    states, energies = np.array(list(plain.energy)), np.array(list(plain.energy.values()))
    excess = energies - energies.min()
    boltzmann = np.exp(-excess / temperature) if temperature else 1.0 * (excess == 0)
    flips = (states[:, None] != states).sum(axis=2)
    distances = np.minimum(flips, SIZE - flips) if plain.mirrored else flips
    overlaps = analysis.overlaps(plain.problem, temperature)
    assert overlaps.exact
    weights = np.bincount(distances.ravel(), np.outer(boltzmann, boltzmann).ravel())
    found = np.bincount(overlaps.table["distance"], overlaps.table["probability"], len(weights))
    assert found == pytest.approx(weights / weights.sum(), abs=1e-8)
    assert overlaps.table["overlap"].tolist() == [1 - 2 * distance / SIZE for distance in overlaps.table["distance"]]
