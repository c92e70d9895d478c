"""What a new user does first, in a real browser."""

import itertools
import re
import threading

import numpy as np
import pytest
from bokeh.server.session import ServerSession
from playwright.sync_api import expect

import spinscape as ss
from spinscape_app import SolveView
from spinscape_app.ui.components import number

pytestmark = pytest.mark.browser

COLUMN = """(name) => [...Bokeh.documents[0].all_models].flatMap((model) => [...(model.data?.[name] ?? [])]).join()"""


def small_graph():
    """A Gset file, and its largest cut by enumeration."""
    rng = np.random.default_rng(5)
    edges = [pair for pair in itertools.combinations(range(12), 2) if rng.random() < 0.4]
    best = max(sum(side[i] != side[j] for i, j in edges) for side in itertools.product((0, 1), repeat=12))
    return "\n".join([f"12 {len(edges)}", *(f"{i + 1} {j + 1} 1" for i, j in edges)]).encode(), best


def test_pick_run_watch_stop_and_upload(dashboard):
    # Only Stop ends this run, and on one thread it leaves the browser a core.
    endless = {"method": "sa", "time_limit": "none", "solver.num_sweeps": 10**12, "solver.threads": 1}
    page = dashboard(family="lattice", size=4, **endless)
    page.choose("Family", "Pegasus")
    expect(page.get_by_label("Size", exact=True)).to_have_value("16")
    page.enter("Size", 4)
    expect(page.get_by_role("heading", name="Pegasus 4")).to_be_visible()
    expect(page.page).to_have_url(re.compile("family=pegasus&size=4&seed=1&method=sa"))

    page.press("Run")
    expect(page.get_by_role("heading", name="One replica, live")).to_be_visible()
    for _ in range(2):
        page.wait_for_function(f"(last) => ({COLUMN})('spin') != last", arg=page.evaluate(COLUMN, "spin"))
    early = float(page.tile("Energy").inner_text().replace("−", "-"))
    page.press("Stop")
    expect(page.get_by_role("status")).to_contain_text("(stopped)")
    expect(page.get_by_role("heading", name="The best state")).to_be_visible()

    # The tile and the picture are the saved run's.
    saved = ss.load_result(page.download("Run, to reopen").path())
    assert saved.energy <= early + 1e-3
    assert saved.energy == pytest.approx(ss.generate("pegasus", 4, seed=1).energy(saved.state()))
    expect(page.tile("Energy")).to_have_text(number(saved.energy))
    page.wait_for_function(f"(best) => ({COLUMN})('spin') == best", arg=",".join(map(str, saved.state())))

    text, best_cut = small_graph()
    page.upload("G12.txt", text)
    expect(page.get_by_role("heading", name="G12")).to_be_visible()
    page.choose("Method", "Automatic")
    page.choose("Budget", "Effort: balanced")
    page.solve()
    expect(page.tile("Cut")).to_have_text(str(best_cut))
    expect(page.tile("Certificate")).to_have_text("Optimal")
    expect(page.get_by_role("heading", name="The answer")).to_be_visible()


def test_a_large_instance_is_rasterised_and_zooms_to_single_spins(dashboard):
    page = dashboard(family="lattice", size=120, theme="dark")
    expect(page.get_by_text("Each pixel averages its spins")).to_be_visible()
    assert page.evaluate(COLUMN, "spin") == ""
    page.evaluate("""() => {
        const figure = [...Bokeh.documents[0].all_models].find((model) => model.type == "Figure")
        figure.x_range.setv({start: 9.5, end: 19.5})
        figure.y_range.setv({start: -19.5, end: -9.5})
        Bokeh.index.find_one(figure).trigger_ranges_update_event()
    }""")
    page.wait_for_function(f"() => ({COLUMN})('site').split(',').length == 100")
    sites = {int(site) for site in page.evaluate(COLUMN, "site").split(",")}
    assert sites == {120 * row + column for row in range(10, 20) for column in range(10, 20)}


def test_a_control_that_changes_twice_in_a_moment_keeps_the_later_value(dashboard):
    run = dashboard(family="chimera", size=1).get_by_role("button", name="Run", exact=True)
    expect(run).to_be_enabled()
    # As the server does for a run that ends while the page is drawing its start, at each point of that drawing.
    stuck = run.evaluate("""async () => {
        const model = [...Bokeh.documents[0].all_models].find((model) => model.label == "Run")
        const {port1, port2} = new MessageChannel(), now = performance.now.bind(performance)
        let late = 0  // React pauses in the middle of a drawing only on a slow machine.
        performance.now = () => now() + (late += 2)
        for (let tasks = 0; tasks < 6 && !model.disabled; tasks++) {
            model.setv({disabled: true}, {sync: false})
            for (let task = 0; task < tasks; task++) {
                await new Promise((later) => { port1.onmessage = later; port2.postMessage(0) })
            }
            model.setv({disabled: false}, {sync: false})
            await new Promise((later) => requestAnimationFrame(() => requestIdleCallback(later, {timeout: 2000})))
        }
        return model.disabled
    }""")
    assert not stuck
    expect(run).to_be_enabled()


def test_work_that_ends_while_the_page_is_loading_is_shown(show, monkeypatch):
    fetched, pull = threading.Event(), ServerSession.pull
    monkeypatch.setattr(ServerSession, "pull", lambda *request: (pull(*request), fetched.set())[0])

    class Late(SolveView):
        def compute(self):
            fetched.wait()  # The browser is fetching the page, and has yet to draw it.
            return super().compute()

    page = show(lambda: Late(ss.generate("chimera", 1, seed=1)).enter())
    expect(page.get_by_role("heading", name="Chimera 1")).to_be_visible()
