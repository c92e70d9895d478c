"""How responsive the dashboard is, and what a class costs its server. Needs Playwright and Chromium.

    python benchmarks/dashboard.py [paint] [first] [live] [large] [upload] [gset] [class] [--small]

Browser and server share this machine, and the browser draws in software, so both are slower than they are apart.
`--small` tries the script on small inputs; its figures mean nothing.
"""

import os
import re
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser, Page, expect, sync_playwright

import spinscape as ss

SMALL = "--small" in sys.argv
REPEATS = 1 if SMALL else 5
PATIENCE_MS = 180_000
G22 = Path(os.environ.get("SPINSCAPE_DATA", Path(__file__).parents[2] / "shared" / "instances")) / "gset" / "G22.txt"
Row = tuple[str, str, str]

# Each resolves in the page, so that Playwright's polling is not measured. The text is found through shadow roots.
HELPERS = """
window.deep = (selector, root = document) => root.querySelector(selector)
  ?? [...root.querySelectorAll("*")].reduce((found, e) => found ?? (e.shadowRoot && deep(selector, e.shadowRoot)), null)
window.until = (test) => new Promise((done) => {
  const poll = () => test() ? requestAnimationFrame(() => done(performance.now())) : setTimeout(poll, 15)
  poll()
})
const drawn = (view) => view._render_count
window.painted = until(() => window.Bokeh?.documents?.[0]?.is_idle && Bokeh.index.query_one(drawn))
window.usable = painted.then(() => until(() => deep("[role=status]") && deep("input[type=text]")))
window.longest = 0
new PerformanceObserver((tasks) => tasks.getEntries().forEach((task) => longest = Math.max(longest, task.duration)))
  .observe({entryTypes: ["longtask"]})
"""
COUNT_FRAMES = """(ms) => new Promise((done) => {
  const source = [...Bokeh.documents[0].all_models].find((model) => model.data?.spin)
  let [last, frames] = [source.data.spin, 0]
  const end = performance.now() + ms
  const look = () => {
    frames += source.data.spin !== last
    last = source.data.spin
    performance.now() < end ? requestAnimationFrame(look) : done(frames)
  }
  look()
})"""
HIDE = """async (ms) => {
  document.body.style.display = "none"
  await new Promise((later) => setTimeout(later, ms))
  document.body.style.display = ""
}"""
TIME_TO_FINISH = """async (button) => {
  const status = deep("[role=status]").getRootNode(), started = performance.now()
  button.click()
  return await until(() => status.textContent.includes("finished")) - started
}"""

TIME_TO_ANSWER = """async (button) => {
  const tiles = deep(".tiles").getRootNode(), started = performance.now()
  button.click()
  return await until(() => tiles.textContent.includes("best of")) - started
}"""


@contextmanager
def server() -> Iterator[tuple[str, psutil.Process]]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    # As a shared server, so that each window has a study of its own, which is kept nowhere for long.
    command = [sys.executable, "-m", "spinscape_app", "serve", "--port", str(port), "--allow-origin", "localhost"]
    with (
        tempfile.TemporaryDirectory() as studies,
        subprocess.Popen([*command, "--studies", studies], stdout=subprocess.PIPE, text=True) as process,
    ):
        try:
            if not any("is ready" in line for line in process.stdout):
                raise RuntimeError("The server did not start.")
            yield f"http://127.0.0.1:{port}/", psutil.Process(process.pid)
        finally:
            process.terminate()


@contextmanager
def chromium() -> Iterator[Browser]:
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        yield browser
        browser.close()


def open_page(browser: Browser, url: str) -> Page:
    """A window with an empty cache, once the page in it has been drawn."""
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.set_default_timeout(PATIENCE_MS)
    page.add_init_script(HELPERS)
    page.goto(url)
    page.evaluate("usable")
    return page


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).click()


def run(page: Page, number: int = 1) -> None:
    press(page, "Run")
    expect(page.get_by_role("status")).to_contain_text(f"Run {number} finished")


def tile(page: Page, label: str) -> str:
    figure = page.get_by_role("group", name=label, exact=True).locator(".figure")
    expect(figure).to_have_text(re.compile(r"\d"))
    return figure.inner_text()


def upload(page: Page, path: Path) -> None:
    press(page, "Upload")
    page.locator("input[type=file]").set_input_files(path)
    page.get_by_role("heading", name=path.stem).wait_for()


def paint(browser: Browser, url: str, _: psutil.Process) -> Iterator[Row]:
    first, picture, whole = [], [], []
    for _repeat in range(REPEATS):
        with open_page(browser, url) as page:
            picture.append(page.evaluate("painted") / 1000)
            whole.append(page.evaluate("usable") / 1000)
            first.append(page.evaluate("performance.getEntriesByName('first-contentful-paint')[0].startTime") / 1000)
    yield "First contentful paint, empty cache", f"{statistics.median(first):.2f} s", "2 s"
    yield "Pegasus 16 drawn", f"{statistics.median(picture):.2f} s", "2 s"
    yield "The sidebar drawn as well", f"{statistics.median(whole):.2f} s", ""


def first_run(browser: Browser, url: str, _: psutil.Process) -> Iterator[Row]:
    seconds = []
    for _repeat in range(REPEATS):
        with open_page(browser, url) as page:
            seconds.append(page.get_by_role("button", name="Run", exact=True).evaluate(TIME_TO_ANSWER) / 1000)
    yield "From the first Run to its answer", f"{statistics.median(seconds):.2f} s", "3 s"


def live(browser: Browser, url: str, _: psutil.Process) -> Iterator[Row]:
    problem, seconds = ss.generate("pegasus", 16, seed=1), 5
    frames, costs, stops = [], {"drawn": [], "hidden": []}, []
    with open_page(browser, f"{url}?method=sa&time_limit={seconds}") as page:
        for repeat in range(REPEATS):
            for number, mode in enumerate(costs, 3 * repeat + 1):
                alone = ss.solve(problem, method="sa", time_limit=seconds)
                press(page, "Run")
                if mode == "drawn":
                    page.get_by_role("heading", name="One replica, live").wait_for()
                    frames.append(page.evaluate(COUNT_FRAMES, 3000) / 3)
                else:
                    page.evaluate(HIDE, 1000 * seconds)
                expect(page.get_by_role("status")).to_contain_text(f"Run {number} finished")
                page.get_by_role("heading", name="best state").wait_for()
                press(page, "Download")
                with page.expect_download() as download:
                    page.get_by_role("menuitem", name="Run, to reopen").click()
                watched = ss.load_result(download.value.path())
                costs[mode].append(1 - (watched.updates / watched.seconds) / (alone.updates / alone.seconds))

            press(page, "Run")
            page.get_by_role("heading", name="One replica, live").wait_for()
            page.wait_for_timeout(1000)
            stops.append(page.get_by_role("button", name="Stop", exact=True).evaluate(TIME_TO_FINISH) / 1000)
            page.get_by_role("heading", name="best state").wait_for()
            page.wait_for_timeout(1000)
    yield "Live frames a second, Pegasus 16", f"{statistics.median(frames):.1f}", "5"
    yield "Their cost to the solver, sent but not drawn", f"{statistics.median(costs['hidden']):.0%}", "25%"
    yield "The same, with the browser drawing on the solver's cores", f"{statistics.median(costs['drawn']):.0%}", "25%"
    yield "From Stop to the finished run", f"{statistics.median(stops):.2f} s", "0.5 s"


def large(browser: Browser, url: str, _: psutil.Process) -> Iterator[Row]:
    size = 30 if SMALL else 150
    with open_page(browser, f"{url}?family=zephyr&size=2&time_limit=14") as page:
        page.evaluate("longest = 0")
        started = time.perf_counter()
        page.get_by_label("Size", exact=True).fill(str(size))
        page.get_by_label("Size", exact=True).press("Enter")
        page.get_by_text("Each pixel averages its spins").wait_for()
        yield f"Zephyr {size}, generated and drawn", f"{time.perf_counter() - started:.1f} s", ""
        run(page)
        yield (
            "The page's longest pause, drawing and solving it",
            f"{page.evaluate('longest') / 1000:.2f} s",
            "no freeze",
        )


def big_upload(browser: Browser, url: str, _: psutil.Process) -> Iterator[Row]:
    lines, rng = 100_000 if SMALL else 4_500_000, np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder, open_page(browser, url) as page:
        first = rng.integers(lines // 5, size=lines)
        rows = np.column_stack([first, first + rng.integers(1, 1000, lines), rng.normal(size=lines)])
        np.savetxt(path := Path(folder) / "large.txt", rows, fmt="%d %d %.6f")
        started = time.perf_counter()
        upload(page, path)
        yield (
            f"A {path.stat().st_size / 1e6:.0f} MB file, uploaded and drawn",
            f"{time.perf_counter() - started:.1f} s",
            "",
        )


def gset(browser: Browser, url: str, _: psutil.Process) -> Iterator[Row]:
    if not G22.is_file():
        yield "Gset G22", "skipped: set SPINSCAPE_DATA", ""
        return
    cuts = []
    for _repeat in range(REPEATS):
        with open_page(browser, url) as page:
            upload(page, G22)
            run(page)
            cuts.append(tile(page, "Cut"))
    yield "Gset G22, uploaded and run as the page opens", "; ".join(cuts), "13,359"


def whole_class(browser: Browser, url: str, process: psutil.Process) -> Iterator[Row]:
    """Twice over: what the first class leaves behind includes imports and caches, and a leak would show in the next."""
    students, memory = 2 if SMALL else 20, lambda: process.memory_info().rss / 2**20
    for lesson in (1, 2):
        before = peak = memory()
        pages = [open_page(browser, f"{url}?family=pegasus&seed={seed}&time_limit=1") for seed in range(students)]
        started = time.perf_counter()
        for page in pages:
            press(page, "Run")
        for page in pages:
            expect(page.get_by_role("status")).to_contain_text("Run 1 finished")
            peak = max(peak, memory())
        seconds = time.perf_counter() - started
        energies = {tile(page, "Energy") for page in pages}
        for page in pages:
            page.close()
        time.sleep(25)  # Bokeh keeps a closed session for 15 s.
        yield f"Class {lesson}: {students} sessions run for 1 s", f"{len(energies)} answers in {seconds:.0f} s", "all"
        yield "Server memory before, during and after", f"{before:.0f}, {peak:.0f}, {memory():.0f} MiB", "comes back"


ROWS: dict[str, Callable[[Browser, str, psutil.Process], Iterator[Row]]] = {
    "paint": paint,
    "first": first_run,
    "live": live,
    "class": whole_class,
    "gset": gset,
    "large": large,
    "upload": big_upload,
}


def main() -> None:
    chosen = [name for name in sys.argv[1:] if name != "--small"] or list(ROWS)
    if unknown := set(chosen) - ROWS.keys():
        sys.exit(f"Unknown row {min(unknown)!r}. Choose from: {', '.join(ROWS)}.")
    with server() as (url, process), chromium() as browser:
        print("| What | Measured | Target |\n|---|---|---|")
        for name in chosen:
            for row in ROWS[name](browser, url, process):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
