"""Replicas are fitted to free device memory, and running out of it loses nothing."""

from contextlib import ExitStack

import numpy as np
import pytest

import spinscape as ss
from emulated_cupy.cases import DENSE, random_model
from spinscape.backends import select
from spinscape.backends.cuda.backend import CudaBackend
from spinscape.backends.cuda.device import open_device
from spinscape.backends.protocol import DeviceMemoryError, Motion
from spinscape.kernels.threads import Threads
from spinscape.states import States

MODEL = random_model(400, 3)


def life_of(annealer):
    annealer.sweep(np.array([3.0, 1.0]))
    annealer.overwrite(np.array([900, 3]), annealer.take(np.array([1, 999])))
    annealer.sweep(np.array([0.5]))
    merged = annealer.merged(8, lambda: False)
    return [annealer.energies(), annealer.spins(700), annealer.states().all_spins(), merged.all_spins()]


def batches_of(replicas):
    return replicas._batches.each(lambda batch: batch.count)


@pytest.mark.parametrize("squeezed", ["from the start", "midway"])
def test_annealing_in_batches_gives_the_same_states(gpu, leave_free, squeezed):
    start = States.random(1000, MODEL.size, np.random.default_rng(0))
    expected = life_of(gpu.annealer(MODEL, start, 1))
    annealer = gpu.annealer(MODEL, start, 1) if squeezed == "midway" else None
    with leave_free(120_000 if annealer else 160_000):
        annealer = annealer or gpu.annealer(MODEL, start, 1)
        assert (len(batches_of(annealer)) == 1) == (squeezed == "midway")
        assert all(map(np.array_equal, life_of(annealer), expected))
        assert len(batches_of(annealer)) > 1


def test_dense_annealing_in_batches_gives_the_same_states(gpu, leave_free):
    start = States.random(256, DENSE.size, np.random.default_rng(0))
    whole, split = gpu.annealer(DENSE, start, 1), gpu.annealer(DENSE, start, 1)
    whole.sweep(np.full(2, 10.0))
    with leave_free(130_000):
        split.sweep(np.full(2, 10.0))
        assert len(batches_of(split)) > 1
    assert np.array_equal(whole.states().words, split.states().words)


def test_particles_in_batches_move_the_same(gpu, leave_free):
    forces, motion = gpu.forces(MODEL), Motion(step=0.5, coupling=0.3)
    start = np.random.default_rng(0).uniform(-0.3, 0.3, (2, 200, MODEL.size)).astype(np.float32)
    whole = forces.particles(motion, *start)
    whole.advance(np.full(4, 0.1))
    with leave_free(900_000):
        split = forces.particles(motion, *start)
        for _ in range(2):
            split.advance(np.full(2, 0.1))
        assert len(batches_of(split)) == 4
        assert all(np.array_equal(whole.positions(replica), split.positions(replica)) for replica in (0, 100, 199))


def test_the_default_is_thousands_of_replicas_or_as_many_as_fit(cupy, leave_free):
    gpu = CudaBackend([open_device(cupy, 0)], Threads(4))
    assert gpu.is_filled(DENSE, gpu.replicas_to_fill(DENSE))
    assert 1000 < gpu.replicas_to_fill(MODEL) <= 4096
    with leave_free(1_500_000):
        count = gpu.replicas_to_fill(MODEL)
        assert 64 <= count < 1000
        assert batches_of(gpu.annealer(MODEL, States.random(count, MODEL.size, np.random.default_rng(0)), 0)) == [count]


def test_a_model_that_cannot_fit_is_refused_or_goes_to_the_cpu(cupy, leave_free, monkeypatch, caplog):
    select.open_gpus([0], Threads(1))
    monkeypatch.setattr(select, "_gains", lambda model: True)
    options = {"method": "sa", "num_sweeps": 5}
    with leave_free(10_000):
        with pytest.raises(ss.InputError, match=r"needs about .* on GPU 0, but .* is free.*backend='cpu'"):
            ss.solve(ss.Problem(MODEL), backend="cuda", **options)
        assert ss.solve(ss.Problem(MODEL), **options).backend == "cpu"
    assert "does not fit" in caplog.text


def test_running_out_midway_returns_the_best_state(cupy, leave_free):
    seen = []
    with ExitStack() as squeeze:

        def watch(progress):
            if not seen:
                squeeze.enter_context(leave_free(-(1 << 40)))
            seen.append(progress.energy)

        problem = ss.Problem(MODEL)
        result = ss.solve(problem, method="sa", num_sweeps=10**6, num_reads=128, backend="cuda", on_progress=watch)
    assert result.stop_reason == "out_of_memory"
    assert result.energy == seen[0] == problem.energy(result.sample)
    assert "GPU 0 ran out of memory" in " ".join(result.explanation)


def test_replicas_survive_a_device_that_is_full_for_a_while(gpu, leave_free):
    start = States.random(256, MODEL.size, np.random.default_rng(0))
    annealer = gpu.annealer(MODEL, start, 0)
    with leave_free(-(1 << 40)), pytest.raises(DeviceMemoryError, match="ran out of memory"):
        annealer.energies()
    assert np.array_equal(annealer.states().words, start.words)


@pytest.mark.parametrize("options", [{"method": "sb"}, {"prove": False, "strategy": "anneal", "num_rounds": 1}])
def test_a_finished_solve_holds_no_device_memory(cupy, leave_free, options):
    select.open_gpus([0], Threads(1))
    with leave_free(1 << 28):
        before = cupy.get_default_memory_pool().used_bytes()
        ss.solve(ss.Problem(MODEL), num_sweeps=5, seed=0, backend="cuda", **options)
        assert cupy.get_default_memory_pool().used_bytes() <= before
