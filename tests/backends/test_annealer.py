"""The lane annealer against the Boltzmann distribution and a plain statement of descent."""

import itertools

import dimod
import numpy as np
import pytest

import spinscape as ss
from helpers import random_bqm, random_polynomial
from spinscape.backends import sweep_plan
from spinscape.backends.cpu import annealer as lanes_module
from spinscape.backends.cpu.annealer import LaneAnnealer
from spinscape.backends.sweep_plan import plan_sweeps
from spinscape.kernels.threads import SERIAL
from spinscape.states import States


def far_apart(ratio):
    model = random_bqm(6, seed=2)
    model.add_quadratic("a", "b", ratio)
    return model


def whole_numbers(largest):
    rng = np.random.default_rng(3)
    pairs = {pair: float(rng.integers(-largest, largest + 1)) for pair in itertools.combinations(range(7), 2)}
    return dimod.BQM({0: 1.0}, pairs, 0, "SPIN")


MODELS = {
    "int8": (whole_numbers(19), np.int8),
    "int16 exact": (whole_numbers(4000), np.int16),
    "int16 rounded": (random_bqm(7, seed=1, vartype="BINARY"), np.int16),
    "float32": (far_apart(2e3), np.float32),
    "float64": (far_apart(1e9), np.float64),
    "triples": (random_polynomial(7, seed=4, degree=3, terms=12), np.int16),
    "spin terms": (random_polynomial(7, seed=5, degree=5, terms=10), np.int16),
    "binary terms": (random_polynomial(7, seed=6, vartype="BINARY", degree=5, terms=10), np.int16),
}


@pytest.mark.parametrize(("model", "lanes"), MODELS.values(), ids=MODELS)
def test_a_cold_sweep_takes_exactly_the_downhill_flips(model, lanes):
    problem = ss.Problem.from_dimod(model)
    plan = plan_sweeps(problem.model.spin_form())
    assert plan.rest.dtype == lanes
    start = States.random(64, problem.num_variables, np.random.default_rng(0))
    annealer = LaneAnnealer(problem.model.spin_form(), plan, start, 0, SERIAL)
    annealer.sweep(np.zeros(1))

    def energies(spins):
        return model.energies((problem.values_of(spins), list(problem.labels)))

    expected = start.all_spins()
    for site in plan.order:
        flipped = expected.copy()
        flipped[:, site] *= -1
        downhill = energies(flipped) < energies(expected) - 1e-5
        expected[downhill] = flipped[downhill]
    np.testing.assert_array_equal(annealer.states().all_spins(), expected)


@pytest.mark.parametrize("name", ["int8", "int16 rounded", "triples", "binary terms"])
def test_a_constant_temperature_samples_the_boltzmann_distribution(name):
    model, reads = MODELS[name][0], 40_000
    problem = ss.Problem.from_dimod(model)
    every = problem.values_of(np.array(list(itertools.product([-1, 1], repeat=7)), np.int8))
    energies = model.energies((every, list(problem.labels)))
    temperature = 0.7 * energies.std()
    weights = np.exp(-(energies - energies.min()) / temperature)

    spin_model, start = problem.model.spin_form(), States.random(reads, 7, np.random.default_rng(1))
    annealer = LaneAnnealer(spin_model, plan_sweeps(spin_model), start, 1, SERIAL)
    annealer.sweep(np.full(60, temperature))
    states = annealer.states().all_spins()
    counts = np.bincount((states > 0) @ (1 << np.arange(7)[::-1]), minlength=128)
    expected = reads * weights / weights.sum()
    # Chi-squared with 127 degrees of freedom exceeds 200 once in 25,000 times.
    assert ((counts - expected) ** 2 / expected).sum() < 200


@pytest.mark.parametrize(("largest", "lanes"), [(4, np.int8), (1000, np.int16)])
def test_look_ups_take_the_same_steps_as_masked_adds(largest, lanes, monkeypatch):
    """Rows of every length from none up, and sums that wrap in their lanes."""
    rng, size = np.random.default_rng(1), 120
    coupled = rng.random((size, size)) < np.outer(*[np.linspace(0, 0.6, size)] * 2)
    couplings = np.triu(rng.integers(-largest, largest + 1, (size, size)) * coupled, 1)
    model = ss.Problem.from_ising(rng.integers(-1, 2, size), couplings).model
    plan, start, ends = plan_sweeps(model), States.random(64, size, rng), []
    assert plan.rest.dtype == lanes
    for least_degree in (0, size):
        monkeypatch.setattr(lanes_module, "_LEAST_DEGREE_FOR_LOOKUPS", least_degree)
        annealer = LaneAnnealer(model, plan, start, 1, SERIAL)
        annealer.sweep(largest * np.linspace(5, 1, 8))
        moved = [annealer.sweep(np.zeros(1)) for _ in range(20)]
        ends.append((annealer.words.tolist(), moved))
    assert ends[0] == ends[1]
    assert moved[0]
    assert not moved[-1]


def test_a_model_too_large_to_copy_is_swept_in_place(monkeypatch):
    monkeypatch.setattr(sweep_plan, "_LARGEST_COPY", 0)
    problem = ss.generate("tile", 8, p2=0.2, seed=1)
    assert np.shares_memory(plan_sweeps(problem.model).couplings[1], problem.model.couplings.neighbours)
    assert ss.solve(problem, method="sa", seed=1).energy == problem.ground_energy
