"""Storing, stopping and resuming, with processes that are really killed."""

import multiprocessing
import os
import shutil
import signal
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest

import spinscape as ss
from bench.samplers import Crashes, FailsAtSize, Logged, Scripted
from spinscape import bench
from spinscape.bench import Solver, Sweep, cases

VERSION_1 = Path(__file__).with_name("store-v1.sqlite")


def small(solvers, sizes=(4, 5, 6), **settings):
    return Sweep(cases("complete", sizes), solvers, **{"instances": 2, "repeats": 2} | settings)


def started(sweep, store):
    process = multiprocessing.get_context("spawn").Process(target=bench.run, args=(sweep, store), daemon=True)
    process.start()
    return process


@pytest.fixture
def store(tmp_path):
    return tmp_path / "a sweep?#é.sqlite"


def test_a_killed_sweep_resumes_with_nothing_lost_or_repeated(store, tmp_path):
    sampler = Logged(tmp_path / "calls", hang_at=6)
    process = started(small(sampler), store)
    try:
        sampler.wait_for_hang()
        before = bench.load_results(store).records
    finally:
        process.kill()
        process.join()
    assert (process.exitcode, len(before)) == (-signal.SIGKILL, 5)

    resumed = bench.run(small(sampler), store)
    assert list(resumed.records[:5]) == before
    calls = [line[1:] for line in sampler.lines()]
    assert (len(calls), len(set(calls))) == (13, 12)
    assert calls[-1] == calls[5], "the cell that was cut off runs again, last"
    same = ["size", "instance", "repeat", "seed", "energy", "gap_percent"]
    assert resumed.cells()[same].equals(bench.run(small(sampler)).cells()[same])
    assert bench.load_results(store).cells().equals(resumed.cells())


def test_a_solver_that_crashes_the_process_is_put_last_and_then_given_up(store):
    sweep = small([Crashes(), Scripted()], sizes=[4], instances=1, repeats=1)
    for stored in (0, 1, 1):
        process = started(sweep, store)
        process.join()
        assert (process.exitcode, len(bench.load_results(store).records)) == (-signal.SIGKILL, stored)
    process = started(sweep, store)
    process.join()
    errors = [record.error for record in bench.load_results(store).records]
    assert (process.exitcode, errors) == (0, [None, "The process died 3 times while it ran this cell."])


@pytest.fixture
def heeding_ctrl_c():
    """A suite that is started in the background inherits an ignored SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("heeding_ctrl_c")
@pytest.mark.parametrize("how", ["event", "ctrl-c"])
def test_stopping_keeps_finished_cells_and_drops_the_one_cut_short(store, how):
    stop = threading.Event()

    class Stopping(Scripted):
        def before(self, bqm, seed):
            if len(bqm) == 5:
                stop.set() if how == "event" else os.kill(os.getpid(), signal.SIGINT)

    # More often than a cell may die: a stop is no crash.
    for _ in range(4):
        stop.clear()
        results = bench.run(small(Solver(Stopping(), label="s")), store, stop=stop)
        assert (len(results.records), results.num_pending, results.num_failed) == (4, 8, 0)


def test_a_larger_sweep_runs_only_what_is_new(store):
    sampler, pending = Scripted(), []
    bench.run(small(sampler, sizes=[4]), store)
    larger = small(sampler, sizes=[4, 5], repeats=3)
    results = bench.run(larger, store, on_progress=lambda so_far: pending.append(so_far.num_pending))
    assert len(sampler.calls) == len(results.records) == 12
    assert pending == list(range(8, -1, -1))


def test_results_in_memory_can_be_carried_on():
    sampler = Scripted()
    first = bench.run(small(sampler, sizes=[4]))
    assert (len(bench.run(small(sampler), first).records), len(sampler.calls), len(first.records)) == (12, 12, 4)


def test_failed_cells_run_again_only_on_request(store):
    assert bench.run(small(FailsAtSize(5)), store).num_failed == 4
    mended = FailsAtSize(99)
    assert (bench.run(small(mended), store).num_failed, len(mended.calls)) == (4, 0)
    results = bench.run(small(mended), store, retry_failed=True)
    assert (results.num_failed, len(mended.calls), len(results.records)) == (0, 4, 12)
    assert bench.load_results(store).num_failed == 0


def test_a_label_keeps_one_meaning(store):
    before = bench.run(small(Scripted(), title="first"), store)
    with pytest.raises(ss.InputError, match="runs of 'Scripted' with other settings"):
        bench.run(small(["sa", Scripted()], time_limit=5, title="second"), store)
    after = bench.load_results(store)
    assert (after.title, after.solvers, len(after.records)) == ("first", before.solvers, 12)


def test_a_solver_that_only_ever_failed_may_change_its_settings(store):
    assert bench.run(small(Solver("sa", label="mine", backend="abacus"), sizes=[4]), store).num_failed == 4
    assert bench.run(small(Solver("sa", label="mine", num_sweeps=1), sizes=[4]), store).num_failed == 0


def test_the_bar_counts_the_cells_that_were_stored_before(store, capsys):
    bench.run(small(Scripted(), sizes=[4]), store)
    assert capsys.readouterr().err == ""
    bench.run(small(Scripted()), store, progress=True)
    drawn = capsys.readouterr().err
    assert ("4/12" in drawn, "12/12" in drawn, " 0/12" in drawn) == (True, True, False)


def test_a_store_of_version_1_opens_and_resumes(store):
    """The fixture is this very sweep with one repeat. It must never be made again."""
    shutil.copy(VERSION_1, store)
    old = bench.load_results(store)
    assert (old.title, old.scale, len(old.records), old.num_failed) == ("Version 1", "paper", 6, 2)
    point = old.summary().iloc[0]
    assert (point.family, point.num_variables, point.gap_kind) == ("3r3x", 10, "optimality")
    # On the paper's scale five equations have the ground energy -20; the stored run is at 1, six above the optimum.
    assert point.gap_percent == pytest.approx(100 * 6 / 20)

    resumed = bench.run(fixture_sweep(repeats=2), store)
    assert (list(resumed.records[:6]), len(resumed.records)) == (old.records, 10)


def fixture_sweep(repeats):
    solvers = [Solver(Scripted(40), label="=1+1", reduced=True), Solver("sa", backend="abacus")]
    plan = {"instances": 1, "repeats": repeats, "reference": "sa", "scale": "paper", "title": "Version 1"}
    return Sweep(cases("3r3x", 5) + cases("chimera", 1, couplings="pm1"), solvers, **plan)


def database(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("family,size\n" * 50), "cannot be used as a sweep's store"),
        (lambda path: path.write_bytes(VERSION_1.read_bytes()[:9000]), "cannot be used as a sweep's store"),
        (lambda path: database(path, "CREATE TABLE mine (x)"), "not a sweep's store"),
        (lambda path: database(shutil.copy(VERSION_1, path), "PRAGMA user_version = 2"), "version 2. Update"),
    ],
)
def test_other_files_are_refused_and_left_as_they_were(store, spoil, message):
    spoil(store)
    before = store.read_bytes()
    for use in (bench.load_results, lambda path: bench.run(small(Scripted()), path)):
        with pytest.raises(ss.InputError, match=message):
            use(store)
    assert store.read_bytes() == before


def test_missing_places_are_named_and_not_made(store, tmp_path):
    with pytest.raises(ss.InputError, match="No such file"):
        bench.load_results(store)
    with pytest.raises(ss.InputError, match="No such folder"):
        bench.run(small(Scripted()), tmp_path / "absent" / "x.sqlite")
    with pytest.raises(ss.InputError, match="not a file"):
        bench.run(small(Scripted()), tmp_path)
    assert not list(tmp_path.iterdir())
