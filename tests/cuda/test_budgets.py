"""What the work costs in launches, threads and copies, on a device of 108 multiprocessors; and when `auto` takes it."""

import numpy as np
import pytest

import emulated_cupy
import spinscape as ss
from emulated_cupy.cases import DENSE, random_model
from spinscape.backends import select, trial
from spinscape.backends.cpu.annealer import LaneAnnealer
from spinscape.backends.cuda import device, field_sweeps
from spinscape.backends.cuda.annealer import CudaAnnealer
from spinscape.backends.cuda.backend import CudaBackend
from spinscape.backends.cuda.device import Device
from spinscape.backends.enumeration import Polynomial
from spinscape.backends.protocol import Motion
from spinscape.kernels import clock
from spinscape.kernels.threads import SERIAL
from spinscape.runtime import reads
from spinscape.states import States

MULTIPROCESSORS, SWEEPS = 108, 10
# The most launches a sweep, and the fewest threads in the average launch.
FAMILIES = {
    "lattice": (lambda: ss.generate("lattice", 100, seed=0).model, 4, 200_000),
    "tile": (lambda: ss.generate("tile", 100, p2=0.8, seed=0).model, 4, 200_000),
    "pegasus": (lambda: ss.generate("pegasus", 16, seed=0).model, 8, 90_000),
    "zephyr": (lambda: ss.generate("zephyr", 12, seed=0).model, 9, 65_000),
    "3r3x": (lambda: ss.generate("3r3x", 5000, seed=0).model, 8, 80_000),
    "complete": (lambda: ss.generate("complete", 2000, seed=0).model, 0.3, 200_000),
    "a fifth of the pairs": (lambda: random_model(2000, 400), 0.3, 200_000),
}


def random_states(model, count):
    return States.random(count, model.size, np.random.default_rng(0))


@pytest.fixture
def large_gpu(emulator, monkeypatch):
    """Its launches are counted and not run."""
    monkeypatch.setattr(emulator.settings, "multiprocessors", MULTIPROCESSORS)
    monkeypatch.setattr(emulator.settings, "memory", 40 << 30)
    monkeypatch.setattr(emulator.settings, "execute", lambda *_: None)
    return CudaBackend([Device(emulated_cupy, 0)], SERIAL)


@pytest.mark.parametrize("family", FAMILIES)
def test_sweeps_keep_to_their_budget(emulator, large_gpu, family):
    make, most_launches, fewest_threads = FAMILIES[family]
    model = make().spin_form()
    replicas = large_gpu.replicas_to_fill(model)
    annealer = large_gpu.annealer(model, random_states(model, replicas), 0)
    annealer.sweep(np.ones(1))
    emulator.gpu.reset()
    annealer.sweep(np.ones(SWEEPS))
    launches = emulator.gpu.launches
    assert len(launches) <= most_launches * SWEEPS
    assert np.mean([launch.threads for launch in launches]) >= fewest_threads
    assert emulator.gpu.transferred <= 4 + 4 * SWEEPS
    assert large_gpu.is_filled(model, replicas)


@pytest.mark.parametrize("family", ["pegasus", "complete"])
def test_particles_keep_to_their_budget(emulator, large_gpu, family):
    model = FAMILIES[family][0]().spin_form()
    particles = large_gpu.forces(model).particles(Motion(0.5, 0.3), *np.zeros((2, 128, model.size), np.float32))
    emulator.gpu.reset()
    particles.advance(np.full(SWEEPS, 0.1))
    assert len(emulator.gpu.launches) == 1 + 2 * SWEEPS
    assert min(launch.threads for launch in emulator.gpu.launches) >= 128 * model.size
    assert emulator.gpu.transferred == 0


def test_auto_takes_the_gpu_only_for_work_that_fills_it(large_gpu, monkeypatch):
    monkeypatch.setattr(select, "open_gpus", lambda *_: large_gpu)
    pegasus, narrow_colours, dense = FAMILIES["pegasus"][0](), random_model(1000, 80), random_model(1000, 200)
    for model, replicas, expected in [
        (pegasus, 128, "cpu"),
        (pegasus, 4096, "cuda"),
        (narrow_colours, 4096, "cpu"),
        (dense, 8, "cpu"),
        (dense, 128, "cuda"),
    ]:
        backend = select.open_backend("auto", model, SERIAL)
        backend.annealer(model, random_states(model, replicas), 0)
        assert backend.name == expected
    assert select.open_backend("auto", narrow_colours, SERIAL).replicas_to_fill(narrow_colours) == 64


@pytest.mark.parametrize(
    ("time_limit", "gpu_sweep", "tried", "expected"),
    [
        (10, 1e-3, True, "cuda"),
        (10, 0.05, True, "cpu"),
        (1, 5e-3, True, "cpu"),
        (0.1, 9, False, "cuda"),
        (None, 9, False, "cuda"),
    ],
    ids=["faster", "slower", "too few sweeps", "short run", "untimed"],
)
def test_a_trial_decides_where_the_run_is_long_enough(large_gpu, monkeypatch, time_limit, gpu_sweep, tried, expected):
    """On a clock by which the CPU sweeps its 64 replicas in a millisecond. The GPU has 4,096."""
    spent = []
    monkeypatch.setattr(select, "open_gpus", lambda *_: large_gpu)
    monkeypatch.setattr(clock._watch, "now", lambda: sum(spent))
    for annealer, seconds in [(CudaAnnealer, gpu_sweep), (LaneAnnealer, 1e-3)]:
        monkeypatch.setattr(annealer, "sweep", lambda _, steps, each=seconds: spent.append(each * len(steps)))
    model = FAMILIES["pegasus"][0]()
    backend = select.open_backend("auto", model, SERIAL, time_limit)
    backend.annealer(model, random_states(model, backend.replicas_to_fill(model)), 0)
    assert (bool(spent), backend.name) == (tried, expected)
    assert sum(spent) <= trial._SHARE * (time_limit or 0)


def everything(gpu):
    """Each kind of work whose launches grow with the couplings."""
    sparse, answers = random_model(300, 30, terms=20), []
    for model, replicas in [(sparse, 512), (DENSE, 8)]:
        annealer = gpu.annealer(model, random_states(model, replicas), 1)
        annealer.sweep(np.full(2, 5.0))
        answers += [annealer.states().words, annealer.energies()]
        answers.append(
            annealer.merged(4, lambda: False, annealer.take(np.arange(8).repeat(8)[::-1] ^ np.arange(64) % 8)).words
        )
    for model in (random_model(300, 20), DENSE):
        answers.append(gpu.forces(model).product(np.ones((64, model.size), np.float32)))
    return [*answers, gpu.enumerator(Polynomial.of(random_model(18, 9))).minima(0, 128, np.inf)]


def test_long_launches_are_split_and_give_the_same(emulator, monkeypatch):
    def execute(launch, run, outputs):
        work = run()
        if launch.kernel != "dot":
            longest[launch.kernel] = max(longest.get(launch.kernel, 0), work)

    gpu, longest = CudaBackend([Device(emulated_cupy, 0)], SERIAL), {}
    monkeypatch.setattr(emulator.settings, "execute", execute)
    expected, unsplit, longest = everything(gpu), longest, {}
    monkeypatch.setattr(device, "STEPS_PER_LAUNCH", 4000)
    assert all(map(np.array_equal, everything(gpu), expected))
    for kernel in (
        "sweep_colour",
        "sweep_replicas",
        "energy_parts",
        "weigh_clusters",
        "sparse_product",
        "block_minima",
    ):
        assert longest[kernel] < unsplit[kernel] / 3, kernel


def test_dense_sweeps_with_real_weights_do_not_depend_on_chunks(gpu, monkeypatch):
    monkeypatch.setattr(field_sweeps, "_REFRESH_SWEEPS", 4)
    model, temperatures = random_model(130, 130, "real"), np.linspace(9, 3, 10)
    whole, chunked = (gpu.annealer(model, random_states(model, 3), 1) for _ in range(2))
    whole.sweep(temperatures)
    for chunk in np.split(temperatures, [1, 4, 4, 7]):
        chunked.sweep(chunk)
    fields = [each._batches.each(lambda batch: batch.fields.get())[0] for each in (whole, chunked)]
    assert np.array_equal(*fields)
    assert np.array_equal(whole.states().words, chunked.states().words)


def test_dense_fields_follow_states_that_are_replaced(gpu):
    annealer = gpu.annealer(DENSE, random_states(DENSE, 3), 1)
    for replace_states in (
        lambda: annealer.randomise(1),
        lambda: annealer.overwrite(np.array([1]), random_states(DENSE, 1)),
    ):
        annealer.sweep(np.zeros(1))
        replace_states()
        assert not annealer.sweep(np.zeros(30))
        spins = annealer.states().all_spins()
        assert (spins * (spins @ DENSE.couplings.matrix() + DENSE.linear)).max() <= 0


@pytest.mark.parametrize("method", ["sa", "sb"])
def test_the_host_scores_only_the_states_that_are_returned(cupy, monkeypatch, method):
    scored, energies = [], reads.energies
    monkeypatch.setattr(CudaBackend, "device_replicas", lambda *_: 512)
    monkeypatch.setattr(reads, "energies", lambda *given: scored.append(given[1].count) or energies(*given))
    problem, options = ss.Problem(random_model(60, 4)), {"num_sweeps": 3, "threads": 1, "backend": "cuda"}
    result = ss.solve(problem, method=method, **options)
    assert scored == [128]
    every = ss.solve(problem, **result.settings)
    assert every.num_reads == 512
    assert np.array_equal(result.energies, every.energies[:128])


def test_a_solve_gives_its_memory_back_to_the_driver(emulator):
    pool = emulated_cupy.get_default_memory_pool()
    ss.solve(ss.Problem(DENSE), method="sa", num_sweeps=1, num_reads=2, backend="cuda")
    assert emulator.gpu.launches
    assert pool.free_bytes() == 0
