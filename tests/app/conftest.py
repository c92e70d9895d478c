"""One server and one browser for the whole run. A page fails its test on a console error or an outside request.

So does a traceback in a server's log. A test that provokes one takes it out: `assert "KeyError" in tracebacks.pop()`.

    @pytest.mark.browser
    def test_spectrum(dashboard):
        page = dashboard(family="chimera", size=2, seed=1)
        page.solve()
        page.open_view("Spectrum")
        expect(page.get_by_text("First excitation")).to_be_visible()

To serve a layout of your own, such as one view of a prepared result, use `page = show(lambda: SpectrumView(result))`.
"""

import asyncio
import logging
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
import traceback
from urllib.parse import urlencode, urlsplit

import pytest
from playwright.sync_api import Error, expect, sync_playwright

PATIENCE_MS = 1000 * int(os.environ.get("SPINSCAPE_TEST_PATIENCE", 120))
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
TRACEBACK = "Traceback (most recent call last)"
expect.set_options(timeout=PATIENCE_MS)


def wait_until(condition, seconds=PATIENCE_MS / 1000):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.05)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Tab:
    """A Playwright page, with the dashboard's common gestures."""

    def __init__(self, page, faults):
        self.page, self.faults = page, faults

    def __getattr__(self, name):
        return getattr(self.page, name)

    def open_view(self, title):
        self.page.get_by_role("tab", name=title, exact=True).click()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label).click()
        self.page.locator(".MuiMenuItem-root").get_by_text(option, exact=True).click()

    def enter(self, label, value):
        field = self.page.get_by_label(label, exact=True)
        field.fill(str(value))
        field.press("Enter")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def upload(self, name, content):
        self.press("Upload")
        self.page.locator("input[type=file]").set_input_files({"name": name, "mimeType": "", "buffer": content})

    def download(self, item):
        """The file that an item of the Download menu gives."""
        self.press("Download")
        with self.page.expect_download() as download:
            self.page.get_by_role("menuitem", name=item).click()
        return download.value

    def tile(self, label):
        """The figure on a tile."""
        return self.page.get_by_role("group", name=label, exact=True).locator(".figure")

    def solve(self):
        """Press Run and wait for the result. The Solve view must be on show."""
        status = self.page.get_by_role("status")
        before = status.inner_text()
        self.page.get_by_role("button", name="Run", exact=True).click()
        expect(status).not_to_have_text(before)
        expect(status).to_contain_text("finished")


@pytest.fixture(autouse=True)
def tracebacks(monkeypatch):
    """Those that this process logs during the test, or that end one of its threads."""
    seen, handle = [], logging.Logger.callHandlers

    # Bokeh's and Panel's loggers pass nothing on to the root, so a handler there would miss them.
    def note(logger, record):
        text = logging.Formatter().format(record)
        if TRACEBACK in text:
            seen.append(text)
        handle(logger, record)

    monkeypatch.setattr(logging.Logger, "callHandlers", note)
    monkeypatch.setattr(threading, "excepthook", lambda end: seen.append("".join(traceback.format_exception(end[1]))))
    yield seen
    assert not seen, "\n".join(seen)


@pytest.fixture(scope="session")
def chromium():
    installed = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright:
        try:
            launched = playwright.chromium.launch(executable_path=installed, args=QUIET)
        except Error as error:
            give_up = pytest.fail if os.environ.get("CI") else pytest.skip
            give_up(f"no Chromium; install it, or run `playwright install chromium` ({error.message.splitlines()[0]})")
        # Playwright leaves its event loop marked as running, which tests without a browser would take for a kernel's.
        loop = asyncio.get_running_loop()
        asyncio._set_running_loop(None)
        yield launched, loop
        asyncio._set_running_loop(loop)
        launched.close()


@pytest.fixture
def browser(chromium):
    launched, loop = chromium
    asyncio._set_running_loop(loop)
    yield launched
    asyncio._set_running_loop(None)


@pytest.fixture(scope="session")
def free_port():
    def find():
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            return probe.getsockname()[1]

    return find


@pytest.fixture(scope="session")
def layouts():
    """The functions that `show` has been given."""
    return []


@pytest.fixture(scope="session")
def server(chromium, free_port, layouts):
    """The address of a server on a thread of this process, with the dashboard at its root."""
    import panel as pn

    from spinscape_app.server.serving import session_page
    from spinscape_app.ui.page import new_page

    def custom():
        pn.extension("tabulator")
        return new_page(main=[layouts[int(pn.state.session_args["layout"][0])]()])

    port = free_port()
    pages = {"/": lambda: session_page(), "custom": custom}
    thread = pn.serve(
        pages,
        port=port,
        address="127.0.0.1",
        websocket_origin=f"127.0.0.1:{port}",
        threaded=True,
        show=False,
        verbose=False,
    )
    wait_until(lambda: is_listening(port))
    yield f"http://127.0.0.1:{port}"
    thread.stop()


@pytest.fixture
def visit(browser):
    """Open an address on loopback in a new window of 1280x720."""
    contexts, faults = [], []

    def refuse(route):
        faults.append(f"outside request to {route.request.url}")
        route.abort()

    def open_page(url):
        context = browser.new_context(viewport={"width": 1280, "height": 720})
        contexts.append(context)
        context.set_default_timeout(PATIENCE_MS)
        context.route(lambda address: urlsplit(address).hostname not in ("127.0.0.1", None), refuse)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(f"uncaught: {error}"))
        page.on("console", lambda line: line.type == "error" and faults.append(f"console: {line.text}"))
        page.goto(url)
        return Tab(page, faults)

    yield open_page
    seen = list(faults)
    for context in contexts:
        context.close()
    assert not seen


@pytest.fixture
def dashboard(server, visit):
    """Open the dashboard with these settings in its URL: family, size, seed, the family's options, theme="dark"."""

    def open_dashboard(**settings):
        page = visit(f"{server}/?{urlencode({'time_limit': 0.3} | settings)}")
        expect(page.get_by_role("tab", name="Solve")).to_be_visible()
        return page

    return open_dashboard


@pytest.fixture
def show(server, visit, layouts):
    """Open a page that holds whatever a function returns; theme="dark" darkens it."""

    def open_layout(make, **settings):
        layouts.append(make)
        return visit(f"{server}/custom?{urlencode({'layout': len(layouts) - 1} | settings)}")

    return open_layout


@pytest.fixture(name="wait_until")
def wait_until_fixture():
    return wait_until


@pytest.fixture
def launch(tmp_path):
    """Run `python -m ...` until the test ends. Returns the process once it listens on the port."""
    processes, logs = [], []

    def start(port, *arguments, **popen):
        log = tmp_path / f"{port}-{len(logs)}.log"
        logs.append(log)
        with log.open("w") as output:
            command = [sys.executable, "-m", *map(str, arguments)]
            processes.append(process := subprocess.Popen(command, stdout=output, stderr=output, **popen))
        # With nothing compiled yet, on a busy machine, this takes minutes.
        wait_until(lambda: process.poll() is not None or is_listening(port), seconds=600)
        assert process.poll() is None, log.read_text()
        return process

    yield start
    for process in processes:
        process.terminate()
        process.wait(60)
    for log in logs:
        assert TRACEBACK not in log.read_text(), log.read_text()


@pytest.fixture
def caps():
    """The server's caps, put back afterwards."""
    from spinscape_app.session.caps import SERVER_CAPS

    with SERVER_CAPS.param.update(SERVER_CAPS.settings()):
        yield SERVER_CAPS


@pytest.fixture
def control():
    """Without a browser: the widget with a label, in a dashboard. Its work is done by the time a change returns."""
    import panel as pn
    import panel_material_ui as pmui

    def find(app, label):
        for fold in app.__panel__().select(pmui.Details):
            fold.collapsed = False
        [widget] = [found for found in app.__panel__().select(pn.widgets.WidgetBase) if found.label == label]
        return widget

    return find
