"""A server that a class shares."""

import socket
import threading
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

import spinscape as ss
from spinscape_app.server.serving import serve
from spinscape_app.session.background import JOBS, WorkQueue
from spinscape_app.session.caps import Caps

ROOT = Path(__file__).parents[2]


@pytest.mark.browser
def test_both_commands_give_the_same_page(launch, free_port, visit):
    ours, panels = free_port(), free_port()
    process = launch(ours, "spinscape_app", "serve", "--port", ours, "--max-variables", 6000)
    launch(
        panels,
        "panel",
        "serve",
        ROOT / "app",
        "--port",
        panels,
        "--address",
        "127.0.0.1",
        "--allow-websocket-origin",
        f"127.0.0.1:{panels}",
    )
    listening = [link.laddr for link in psutil.Process(process.pid).net_connections() if link.status == "LISTEN"]
    assert listening == [("127.0.0.1", ours)]
    outlines = []
    for url in (f"http://127.0.0.1:{panels}/app", f"http://127.0.0.1:{ours}/"):
        page = visit(url)
        expect(page.get_by_text("of 40,484 bonds")).to_be_visible()
        expect(page.get_by_role("button", name="Run", exact=True)).to_be_in_viewport()
        outlines.append([page.get_by_role(role).all_inner_texts() for role in ("tab", "heading", "combobox")])
    assert outlines[0] == outlines[1]
    assert "Pegasus 16" in outlines[0][1]
    page.enter("Size", 17)
    expect(page.get_by_role("alert")).to_contain_text("this server allows 6,000")
    expect(page.get_by_role("heading", name="Pegasus 16")).to_be_visible()


@pytest.mark.browser
def test_sessions_queue_apart_and_a_closed_tab_makes_way(dashboard, caps):
    caps.max_jobs = 1
    first = dashboard(family="chimera", size=1, method="sa", time_limit=500, **{"solver.threads": 1})
    first.press("Run")
    expect(first.get_by_role("status")).to_contain_text("Running")
    second = dashboard(family="chimera", size=2, method="sa", time_limit="none", view="Runs")
    second.press("Run")
    expect(second.get_by_role("status")).to_contain_text("number 1 in the server's queue")
    second.press("Stop")
    expect(second.get_by_role("status")).to_have_text("Cancelled")
    second.press("Run")
    expect(second.get_by_role("status")).to_contain_text("queue")
    first.close()
    expect(second.get_by_role("status")).to_contain_text("finished")
    expect(second.locator(".tabulator-row")).to_have_count(1)
    assert not JOBS.is_full

    caps.max_seconds = 0.5
    second.get_by_text("More options").click()
    second.enter("Sweeps", 10**12)
    second.press("Run")
    expect(second.get_by_role("alert")).to_contain_text("ends a run after 0.5 s")
    expect(second.locator(".tabulator-row")).to_have_count(2)
    second.enter("Reads", 10**9)
    second.press("Run")
    expect(second.get_by_role("alert")).to_contain_text("--max-session-memory")


@pytest.mark.browser
def test_a_full_server_says_so(server, visit, dashboard, caps):
    dashboard(family="chimera", size=1)
    caps.max_sessions = 1
    expect(visit(server).get_by_text("This server is full")).to_be_visible()


def test_the_queue_keeps_order_and_refuses_when_full(caps, wait_until):
    caps.max_queue = 2
    queue, release, order = WorkQueue(lambda: 1), threading.Event(), []
    running = queue.submit(release.wait)
    wait_until(running.running)
    waiting = [queue.submit(lambda number=number: order.append(number)) for number in range(3)]
    assert [queue.place(future) for future in (running, *waiting)] == [0, 1, 2, 0]
    with pytest.raises(ss.InputError, match="queue is full"):
        waiting[2].result()
    release.set()
    waiting[1].result(60)
    assert order == [0, 1]


def test_a_session_s_memory_counts_each_problem_once():
    problem = ss.generate("lattice", 100, seed=1)
    # Fields, row starts, and 16 bytes for each of 20,000 couplings.
    caps = Caps(max_session_memory=(16 * 10_000 + 16 * 20_000 + 1000) / 2**30)
    caps.check_memory("This", 500, [problem, problem])
    with pytest.raises(ss.InputError, match="Delete some"):
        caps.check_memory("This", 2000, [problem])


def test_bad_settings_are_refused_before_starting(caps):
    with pytest.raises(ss.InputError, match="Did you mean 'max_jobs'"):
        serve(max_job=1)
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(ss.InputError, match="in use"):
        serve(port=taken.getsockname()[1])
