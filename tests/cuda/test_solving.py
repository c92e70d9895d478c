"""Whole solves with backend="cuda"."""

import threading

import numpy as np
import pytest

import spinscape as ss
from emulated_cupy.cases import DENSE, random_model
from helpers import random_bqm, random_polynomial, spectrum
from spinscape.auto.population import Population
from spinscape.backends.cuda.annealer import CudaAnnealer
from spinscape.backends.cuda.backend import CudaBackend
from spinscape.backends.select import open_gpus
from spinscape.kernels import clock
from spinscape.kernels.threads import SERIAL
from spinscape.methods.merging import Merger
from spinscape.runtime.run import Run
from spinscape.states import States

SEARCH = {"prove": False, "presolve": False, "strategy": "anneal"}
METHODS = {
    "sa": {"method": "sa", "num_sweeps": 60},
    "pa": {"method": "pa", "num_sweeps": 60},
    "adiabatic": {"method": "sb", "variant": "adiabatic", "num_sweeps": 60},
    "ballistic": {"method": "sb", "variant": "ballistic", "num_sweeps": 60},
    "discrete": {"method": "sb", "variant": "discrete", "num_sweeps": 60},
    "relax": {"method": "relax", "num_sweeps": 40},
    "tabu": {"method": "tabu", "num_sweeps": 10},
    "auto": {"effort": "fast", **SEARCH},
    "brute": {"method": "brute"},
}


def same_samples(one, other):
    return np.array_equal(one.lanes.all_spins(), other.lanes.all_spins()) and np.array_equal(
        one.energies, other.energies
    )


@pytest.mark.parametrize(
    "model",
    [random_model(80, 4), random_model(80, 4, "real"), random_model(40, 2, terms=30, order=5), DENSE],
    ids=["whole", "real", "higher order", "dense"],
)
def test_annealing_returns_the_cpus_samples(cupy, model):
    options = {"method": "sa", "num_sweeps": 15, "num_reads": 70, "seed": 4}
    on_gpu, on_cpu = (ss.solve(ss.Problem(model), backend=backend, **options) for backend in ("cuda", "cpu"))
    assert (on_gpu.backend, on_cpu.backend) == ("cuda", "cpu")
    assert same_samples(on_gpu, on_cpu)


@pytest.mark.parametrize("name", METHODS)
def test_every_method_reaches_the_enumerated_minimum(cupy, name):
    model = random_bqm(13, seed=1, vartype="BINARY", density=0.4)
    result = ss.solve(model, backend="cuda", seed=1, **METHODS[name])
    assert result.energy == pytest.approx(spectrum(model)[0])
    assert result.sampleset.record.energy == pytest.approx(model.energies(result.sampleset))


@pytest.mark.parametrize("name", METHODS)
def test_empty_lone_and_uncoupled_variables_are_solved(cupy, name):
    for biases, lowest in [({}, 0), ({"a": 2.0}, -2), ({"a": 0.0, "b": 0.0}, 0), ({0: 1e-200, 1: -1e-200}, -2e-200)]:
        assert ss.solve(ss.Problem.from_ising(biases, {}), backend="cuda", seed=0, **METHODS[name]).energy == lowest


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_brute_force_gives_the_spectrum_of_a_polynomial(cupy, vartype):
    model = random_polynomial(13, seed=2, vartype=vartype)
    result = ss.solve(model, method="brute", num_reads=10, backend="cuda")
    assert result.certified
    assert result.energies == pytest.approx(spectrum(model)[:10])


@pytest.mark.parametrize(
    ("family", "size", "shape", "options"),
    [
        ("tile", 10, {"p2": 0.8}, {"effort": "fast", **SEARCH}),
        ("tile", 10, {"p2": 0.8}, {"method": "sa", "num_sweeps": 30, "merge": True}),
        ("3r3x", 24, {}, SEARCH),
        ("3r3x", 24, {}, {"resample": "always", "num_sweeps": 200, "num_rounds": 2, **SEARCH}),
        ("wishart", 24, {"alpha": 1.0}, {"method": "sb", "num_sweeps": 200}),
        ("wishart", 140, {"alpha": 2.0}, {"method": "sa", "num_sweeps": 60, "num_reads": 32}),
        ("wishart", 100, {"alpha": 1.5}, {"method": "relax", "num_sweeps": 300, "num_reads": 8}),
    ],
)
def test_planted_ground_states_are_reached(cupy, family, size, shape, options):
    problem = ss.generate(family, size, seed=3, **shape)
    assert ss.solve(problem, backend="cuda", seed=1, **options).energy == pytest.approx(problem.ground_energy)


@pytest.mark.parametrize("name", ["sa", "pa", "auto", "brute"])
def test_several_devices_share_the_replicas_and_change_nothing(cupy, name):
    count = cupy.cuda.runtime.getDeviceCount()
    if count == 1:
        pytest.skip("needs two GPUs")
    problem = ss.Problem(random_model(14 if name == "brute" else 60, 3))
    options = {"num_reads": 200, "seed": 1, **METHODS[name]}
    everywhere = "cuda:" + ",".join(map(str, range(count)))
    assert same_samples(*(ss.solve(problem, backend=backend, **options) for backend in ("cuda:1", everywhere)))


def test_only_the_named_devices_work(emulator):
    ss.solve(ss.Problem(random_model(30, 3)), backend="cuda:0,2", num_reads=128, **METHODS["sa"])
    assert [len(gpu.launches) > 100 for gpu in emulator.gpus] == [True, False, True]


@pytest.mark.parametrize("name", METHODS)
def test_clocks_are_read_only_after_synchronising(emulator, monkeypatch, name):
    seconds, readings = clock.Clock.seconds, []

    def checked(self):
        # Merging asks whether to stop from each device's own thread, while the other devices may be at work.
        readings.append(emulator.gpu.busy if name == "auto" else any(gpu.busy for gpu in emulator.gpus))
        return seconds(self)

    monkeypatch.setattr(clock.Clock, "seconds", checked)
    ss.solve(random_bqm(13, seed=1), backend="cuda:0,1", num_reads=128, **METHODS[name])
    assert readings
    assert not any(readings)


def test_a_run_is_live_and_stops_with_its_best_state(cupy):
    problem, stop, seen = ss.Problem(random_model(60, 4)), threading.Event(), []

    def watch(progress):
        seen.append(progress)
        if len(seen) == 3:
            stop.set()

    result = ss.solve(problem, method="sa", num_sweeps=10**9, backend="cuda", on_progress=watch, stop=stop)
    assert result.stop_reason == "stopped"
    assert result.energy <= min(progress.energy for progress in seen)
    assert all(problem.energy(progress.state) == pytest.approx(progress.energy) for progress in seen)


def test_chunks_and_snapshots_leave_the_states_on_the_device(emulator):
    model = random_model(600, 3)
    annealer = open_gpus([0], SERIAL).annealer(model, States.random(512, 600, np.random.default_rng(0)), 0)
    emulator.gpu.transferred = 0
    annealer.sweep(np.ones(2))
    annealer.spins(int(annealer.energies().argmin()))
    assert emulator.gpu.transferred == 4 + 8 * 512 + 600


def test_auto_resamples_and_merges_its_population_on_the_device(cupy, monkeypatch):
    calls = {"states": 0, "absorb": 0}

    def count(owner, name):
        method = getattr(owner, name)

        def counted(*arguments):
            calls[name] += 1
            return method(*arguments)

        monkeypatch.setattr(owner, name, counted)

    problem = ss.generate("tile", 8, p2=0.8, seed=1)
    ss.solve(problem, backend="cuda", **METHODS["sa"])
    count(CudaAnnealer, "states")
    count(Merger, "absorb")
    options = {"resample": "always", "renormalise": False, "num_rounds": 3, "num_sweeps": 80, "hot": 3.0, **SEARCH}
    result = ss.solve(problem, backend="cuda", seed=1, num_reads=256, **options)
    assert len(result.energies) == 256
    # All states cross once, to measure temperatures. The host merges at most nine children a round.
    assert calls["states"] == 1
    assert calls["absorb"] <= 3 * 9


def test_timed_rounds_outlast_the_hosts_recombining(emulator, monkeypatch):
    """On a clock that counts a sweep as 1 and the host's part of a round as 300, sweeps have most of the time."""
    spent, sweeps_by_round = {"sweep": 0, "recombine": 0}, []

    def charge(owner, name, price):
        method = getattr(owner, name)

        def charged(*arguments):
            spent[name] += price(*arguments)
            if name == "recombine":
                sweeps_by_round.append(spent["sweep"] - sum(sweeps_by_round))
            return method(*arguments)

        monkeypatch.setattr(owner, name, charged)

    problem = ss.generate("tile", 4, p2=0.8, seed=1)
    ss.solve(problem, backend="cuda", **METHODS["sa"])
    charge(CudaAnnealer, "sweep", lambda _, temperatures: len(temperatures))
    charge(Population, "recombine", lambda *_: 300)
    monkeypatch.setattr(clock.Clock, "seconds", lambda _: 1e-4 * sum(spent.values()))
    monkeypatch.setattr(CudaBackend, "replicas_to_fill", lambda *_: 128)
    ss.solve(problem, backend="cuda", time_limit=0.4, renormalise=False, resample="never", seed=0, **SEARCH)
    # The first round cannot know the host's cost yet, and the last gets what is left.
    assert min(sweeps_by_round[1:-1]) > 2 * 300


@pytest.fixture
def ticking(monkeypatch):
    """A clock that advances with each reading and each update, however long the emulator takes."""
    seconds, count = [0.0], Run.count

    def now():
        seconds[0] += 1e-5
        return seconds[0]

    def count_and_wait(run, updates):
        seconds[0] += 2e-7 * updates
        count(run, updates)

    monkeypatch.setattr(clock._watch, "now", now)
    monkeypatch.setattr(Run, "count", count_and_wait)


@pytest.mark.usefixtures("ticking")
def test_the_dense_search_runs(cupy):
    problem = ss.generate("wishart", 140, alpha=2.0, seed=1)
    result = ss.solve(problem, backend="cuda", time_limit=0.1, num_reads=8, **SEARCH | {"strategy": "dense"})
    assert result.updates > 0
    assert result.energies == pytest.approx(problem.energies(result.lanes.all_spins()))


@pytest.mark.usefixtures("ticking")
def test_a_time_limit_is_used_and_kept(cupy, monkeypatch):
    monkeypatch.setattr(CudaBackend, "replicas_to_fill", lambda *_: 128)
    seen, problem = [], ss.generate("tile", 6, p2=0.8, seed=1)
    result = ss.solve(problem, backend="cuda", time_limit=0.2, num_reads=128, on_progress=seen.append, **SEARCH)
    assert result.stop_reason == "time_limit"
    assert 0.1 < seen[-1].seconds < 0.22


@pytest.mark.parametrize("method", ["sa", "pa", "sb"])
def test_the_device_sets_out_from_a_warm_start(cupy, method):
    """The start is a flip above the ground state, so it is not enough that the driver keeps it."""
    problem = ss.generate("wishart", 60, alpha=0.2, seed=1)
    start = problem.planted_state.copy()
    start[0] *= -1
    options = {"method": method, "num_sweeps": 20, "num_reads": 64, "seed": 1, "backend": "cuda"}
    cold, warm = (ss.solve(problem, initial_states=given, **options) for given in (None, [start]))
    assert warm.energy == pytest.approx(problem.ground_energy)
    assert cold.energy > warm.energy + 1e-6


def test_boltzmann_samples_are_the_cpus(cupy):
    options = {"method": "sa", "hot": 2, "cold": 2, "descend": False, "num_sweeps": 10, "seed": 1}
    problem = ss.Problem(random_model(40, 4))
    assert same_samples(*(ss.solve(problem, backend=backend, **options) for backend in ("cuda", "cpu")))
