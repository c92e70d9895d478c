"""The simulated quantum methods, against dense matrices."""

import threading
from functools import reduce
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

import spinscape as ss
from helpers import random_bqm, random_polynomial
from spinscape.kernels.threads import SERIAL
from spinscape.methods.quantum.matrix_product import Line, MatrixProductState
from spinscape.methods.quantum.state_vector import StateVector

RUN = SimpleNamespace(stopped=False, backend=SimpleNamespace(threads=SERIAL))
X, Z = np.array([[0.0, 1], [1, 0]]), np.diag([-1.0, 1])
SMALL = {
    "glass": ss.Problem.from_dimod(random_bqm(6, seed=1)),
    "qubo": ss.Problem.from_dimod(random_bqm(5, seed=2, vartype="BINARY")),
    "spin polynomial": ss.Problem.from_dimod(random_polynomial(6, seed=3, degree=5, terms=9)),
    "bit polynomial": ss.Problem.from_dimod(random_polynomial(6, seed=4, vartype="BINARY", degree=5, terms=9)),
    "whole numbers": ss.Problem.from_dimod(random_bqm(5, seed=5, integer=True)),
}
every_small = pytest.mark.parametrize("problem", SMALL.values(), ids=SMALL)


def on_site(matrix, site, size):
    return reduce(np.kron, [matrix if other == site else np.eye(2) for other in reversed(range(size))])


def hamiltonian(problem):
    size = problem.num_variables
    spins = 2 * (np.arange(2**size)[:, None] >> np.arange(size) & 1) - 1
    return np.diag(problem.energies(problem.values_of(spins.astype(np.int8))))


def driver(bias):
    return -sum(on_site(X + field * Z, site, len(bias)) for site, field in enumerate(bias))


def counterdiabatic_state(problem, bias):
    initial, final = driver(bias), hamiltonian(problem)
    first = initial @ final - final @ initial

    def alpha(position):
        mixed = (1 - position) * initial + position * final
        return -np.sum(first**2) / np.sum((mixed @ first - first @ mixed) ** 2)

    return expm(quad(alpha, 0, 1)[0] * first) @ np.abs(np.linalg.eigh(initial)[1][:, 0])


def state_vector(model):
    return StateVector(model, Line.narrowest(model).order)


def evolved(simulator, bias, steps):
    simulator.prepare(bias)
    for _ in range(steps):
        simulator.step(simulator.moments.angle(bias) / steps, RUN)
    return simulator


def assert_drawn_from(probabilities, result):
    numbers = (result.states > 0) @ (1 << np.arange(result.problem.num_variables))
    expected = probabilities * result.num_reads
    deviations = (np.bincount(numbers, minlength=len(expected)) - expected) / np.sqrt(expected + 1)
    assert np.abs(deviations).max() < 4.5


@every_small
@pytest.mark.parametrize("strength", [0, 1.5])
def test_many_steps_give_the_counterdiabatic_evolution(problem, strength):
    bias = strength * np.random.default_rng(0).uniform(-1, 1, problem.num_variables)
    state = evolved(state_vector(problem.model.spin_form()), bias, 200).amplitudes
    np.testing.assert_allclose(state, counterdiabatic_state(problem, bias), atol=1e-4)


def shuffled_ladder():
    names, rng = np.random.default_rng(1).permutation(12), np.random.default_rng(2)
    pairs = [(site, site + 2) for site in range(10)] + [(site, site + 1) for site in range(0, 12, 2)]
    return ss.Problem.from_ising(rng.normal(size=12), {(names[i], names[j]): rng.normal() for i, j in pairs})


@pytest.mark.parametrize(
    "problem",
    [*SMALL.values(), ss.generate("chain3", 13, seed=1), ss.generate("max3sat", 12, seed=1), shuffled_ladder()],
)
@pytest.mark.parametrize("steps", [1, 4])
def test_the_two_simulators_agree(problem, steps):
    model, bias = problem.model.spin_form(), np.random.default_rng(0).uniform(-1, 1, problem.num_variables)
    narrow = evolved(MatrixProductState(model, Line.narrowest(model), 64), bias, steps).amplitudes()
    assert abs(narrow @ evolved(state_vector(model), bias, steps).amplitudes) == pytest.approx(1, abs=1e-5)


def test_the_truncation_error_is_of_the_order_of_the_loss_of_fidelity():
    model, bias = ss.generate("chain3", 14, seed=2).model, np.zeros(14)
    cut = evolved(MatrixProductState(model, Line.narrowest(model), 2), bias, 3)
    lost = 1 - (cut.amplitudes() @ evolved(state_vector(model), bias, 3).amplitudes) ** 2
    assert lost > 1e-3
    assert lost / 4 < cut.discarded < 4 * lost


@pytest.mark.parametrize("simulator", ["statevector", "mps"])
def test_the_rows_are_shots_of_the_state(simulator):
    problem = SMALL["spin polynomial"]
    options = {"num_iterations": 1, "num_steps": 31, "num_reads": 20_000, "simulator": simulator}
    result = ss.solve(problem, method="dcqo", seed=1, **options)
    assert_drawn_from(counterdiabatic_state(problem, np.zeros(6)) ** 2, result)
    assert result.details["mean_energies"] == [pytest.approx(result.energies.mean())]


def test_the_bias_moves_a_long_chain_down_and_the_record_can_be_stored(tmp_path):
    problem = ss.generate("chain3", 40, seed=1)
    result = ss.solve(problem, method="dcqo", num_iterations=4, max_bond=3, seed=1)
    means = np.array(result.details["mean_energies"]) / ss.solve(problem, method="tropical").energy
    assert means[0] < 0.6 < 0.7 < means[-1]
    assert 0 < result.details["truncation_error"] < 0.05
    assert "No quantum computer took part" in " ".join(result.explanation)
    result.save(tmp_path / "shots.h5")
    assert ss.load_result(tmp_path / "shots.h5").details == result.details


@pytest.mark.parametrize(
    ("family", "size", "options", "estimate"),
    [
        ("complete", 40, {}, r"2\^40 amplitudes.*turn 40 spins"),
        ("pegasus", 3, {"simulator": "mps"}, "at once"),
        ("chain3", 100, {"simulator": "statevector"}, r"2\^100"),
        ("chain3", 100_000, {}, "minutes"),
    ],
)
def test_what_is_too_large_is_refused_with_the_estimate(family, size, options, estimate):
    with pytest.raises(ss.InputError, match=f"{estimate}.*sqa"):
        ss.solve(ss.generate(family, size, seed=1), method="dcqo", **options)


@pytest.mark.parametrize("options", [{"method": "dcqo"}, {"method": "sqa", "num_sweeps": 10**9}])
def test_stop_is_obeyed(options):
    stop = threading.Event()
    result = ss.solve(SMALL["glass"], stop=stop, on_progress=lambda _: stop.set(), **options)
    assert result.stop_reason == "stopped"
    assert result.details.get("iterations", result.details.get("sweeps")) == 1


def thermal_samples(problem, field, temperature, slices, reads):
    fixed = {"first_field": field, "last_field": field, "temperature": temperature, "descend": False}
    return ss.solve(problem, method="sqa", num_slices=slices, num_sweeps=600, num_reads=reads, seed=1, **fixed)


@every_small
def test_paths_sample_the_quantum_equilibrium(problem):
    field, temperature = 1.5 * problem.model.largest_weight, 0.8 * problem.model.largest_weight
    levels, vectors = np.linalg.eigh(hamiltonian(problem) + field * driver(np.zeros(problem.num_variables)))
    weights = vectors**2 @ np.exp((levels[0] - levels) / temperature)
    result = thermal_samples(problem, field, temperature, 32, 6000)
    assert_drawn_from(weights / weights.sum(), result)
    classical = np.exp(-np.diag(hamiltonian(problem)) / temperature)
    with pytest.raises(AssertionError):
        assert_drawn_from(classical / classical.sum(), result)


@pytest.mark.parametrize("slices", [2, 4, 64])
def test_few_slices_sample_their_trotter_product(slices):
    problem = SMALL["glass"]
    one_slice = expm(-driver(np.zeros(6)) / (0.5 * slices)) @ expm(-hamiltonian(problem) / (0.5 * slices))
    weights = np.diag(np.linalg.matrix_power(one_slice, slices))
    assert_drawn_from(weights / weights.sum(), thermal_samples(problem, 1.0, 0.5, slices, 3000))


def test_annealing_the_field_finds_a_planted_state():
    problem = ss.generate("tile", 12, p2=0.2, seed=1)
    assert ss.solve(problem, method="sqa", descend=False, seed=1).energy == problem.ground_energy
    with pytest.raises(ss.InputError, match="must not be above"):
        ss.solve(problem, method="sqa", first_field=1, last_field=2)
