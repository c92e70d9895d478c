"""The sidebar, the runner and the store together, without a browser."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import panel as pn
import pytest

import spinscape as ss
import spinscape_app
from spinscape_app import explore
from spinscape_app.session.runner import Runner
from spinscape_app.session.store import Store
from spinscape_app.views import readout


@pytest.fixture
def app():
    return explore(ss.generate("chimera", 1, seed=1))


def run(app, control):
    control(app, "Run").clicks += 1
    return app.result


def test_each_method_shows_its_own_options_with_help(app, control):
    everyones = {name for method in ss.METHODS.values() for name in method.declared()}
    for key, method in ss.METHODS.items():
        control(app, "Method").value = key
        shown = app._sidebar.solver._options.controls
        assert everyones & shown.keys() == method.declared().keys() - {"effort"}
        assert all(widget.helper_text for widget in shown.values())


def test_controls_reach_the_solver(app, control):
    control(app, "Method").value = "sa"
    control(app, "Budget").value = "No time limit"
    control(app, "Sweeps").value = "7"
    control(app, "Reads").value = "3"
    control(app, "Device").value = "cpu"
    settings = run(app, control).settings
    assert (settings["num_sweeps"], settings["num_reads"], settings["backend"]) == (7, 3, "cpu")
    assert "time_limit" not in settings


def test_a_bad_option_or_a_failing_solver_loses_no_run(app, control, monkeypatch, tracebacks):
    control(app, "Budget").value = "fast"
    first = run(app, control)
    control(app, "Reads").value = "many"
    assert run(app, control) is first
    assert "must be a number, not 'many'" in app.store.message.text
    control(app, "Reads").value = ""
    with monkeypatch.context() as broken:
        broken.setattr(ss.METHODS["auto"], "solve", lambda *_: 1 / 0)
        assert run(app, control) is first
    assert "ZeroDivisionError" in app.store.message.text
    assert "ZeroDivisionError" in tracebacks.pop()
    second = run(app, control)
    assert (app.results, app.store.message) == ([first, second], None)


def test_going_back_to_a_problem_finds_its_runs(app, control):
    control(app, "Budget").value = "fast"
    result = run(app, control)
    control(app, "Size").value = "2"
    assert app.result is None
    control(app, "Size").value = "1"
    assert app.result is result


def in_a_loop(scenario):
    """As in a notebook. On a thread, because Playwright holds this one's loop."""
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, asyncio.wait_for(scenario(), 120)).result()


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


@pytest.mark.parametrize("load_fails", [False, True])
def test_run_waits_for_the_problem_that_is_loading(load_fails):
    old, skipped, new = (ss.generate("chimera", 1, seed=seed) for seed in range(3))

    async def scenario():
        runner, release = Runner(store := Store.of(old)), threading.Event()
        store.load("Slow", lambda: release.wait() and skipped)
        store.load("Latest", lambda: ss.load(b"") if load_fails else new)
        runner.start("sa", num_sweeps=1)
        release.set()
        await until(lambda: not runner.running and not store.loading)
        assert store.problem is (old if load_fails else new)
        assert [run.result.problem for run in store.runs] == ([] if load_fails else [new])

    in_a_loop(scenario)


def test_a_run_that_ends_after_the_user_moved_on_is_kept_but_not_shown():
    first, second = (ss.generate("chimera", 1, seed=seed) for seed in range(2))

    async def scenario():
        runner = Runner(store := Store.of(first))
        runner.start("sa", time_limit=100)
        await until(lambda: store.progress is not None)
        store.open(second)
        runner.stop()
        await until(lambda: not runner.running)
        assert (store.problem, store.result, store.progress) == (second, None, None)
        assert [run.result.problem for run in store.runs] == [first]

    in_a_loop(scenario)


def test_views_share_a_dashboard_s_runs_and_run_alone(app, control):
    control(app, "Budget").value = "fast"
    assert spinscape_app.RunsView(app).result is None
    assert run(app, control) is spinscape_app.RunsView(app).result
    for name in ("SolveView", "SpectrumView", "LandscapeView"):
        view = getattr(spinscape_app, name)(app.problem)
        assert "Run" in [widget.label for widget in view.__panel__().select(pn.widgets.WidgetBase)]


def test_the_gap_says_what_it_is_held_against():
    problem = ss.generate("complete", 12, seed=1)
    proof = ss.solve(problem, method="brute")
    rough = ss.solve(problem, method="sa", num_reads=1, hot=99, cold=99, descend=False, seed=1)
    heuristic = ss.solve(problem, method="sa", seed=1)

    def gap(*runs):
        found = readout.gap_among(rough.energy, problem, rough, [rough, *runs])
        return None if found is None else (found.kind, found.reference)

    assert gap() is None
    assert gap(heuristic) == ("reference", heuristic.energy)
    assert gap(heuristic, proof) == ("optimality", proof.energy)
    assert readout.gap_among(heuristic.energy, problem, heuristic, [rough, heuristic]) == 0


def test_the_sidebar_speaks_only_of_the_problem_on_show(control):
    app = explore(ss.solve(ss.Problem.from_ising([1, -1]), method="sa", num_sweeps=1))
    mine = app.problem
    app.__panel__().get_root()
    assert (app.problem, control(app, "Family").value, control(app, "Seconds").value) == (mine, "own", "10")
    control(app, "Budget").value = "fast"
    run(app, control)
    assert app._sidebar.runner.status.startswith("Run 2 finished")
    app.store.open(ss.generate("chimera", 1, seed=1))
    assert (app._sidebar.runner.status, control(app, "Family").value) == ("Ready", "chimera")
    assert control(app, "Seconds").value == "2"
    control(app, "Seconds").value = "7"
    app.store.open(mine)
    assert control(app, "Seconds").value == "7"
