"""Each method against a plain NumPy statement of its equations, sparse and dense, with and without fields."""

import itertools

import numpy as np
import pytest

import spinscape as ss
from methods.models import KINDS, dense_form, make_model, make_run
from spinscape.backends.cpu.dense_annealer import DenseAnnealer
from spinscape.backends.cpu.dense_matrix import pack, pack_narrowly
from spinscape.backends.cpu.forces import DenseForces, SparseForces
from spinscape.backends.cpu.thermal import STAGE_STEPS
from spinscape.backends.protocol import Motion
from spinscape.backends.scaling import unit_of
from spinscape.kernels.threads import SERIAL
from spinscape.methods.analogue import Landscape, releases
from spinscape.methods.compound_moves import LONGEST_HOP, CompoundMoves
from spinscape.methods.pa import ParallelAnnealing
from spinscape.methods.relax import relax
from spinscape.methods.sb import SimulatedBifurcation
from spinscape.methods.tabu.search import TabuSearch
from spinscape.states import States

STEPS = 25


@pytest.fixture(params=KINDS, ids=str)
def model(request):
    return make_model(*request.param)


def starting_point(model, count=5):
    return np.random.default_rng(1).uniform(-0.1, 0.1, (2, count, model.size)).astype(np.float32)


def moved(method, model, positions, velocities):
    """Where the method's own motion and schedule take these particles."""
    run = make_run(model)
    landscape = Landscape.measure(model, run)
    particles = landscape.forces.particles(method.motion(landscape), positions, velocities)
    for chunk in releases(STEPS, run):
        particles.advance(chunk)
    return np.array([particles.positions(replica) for replica in range(len(positions))])


def energies_of(model, spins):
    couplings, fields = dense_form(model)
    return (spins @ couplings * spins).sum(axis=-1) / 2 + spins @ fields + model.offset


def test_both_layouts_are_under_test():
    layouts = {type(make_run(model).backend.forces(model)) for model in itertools.starmap(make_model, KINDS)}
    assert layouts == {DenseForces, SparseForces}


def test_the_spectrum_is_measured(model):
    values = np.linalg.eigvalsh(dense_form(model)[0]) / unit_of(model)
    landscape = Landscape.measure(model, make_run(model))
    assert (landscape.softest, landscape.stiffest) == pytest.approx((-values[0], values[-1]), rel=0.05)


@pytest.mark.parametrize("variant", ["adiabatic", "ballistic", "discrete"])
def test_bifurcation(model, variant):
    couplings, fields = dense_form(model)
    dt, c0 = 0.5, 1 / -np.linalg.eigvalsh(couplings)[0]
    start = starting_point(model)
    q, p = start[0].astype(float), start[1] / dt
    for a in np.arange(1, STEPS + 1) / STEPS:
        felt = np.sign(q) if variant == "discrete" else q
        kerr = q**2 if variant == "adiabatic" else 0
        p = p + dt * (-(kerr + 1 - a) * q - c0 * (felt @ couplings + fields))
        q = q + dt * p
        if variant != "adiabatic":
            q, p = np.clip(q, -1, 1), np.where(abs(q) > 1, 0, p)
    assert abs(q).max() >= 1 or variant == "adiabatic"
    method = SimulatedBifurcation.configure(variant=variant, dt=dt, c0=c0)
    np.testing.assert_allclose(moved(method, model, *start), q, atol=1e-3)


def test_generalised_bifurcation_holds_back_the_pumps_of_spins_near_walls(model):
    couplings, fields = dense_form(model)
    dt, c0, hold = 0.9, 1 / -np.linalg.eigvalsh(couplings)[0], 0.6
    start = starting_point(model)
    x, y, pump = start[0].astype(float), start[1] / dt, 1.0
    for step in range(STEPS):
        pump = pump - (1 - hold * x**2) * pump / (STEPS - step)
        y = y - dt * (pump * x + c0 * (x @ couplings + fields))
        x = x + dt * y
        x, y = np.clip(x, -1, 1), np.where(abs(x) > 1, 0, y)
    method = SimulatedBifurcation.configure(dt=dt, c0=c0, hold=hold)
    np.testing.assert_allclose(moved(method, model, *start), x, atol=1e-3)


def test_parallel_annealing(model):
    couplings, fields = dense_form(model)
    # The energy is measured in units of J's least eigenvalue, as the method has estimated it.
    scale = Landscape.measure(model, make_run(model)).softest * unit_of(model)
    eta, alpha, first_lambda = 0.2, 0.8, 1.5
    start = starting_point(model)
    x, m = start.astype(float)
    for fading in first_lambda * (1 - np.arange(1, STEPS + 1) / STEPS):
        m = alpha * m - eta * (fading * x + (np.sign(x) @ couplings + fields) / scale)
        x = np.clip(x + m, -1, 1)
    assert abs(x).max() == 1
    method = ParallelAnnealing.configure(learning_rate=eta, momentum=alpha, convexity=first_lambda)
    np.testing.assert_allclose(moved(method, model, *start), x, atol=1e-3)


def test_relaxation(model):
    couplings, fields = (part / unit_of(model) for part in dense_form(model))
    start = np.random.default_rng(1).normal(size=(4, model.size))
    start /= np.linalg.norm(start, axis=0)
    step = 1 / np.linalg.eigvalsh(couplings)[-1]
    vectors = previous = start
    for k in range(STEPS):
        ahead = vectors + k / (k + 3) * (vectors - previous)
        ahead = ahead - step * (ahead @ couplings + np.outer([1, 0, 0, 0], fields))
        vectors, previous = ahead / np.linalg.norm(ahead, axis=0), vectors
    run = make_run(model)
    relaxation = run.backend.forces(model).relaxation(start.astype(np.float32), step)
    relax(relaxation, model, STEPS, run)
    np.testing.assert_allclose(relaxation.vectors(), vectors, atol=1e-3)


def dense_annealer(model, states):
    return DenseAnnealer(model, pack(model, unit_of(model), np.float32, SERIAL), states, 1, SERIAL)


def test_dense_sweeps_at_zero_temperature_take_each_downhill_flip_in_order(model):
    couplings, fields = dense_form(model)
    start = States.random(5, model.size, np.random.default_rng(1))
    spins, annealer = start.all_spins().astype(float), dense_annealer(model, start)
    for site in [*range(model.size)] * 2:
        spins[:, site] *= np.where(spins[:, site] * (spins @ couplings[site] + fields[site]) > 0, -1, 1)
    annealer.sweep(np.zeros(2))
    np.testing.assert_array_equal(annealer.states().all_spins(), spins)
    np.testing.assert_allclose(annealer.energies(), energies_of(model, spins))


@pytest.mark.parametrize("with_fields", [False, True])
def test_dense_sweeps_sample_the_boltzmann_distribution(with_fields):
    model, temperature, count = make_model(5, 1.0, with_fields), 2.5, 20_000
    annealer = dense_annealer(model, States.random(count, 5, np.random.default_rng(1)))
    annealer.sweep(np.full(40, temperature))
    weights = np.exp(-energies_of(model, np.array(list(itertools.product([-1, 1], repeat=5)))) / temperature)
    expected = count * weights / weights.sum()
    seen = np.bincount((annealer.states().all_spins() > 0) @ 2 ** np.arange(5)[::-1], minlength=32)
    # Chi-squared with 31 degrees of freedom passes 70 once in ten thousand times.
    assert ((seen - expected) ** 2 / expected).sum() < 70


def test_tabu_takes_the_best_flip_that_is_allowed(model):
    """How long a flip stays tabu is partly random, so each move is held against both ends of that range."""
    couplings, fields = dense_form(model)
    tenure, start = 5, States.random(1, model.size, np.random.default_rng(1))
    search = TabuSearch(model, start, 1, SERIAL, tenure, patience=10**6)
    spins, flipped_at = start.spins(0).astype(float), np.full(model.size, -np.inf)
    lowest, uphill_moves = energies_of(model, spins), 0
    for move in range(model.size):
        costs = -2 * spins * (couplings @ spins + fields)
        aspiring = energies_of(model, spins) + costs < lowest - 1e-9
        surely_free, maybe_free = (aspiring | (move - flipped_at > stay) for stay in (tenure + 10, tenure + 1))
        search.advance(1)
        (site,) = np.flatnonzero(search._spins[0, : model.size] != spins)
        assert maybe_free[site]
        assert costs[site] <= costs[surely_free].min() + 1e-9
        spins[site], flipped_at[site] = -spins[site], move
        lowest, uphill_moves = min(lowest, energies_of(model, spins)), uphill_moves + (costs[site] > 0)
    assert uphill_moves > 10
    assert search.energies()[0] == pytest.approx(lowest)


def test_a_hop_is_one_flip_and_the_steepest_descent_around_it(model):
    couplings, fields = dense_form(model)

    def hop_from(spins, site):
        spins, flipped = spins.copy(), []
        while len(flipped) < LONGEST_HOP:
            spins[site] *= -1
            flipped.append(site)
            gains = spins * (couplings @ spins + fields) * couplings[flipped].any(axis=0)
            gains[flipped] = 0
            if gains[site := gains.argmax()] <= 0:
                break
        return spins

    mover = CompoundMoves(model, States.random(1, model.size, np.random.default_rng(1)), 1, SERIAL)
    mover.hop(np.zeros(3 * model.size))
    for _ in range(10):
        before = mover.spins(0).astype(float)
        cost = mover.hop(np.array([1e9])).item()
        after = mover.spins(0)
        assert any((hop_from(before, site) == after).all() for site in np.flatnonzero(before != after))
        assert cost == pytest.approx(energies_of(model, after) - energies_of(model, before))
    lowest = mover.energies()[0]
    costs = mover.hop(np.zeros(200))
    assert mover.energies()[0] == pytest.approx(lowest + costs[costs < 0].sum())


@pytest.mark.parametrize("with_fields", [False, True])
def test_thermal_particles_without_noise_are_ballistic(with_fields):
    """At this size every spin is active, so nothing sets them apart from the plain ones."""
    model = make_model(128, 1.0, with_fields)
    landscape = Landscape.measure(model, make_run(model))
    motion = Motion(step=0.005, coupling=1 / landscape.softest, spring=0.7, hold=0.4)
    start, release = starting_point(model)[0], 0.5
    plain = landscape.forces.particles(motion, start, 0 * start)
    plain.advance(np.full(STAGE_STEPS, 1 - (1 - release) ** (1 / STAGE_STEPS)))
    thermal = landscape.forces.thermal_particles(motion, 0.0, start, seed=1)
    thermal.advance(np.array([release]))
    assert abs(plain.positions(3)).max() == 1
    np.testing.assert_allclose(thermal.positions(3), plain.positions(3), atol=1e-3)


@pytest.mark.parametrize("odd_one_out", [0, 0.3])
def test_large_matrices_of_small_whole_numbers_are_held_in_bytes_to_the_same_effect(odd_one_out):
    rng = np.random.default_rng(1)
    upper = np.triu(rng.integers(-127, 128, (700, 700)), 1).astype(float)
    upper[5, 9] += odd_one_out
    model = ss.Problem.from_ising(rng.integers(-9, 9, 700), upper).model
    narrow, wide = pack_narrowly(model, SERIAL), pack(model, unit_of(model), np.float32, SERIAL)
    assert narrow.dtype == (np.float32 if odd_one_out else np.int8)

    def outcomes(slabs):
        forces, start = DenseForces(model, slabs, SERIAL), starting_point(model)
        motion = Motion(step=0.5, coupling=0.02)
        plain, thermal = forces.particles(motion, *start), forces.thermal_particles(motion, 0.01, start[0, :1], 1)
        annealer = DenseAnnealer(model, slabs, States.from_spins(start[0]), 1, SERIAL)
        plain.advance(np.full(10, 0.1))
        thermal.advance(np.array([0.5]))
        annealer.sweep(np.array([500.0, 100.0]))
        return plain.positions(0), plain.positions(4), thermal.positions(0), annealer.spins(4)

    np.testing.assert_array_equal(outcomes(narrow), outcomes(wide))
