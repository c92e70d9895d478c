"""Each part of the protocol, held against the CPU back end: bit for bit wherever the arithmetic is the same."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse.csgraph

from emulated_cupy.cases import DENSE, SPARSE, random_model
from emulated_cupy.machine import ORDERS
from spinscape.backends.cpu.annealer import LaneAnnealer
from spinscape.backends.cpu.backend import CpuBackend, prefers_cached_fields
from spinscape.backends.cpu.enumerator import CpuEnumerator
from spinscape.backends.cpu.forces import SparseForces
from spinscape.backends.cuda.annealer import CudaAnnealer
from spinscape.backends.cuda.device import Device
from spinscape.backends.cuda.field_sweeps import FieldSweeps
from spinscape.backends.cuda.replicas import Placement
from spinscape.backends.cuda.sweeps import dense_matrix
from spinscape.backends.enumeration import Polynomial
from spinscape.backends.protocol import DeviceAnnealer, Motion
from spinscape.backends.select import open_gpus
from spinscape.backends.sweep_plan import colours, plan_sweeps
from spinscape.energy import energies
from spinscape.kernels.threads import SERIAL
from spinscape.methods.merging import Merger
from spinscape.model import Couplings, Model
from spinscape.states import States

MOTIONS = {
    "parallel annealing": Motion(step=0.2, coupling=0.3, momentum=0.9, rebound=1.0, discrete=True),
    "adiabatic": Motion(step=0.1, coupling=0.3, cubic=1.0, wall=2.0),
    "ballistic": Motion(step=0.5, coupling=0.3, hold=0.5),
    "discrete": Motion(step=0.5, coupling=0.3, discrete=True),
}


def random_states(model, count):
    return States.random(count, model.size, np.random.default_rng(1))


def never():
    return False


def test_the_cases_cover_every_type_of_lane():
    assert all(plan_sweeps(SPARSE[name]).rest.dtype == name for name in ("int8", "int16", "float32", "float64"))
    assert prefers_cached_fields(DENSE)


@pytest.mark.parametrize("name", [*SPARSE, "dense"])
def test_annealing_agrees_step_for_step(gpu, name):
    model = SPARSE.get(name, DENSE)
    start, seed = random_states(model, 150), 2**63 - 5
    if name == "dense":
        reference = CpuBackend(SERIAL).annealer(model, start, seed)
    else:
        plan = plan_sweeps(model, np.argsort(colours(model), kind="stable"))
        reference = LaneAnnealer(model, plan, start, seed, SERIAL)
    annealer = gpu.annealer(model, start, seed)
    assert isinstance(annealer, DeviceAnnealer)
    hot = model.largest_weight * (8 if name == "dense" else 2)
    for temperatures in ([1e30], [hot, hot / 2, hot / 4], [hot / 8], [0.0] * 25, [0.0]):
        moved = annealer.sweep(np.array(temperatures))
        assert moved == reference.sweep(np.array(temperatures))
        assert np.array_equal(annealer.states().all_spins(), reference.states().all_spins())
    assert not moved
    assert annealer.energies() == pytest.approx(reference.energies(), rel=1e-13, abs=1e-13)
    assert np.array_equal(annealer.spins(149), reference.spins(149))


def test_a_model_that_is_swept_in_place_agrees(gpu, monkeypatch):
    """Large models keep their stored order and float32 weights, and only the visits are sorted by colour."""
    model = random_model(5000, 3)
    start = random_states(model, 64)
    reference = LaneAnnealer(model, plan_sweeps(model, np.argsort(colours(model), kind="stable")), start, 3, SERIAL)
    reference.sweep(np.zeros(2))
    for largest_copy in (10**9, 0):
        monkeypatch.setattr("spinscape.backends.sweep_plan._LARGEST_COPY", largest_copy)
        annealer = gpu.annealer(replace(model), start, 3)
        annealer.sweep(np.zeros(2))
        assert np.array_equal(annealer.states().words, reference.states().words)


def test_a_replica_of_many_warps_with_fields_beyond_shared_memory_agrees_with_the_cpu(cupy):
    model, device = random_model(530, 530), Device(cupy, 0)
    placement, start = Placement(model, [device], SERIAL), States.random(2, 530, np.random.default_rng(0))
    matrices = placement.on_each(lambda each: each.upload(dense_matrix(model)))
    on_gpu = CudaAnnealer(placement, FieldSweeps(placement, matrices, shared_fields=333), start, 5)
    on_cpu = CpuBackend(SERIAL).annealer(model, start, 5)
    for annealer in (on_gpu, on_cpu):
        annealer.sweep(np.array([40.0, 20.0, 0.0]))
    assert np.array_equal(on_gpu.states().all_spins(), on_cpu.states().all_spins())


def test_dense_descent_with_real_weights_ends_in_local_minima(gpu):
    model = random_model(150, 150, "real")
    annealer = gpu.annealer(model, random_states(model, 20), 0)
    annealer.sweep(np.linspace(8, 1, 10))
    assert not annealer.sweep(np.zeros(30))
    spins = annealer.states().all_spins()
    assert (spins * (spins @ model.couplings.matrix() + model.linear)).max() < 1e-4


@pytest.mark.parametrize("name", MOTIONS)
def test_sparse_particles_agree_step_for_step(gpu, name):
    # Weights that are powers of two make the products exact, whether or not this CPU fuses them with the sums.
    model = random_model(200, 4)
    positions, velocities = np.random.default_rng(2).uniform(-0.3, 0.3, (2, 70, model.size)).astype(np.float32)
    ours, theirs = (
        forces.particles(MOTIONS[name], positions, velocities)
        for forces in (gpu.forces(model), SparseForces(model, SERIAL))
    )
    positions[:] = 0
    for releases in np.split(1 / np.arange(20, 0, -1), [1, 8]):
        ours.advance(releases)
        theirs.advance(releases)
        assert all(np.array_equal(ours.positions(replica), theirs.positions(replica)) for replica in (0, 33, 69))
    assert np.array_equal(ours.states().all_spins(), theirs.states().all_spins())
    assert np.array_equal(ours.spins(69), theirs.spins(69))
    assert np.array_equal(ours.energies(), theirs.energies())


@pytest.mark.parametrize("name", MOTIONS)
def test_dense_particles_agree_within_rounding(gpu, name):
    motion = replace(MOTIONS[name], coupling=0.05)
    positions, velocities = np.random.default_rng(2).uniform(-0.3, 0.3, (2, 5, DENSE.size)).astype(np.float32)
    both = [backend.forces(DENSE).particles(motion, positions, velocities) for backend in (gpu, CpuBackend(SERIAL))]
    for particles in both:
        particles.advance(np.full(4, 0.1))
    assert both[0].positions(4) == pytest.approx(both[1].positions(4), abs=1e-4)


@pytest.mark.parametrize("model", [random_model(200, 4), DENSE, SPARSE["one spin"]], ids=["sparse", "dense", "one"])
def test_products_and_the_relaxation_agree(gpu, model):
    vectors = np.random.default_rng(3).standard_normal((4, model.size), np.float32)
    vectors /= np.linalg.norm(vectors, axis=0)
    ours, theirs = gpu.forces(model), SparseForces(model, SERIAL)
    for rows in (vectors, vectors[:1]):
        assert ours.product(rows) == pytest.approx(theirs.product(rows), abs=1e-4)
    both = [forces.relaxation(vectors, 0.04) for forces in (ours, theirs)]
    for relaxation in both:
        relaxation.advance(np.linspace(0, 0.6, 6))
    assert both[0].vectors().dtype == np.float32
    assert both[0].vectors() == pytest.approx(both[1].vectors(), abs=1e-4)


@pytest.mark.parametrize("name", ["int8", "float64", "no fields", "cubic", "spin terms", "bit terms", "one spin"])
def test_merging_gives_the_children_of_the_cpus_merger(gpu, name):
    model = SPARSE[name]
    annealer = gpu.annealer(model, random_states(model, 149), 0)
    annealer.sweep(model.largest_weight * np.linspace(1, 0, 8))
    before, merger = annealer.states().all_spins(), Merger(model)
    children = list(before)
    for most in (75, 38, 19, 10, 5, 3, 2, 1):
        pairs = itertools.zip_longest(children[::2], children[1::2])
        children = [keeper if donor is None else merger.merge(keeper, donor) for keeper, donor in pairs]
        if most in (75, 5, 1):
            assert np.array_equal(annealer.merged(most, never).all_spins(), children)
    assert energies(model, States.from_spins(children[0]))[0] <= annealer.energies().min() + 1e-9
    assert np.array_equal(annealer.states().all_spins(), before)
    assert np.array_equal(annealer.merged(1, never, States.from_spins(before[:2])).spins(0), merger.merge(*before[:2]))


def test_stopped_merging_keeps_what_it_has_gained(gpu):
    model = random_model(300, 2)
    annealer = gpu.annealer(model, random_states(model, 149), 0)
    annealer.sweep(np.zeros(5))
    lowest = []
    for levels in (0, 2, 99):
        answers = itertools.chain([False] * levels, itertools.repeat(True))
        (energy,) = energies(model, annealer.merged(1, answers.__next__))
        lowest.append(energy)
    assert annealer.energies().min() == lowest[0] > lowest[1] > lowest[2]


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_merging_weighs_clusters_at_any_scale(gpu, scale):
    model = SPARSE["int8"]
    scale = 2.0 ** np.round(np.log2(scale))
    scaled = Model(
        model.linear * scale, replace(model.couplings, weights=model.couplings.weights.astype(float) * scale)
    )
    children = [gpu.annealer(each, random_states(model, 8), 0).merged(1, never).spins(0) for each in (model, scaled)]
    assert np.array_equal(*children)


@pytest.mark.parametrize("order", ORDERS)
def test_clusters_are_found_in_any_order_of_threads(emulator, order):
    """One pair on a shuffled graph makes neighbouring threads contend for the same roots."""
    emulator.settings.orders = itertools.repeat(order)
    rng = np.random.default_rng(4)
    first, second = rng.choice(600, (2, 500))
    couplings = Couplings.from_pairs(
        600, first[first != second], second[first != second], np.ones(sum(first != second))
    )
    model = Model(rng.standard_normal(600), couplings)
    _, cluster = scipy.sparse.csgraph.connected_components(couplings.matrix())
    opposites = States.from_spins(np.array([[1] * 600, [-1] * 600]))
    child = open_gpus([0], SERIAL).annealer(model, opposites, 0).merged(1, never).spins(0)
    assert np.array_equal(child, -np.sign(np.bincount(cluster, model.linear))[cluster])


def test_replicas_are_taken_overwritten_and_randomised(three_gpus, gpu):
    model = SPARSE["int8"]
    start = random_states(model, 300)
    spins, chosen = start.all_spins(), np.random.default_rng(5).permutation(300)
    shared, alone = three_gpus.annealer(model, start, 0), gpu.annealer(model, start, 0)
    for annealer in (shared, alone):
        assert np.array_equal(annealer.take(chosen[:70].repeat(2)).all_spins(), spins[chosen[:70].repeat(2)])
        annealer.overwrite(chosen[:70], annealer.take(chosen[70:140]))
        expected = spins.copy()
        expected[chosen[:70]] = spins[chosen[70:140]]
        assert np.array_equal(annealer.states().all_spins(), expected)
        annealer.randomise(9)
    fresh = shared.states().all_spins()
    assert np.array_equal(fresh, alone.states().all_spins())
    assert abs(fresh.mean()) < 0.03
    assert len(np.unique(fresh, axis=0)) == 300
    assert np.array_equal(start.all_spins(), spins)


@pytest.mark.parametrize(
    "model",
    [
        random_model(3, 3),
        random_model(15, 15, "real"),
        random_model(15, 3, terms=20, order=6),
        random_model(15, 3, "real", terms=20, order=6, binary=True),
        random_model(62, 6, terms=20, order=4),
        random_model(13, 0, fields=False),
    ],
    ids=["tiny", "quadratic", "spin terms", "bit terms", "62 spins", "all zero"],
)
def test_enumeration_finds_the_same_minima(three_gpus, model):
    polynomial = Polynomial.of(model)
    count = min(8, polynomial.blocks)
    for first in {0, polynomial.blocks - count}:
        expected = CpuEnumerator(polynomial, SERIAL).minima(first, count, np.inf)
        assert np.array_equal(three_gpus.enumerator(polynomial).minima(first, count, np.inf), expected)
