"""Sweeps and single solves on real worker processes on loopback, some of which are killed."""

import itertools
import os
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import dimod
import numpy as np
import pytest
from click.testing import CliRunner

import spinscape as ss
from bench.samplers import FailsAtSize, Logged, Scripted
from cluster.samplers import Guesses, LosesTouch
from helpers import random_bqm, random_polynomial, spectrum
from spinscape import bench
from spinscape.bench import Solver, Sweep, cases
from spinscape.kernels.clock import Clock
from spinscape_app.cli import main

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
Link = pytest.importorskip("spinscape.cluster.link").Link
Spread = pytest.importorskip("spinscape.cluster.spread").Spread

ENDLESS = {"method": "sa", "num_sweeps": 10**9}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}


# Left to itself, Dask moves tasks and drops copies when it sees fit, and takes a slow worker for a dead one.
STEADY = {
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.worker-ttl": None,
    "distributed.comm.timeouts.connect": "600s",
    "distributed.comm.timeouts.tcp": "600s",
}


@pytest.fixture(scope="module")
def clusters():
    """The last is the one in use."""
    with dask.config.set(STEADY):
        started = [two_workers()]
        yield started
        started[-1].close()


def two_workers():
    return distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **LOOPBACK)


def comes_true(condition, seconds=600):
    """The limit only ends a wait that would never end."""
    give_up = time.monotonic() + seconds
    while not (met := condition()) and time.monotonic() < give_up:
        time.sleep(0.02)
    return met


@pytest.fixture
def cluster(clusters):
    """Just two idle workers. Dask starts a killed one again; where it is slow to, or fails to, we start afresh."""
    scheduler = clusters[-1].scheduler
    if not comes_true(lambda: len(scheduler.running) == 2 and not scheduler.tasks, seconds=30):
        clusters[-1].close()
        clusters.append(two_workers())
    return clusters[-1]


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster, set_as_default=False) as connected:
        connected.wait_for_workers(2)
        for address in connected.nthreads():
            connected.submit(os.getpid, workers=[address], pure=False).result(timeout=600)
        yield connected


@pytest.fixture(scope="module")
def tile():
    return ss.generate("tile", 30, seed=1)


def kill(client, process):
    """Return when the scheduler knows of it."""
    (address,) = [address for address, pid in client.run(os.getpid).items() if pid == process]
    os.kill(process, signal.SIGKILL)
    assert comes_true(lambda: address not in client.nthreads())


def kill_when_hanging(client, sampler, first=lambda: None):
    def watch():
        process = sampler.wait_for_hang()
        try:
            first()
        finally:
            kill(client, process)

    return ThreadPoolExecutor(1).submit(watch)


def test_a_solve_uses_every_worker_and_merges_their_best(client, tile):
    result = ss.solve(tile, method="sa", num_sweeps=20, num_reads=201, client=client)
    assert (result.num_reads, result.method, result.backend, result.settings["shares"]) == (201, "sa", "cpu", 2)
    assert np.array_equal(result.energies, tile.energies(result.states))
    assert len(np.unique(result.states, axis=0)) == 201
    assert result.updates >= 201 * 20 * 900
    again = ss.solve(tile, client=client, **result.settings)
    assert np.array_equal(again.states, result.states)
    # Seeded, since now and then one share's best state has nothing to give the other's.
    merged = ss.solve(tile, method="sa", num_sweeps=20, seed=1, client=client)
    assert merged.energy < min(merged.details["share_energies"])


def test_a_merger_that_gains_nothing_costs_no_read(client):
    # Two states of a complete graph differ in one cluster, so their merger is one of them.
    dense = ss.generate("complete", 60, seed=1)
    result = ss.solve(dense, method="sa", num_sweeps=1, descend=False, num_reads=6, shares=2, seed=1, client=client)
    assert result.energy == min(result.details["share_energies"])
    assert len(np.unique(result.states, axis=0)) == 6


def test_samples_are_not_merged(client, tile):
    # Hot states of a lattice differ in many clusters, so their merger would lie far below every sample.
    hot = {"hot": 3, "cold": 3, "descend": False, "num_sweeps": 5}
    result = ss.solve(tile, method="sa", **hot, num_reads=16, shares=4, seed=1, client=client)
    assert result.energy == min(result.details["share_energies"])
    assert len(np.unique(result.states, axis=0)) == 16


def test_shares_keep_constraints_and_carry_a_proof_that_none_can(client):
    cqm, m, n = dimod.ConstrainedQuadraticModel(), *(dimod.Integer(name, upper_bound=12) for name in "mn")
    cqm.set_objective(-3 * m - 4 * n)
    cqm.add_constraint(2 * m + 3 * n <= 13, label="budget")
    result = ss.solve(cqm, method="sa", num_reads=128, seed=1, initial_states=[12, 12], client=client)
    assert (result.sample, result.details["share_violations"]) == ({"m": 5, "n": 1}, [0, 0])
    cqm.add_constraint(m + n >= 7, label="demand")
    result = ss.solve(cqm, method="brute", client=client)
    assert (result.proved_infeasible, list(result.violations)) in [(True, ["budget"]), (True, ["demand"])]
    assert sum("comes nearest" in sentence for sentence in result.explanation) == 1


def test_shares_run_in_different_processes_with_different_seeds(client, tmp_path):
    sampler, bqm = Logged(tmp_path / "calls"), random_bqm(5, seed=1, vartype="BINARY")
    bqm.relabel_variables({0: ("a", 1), 1: "b"})
    result = ss.solve(bqm, method=sampler, client=client)
    processes, _, seeds = map(set, zip(*sampler.lines(), strict=True))
    assert (processes, len(seeds)) == (set(client.run(os.getpid).values()), 2)
    assert bqm.energy(dict(result.sample)) == pytest.approx(spectrum(bqm)[0])


@pytest.mark.parametrize(("num_reads", "shares"), [(64, 1), (512, 8)])
def test_a_seeded_solve_gives_the_same_states_though_a_worker_is_killed(client, tile, tmp_path, num_reads, shares):
    def leave_one_copy():
        client.amm.run_once()
        return max(map(len, client.who_has().values())) == 1

    def with_the_only_copy():
        # One share needs one copy of the problem, and Dask's memory manager drops the other.
        assert shares > 1 or comes_true(leave_one_copy)

    settings = {"num_reads": num_reads, "seed": 3, "client": client}
    calm = ss.solve(tile, method=Guesses(tmp_path / "calm"), **settings)
    sampler = Guesses(tmp_path / "calls", hang_at=1)
    killing = kill_when_hanging(client, sampler, first=with_the_only_copy)
    troubled = ss.solve(tile, method=sampler, **settings)
    killing.result()
    assert (troubled.stop_reason, troubled.settings["shares"]) == ("finished", shares)
    assert len(np.unique(troubled.states, axis=0)) == num_reads
    assert np.array_equal(troubled.states, calm.states)
    assert shares > 1 or "handed out again" in " ".join(troubled.explanation)


def test_a_share_that_is_lost_every_time_is_reported(client, tile, tmp_path, monkeypatch, caplog):
    submit = Link.submit

    def lose_the_second(link, address, task, share, problem):
        future = submit(link, address, task, share, problem)
        if share[0] == 1:
            future.cancel()
        return future

    monkeypatch.setattr(Link, "submit", lose_the_second)
    result = ss.solve(tile, method=Guesses(tmp_path / "calls"), num_reads=128, seed=1, client=client)
    assert (result.stop_reason, len(result.details["share_energies"])) == ("workers_lost", 1)
    assert "1 share(s) did not return" in " ".join(result.explanation)
    assert "lost 1 of the solve's 2 share(s)" in caplog.text


def test_the_shares_energies_are_listed_even_if_none_returned(client, tile, monkeypatch):
    stop = threading.Event()
    monkeypatch.setattr(Spread, "_submit", lambda *_: stop.set() or {})
    assert ss.solve(tile, client=client, stop=stop).details["share_energies"] == []


def test_work_that_a_failing_heartbeat_cuts_short_is_run_again(client, tile, tmp_path):
    result = ss.solve(tile, method=LosesTouch(tmp_path / "solve"), shares=1, client=client)
    assert (result.stop_reason, len(LosesTouch(tmp_path / "solve").lines())) == ("finished", 2)
    sampler = LosesTouch(tmp_path / "sweep")
    results = bench.run(Sweep(cases("complete", 4), sampler, instances=1, repeats=1), client=client)
    assert (len(results.records), results.num_failed, results.num_pending, len(sampler.lines())) == (1, 0, 0, 2)


def test_a_timed_solve_returns_though_a_worker_is_killed(client, tile, monkeypatch):
    # The client's clock ticks when it is read, and reaches the limit when we say. The workers' never do.
    limit, ticks, skipped, limits, seen = 1e6, itertools.count(), [], [], []
    monkeypatch.setattr(Clock, "seconds", lambda _: next(ticks) / 1000 + sum(skipped))
    submit, victim = Link.submit, next(iter(client.run(os.getpid).values()))

    def noting_the_limit(link, address, task, share, problem):
        limits.append(share[2]["time_limit"])
        return submit(link, address, task, share, problem)

    def watch(progress):
        seen.append(progress.energy)
        if not skipped:
            kill(client, victim)
            skipped.append(limit)

    monkeypatch.setattr(Link, "submit", noting_the_limit)
    result = ss.solve(tile, method="sa", time_limit=limit, num_reads=100, on_progress=watch, client=client)
    assert (skipped, result.stop_reason, result.num_reads) == ([limit], "time_limit", 100)
    assert result.energy == tile.energy(result.sample) <= min(seen)
    assert [limit - 1 < given < limit for given in limits[:2]] == [True, True]


def test_stop_returns_the_best_so_far_and_frees_the_workers(client, tile):
    stop, seen = threading.Event(), []

    def watch(progress):
        seen.append(progress)
        if len(seen) == 3:
            stop.set()

    result = ss.solve(tile, on_progress=watch, stop=stop, client=client, **ENDLESS)
    assert result.stop_reason == "stopped"
    assert all(result.energy <= progress.energy == tile.energy(progress.state) for progress in seen)
    assert (np.diff(result.trace["seconds"]) >= 0).all()
    for address in client.nthreads():
        client.submit(os.getpid, workers=[address], pure=False).result(timeout=600)


def test_a_target_ends_every_share(client, tile):
    start = tile.planted_state[None]
    result = ss.solve(tile, target=-100, client=client, **ENDLESS)
    assert (result.stop_reason, result.energy <= -100) == ("target", True)
    assert ss.solve(tile, method="sa", num_sweeps=1, initial_states=start, client=client).gap == 0


def test_an_exact_method_runs_once_and_keeps_its_proof(client):
    polynomial = random_polynomial(10, seed=2, vartype="BINARY")
    result = ss.solve(polynomial, method="brute", client=client.scheduler.address)
    assert (result.certified, result.settings["shares"]) == (True, 1)
    assert (result.energy, result.lower_bound) == pytest.approx((spectrum(polynomial)[0],) * 2)


def test_the_command_line_takes_a_schedulers_address(client, tile, tmp_path):
    tile.save(path := tmp_path / "tile.h5")
    there = ["--scheduler", client.scheduler.address]
    solving = ["solve", path, "--method", "sa", "--num-sweeps", 2, "-o", tmp_path / "run.h5"]
    sweeping = ["bench", "tile", 4, "--solver", "sa", "--instances", 1, "--store", tmp_path / "sweep.sqlite"]
    for arguments in (solving, sweeping):
        assert CliRunner().invoke(main, [*map(str, arguments), *there]).exit_code == 0
    assert len(ss.load_result(tmp_path / "run.h5").details["share_energies"]) == 2
    assert [record.threads for record in bench.load_results(tmp_path / "sweep.sqlite").records] == [1, 1, 1]


def test_a_workers_complaint_reaches_the_caller(client, tile):
    with pytest.raises(ss.InputError, match="abacus"):
        ss.solve(tile, backend="abacus", client=client)
    with pytest.raises(ss.InputError, match="shares must be"):
        ss.solve(tile, shares=0, client=client)


def test_a_sweep_gives_the_same_cells_as_here_and_a_failure_costs_one(cluster, client):
    class Unsendable(Scripted):
        lock = threading.Lock()

    solvers = [Solver("sa", num_sweeps=2, num_reads=1), FailsAtSize(5)]
    sweep = Sweep(cases("complete", [5, 9]), solvers, instances=2, repeats=1, reference="sa")
    there, same = bench.run(sweep, client=cluster).cells(), ["size", "instance", "solver", "energy", "error"]
    assert there[same].equals(bench.run(sweep).cells()[same])
    assert there.error.count() == 2
    assert (there.wall_seconds > there.job_seconds).sum() == len(there) - 2
    mixed = bench.run(Sweep(cases("complete", 4), [Unsendable(), Scripted()], instances=1, repeats=1), client=client)
    assert list(mixed.summary().failed) == [1, 0]


def test_a_sweep_loses_nothing_to_a_worker_killed_in_a_cell(client, tmp_path):
    sampler, store = Logged(tmp_path / "calls", hang_at=3), tmp_path / "sweep.sqlite"
    killing = kill_when_hanging(client, sampler)
    results = bench.run(Sweep(cases("complete", [4, 5]), sampler, instances=2, repeats=2), store, client=client)
    killing.result()
    assert (len(bench.load_results(store).records), results.num_failed, results.num_pending) == (8, 0, 0)
    calls = [line[1:] for line in sampler.lines()]
    assert (len(calls), len(set(calls)), calls.count(calls[2])) == (9, 8, 2)


def test_a_stopped_sweep_stores_no_half_run_and_frees_the_workers(client):
    stop = threading.Event()
    sweep = Sweep(cases("tile", 4), [Solver(**ENDLESS), "sa"], instances=2, repeats=1)
    results = bench.run(sweep, client=client, stop=stop, on_progress=lambda so_far: so_far.records and stop.set())
    assert ([record.solver for record in results.records], results.num_pending) == (["sa"], 3)
    for address in client.nthreads():
        client.submit(os.getpid, workers=[address], pure=False).result(timeout=600)


def test_a_lost_scheduler_fails_no_cell(tmp_path):
    store, sweep = tmp_path / "sweep.sqlite", Sweep(cases("complete", 4), Scripted(), instances=1, repeats=3)
    doomed = distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOOPBACK)
    with doomed, distributed.Client(doomed, set_as_default=False, timeout=600) as client:

        def close(so_far):
            if so_far.records:
                # From here on, every connection fails: it only has to do so quickly.
                client.rpc.timeout = 0.2
                doomed.close()

        with pytest.raises(ss.InputError, match="The cluster was lost"):
            bench.run(sweep, store, client=client, on_progress=close)
    resumed = bench.load_results(store)
    assert (len(resumed.records), resumed.num_failed) == (1, 0)


def test_an_empty_cluster_can_be_stopped_waiting_for(tile, caplog):
    stop = threading.Event()
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as empty:
        stop.set()
        assert ss.solve(tile, stop=stop, client=empty).stop_reason == "stopped"
    assert "The cluster has no worker" in caplog.text


def test_what_is_no_cluster_is_refused(tile):
    for bad in (True, "", 8786):
        with pytest.raises(ss.InputError, match="client must be a Dask client"):
            ss.solve(tile, client=bad)
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ss.InputError, match="No Dask scheduler answers"):
            ss.solve(tile, client=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
