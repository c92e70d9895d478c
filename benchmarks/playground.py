"""The Playground's frame rate on 128 x 128 spins, and what it costs the server. Needs Playwright and Chromium.

    python benchmarks/playground.py

The browser draws in software here, so it is slower than one with a graphics card.
"""

import psutil
from playwright.sync_api import Browser, Page

from common import print_header, print_row
from dashboard import HELPERS, PATIENCE_MS, chromium, server

SECONDS = 5
WAYS = ("framesent", "framereceived")
SCENES = {
    "Ferromagnet, critical": "family=ferromagnet",
    "Ferromagnet, hot": "family=ferromagnet&playground.temperature=5",
    "Ferromagnet, at full speed": "family=ferromagnet&playground.speed=10000",
    "Ferromagnet beside a glass": "family=ferromagnet&playground.beside=lattice+128",
}
# From the samples that the page takes, one a frame. The first second lets the browser compile the loop.
WATCH = """async (seconds) => {
  const live = deep(".playground").playground, [walker] = live.walkers
  const wait = (ms) => new Promise((later) => setTimeout(later, ms))
  await wait(1000)
  const [frames, sweeps, started] = [live.frames, walker.sweeps, performance.now()]
  await wait(1000 * seconds)
  const took = (performance.now() - started) / 1000, clock = walker.samples.slice(frames - live.frames)
  const fewest = Math.min(...clock.slice(1).map((sample, at) => sample.sweeps - clock[at].sweeps))
  return [(live.frames - frames) / took, (walker.sweeps - sweeps) / took, fewest]
}"""


def processor_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def open_moving(browser: Browser, url: str, messages: list[object]) -> tuple[Page, float]:
    """A window with an empty cache, and the seconds until its spins moved. Its socket's traffic goes in `messages`."""
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.set_default_timeout(PATIENCE_MS)
    page.add_init_script(HELPERS)
    page.on("websocket", lambda socket: [socket.on(way, lambda data: messages.append(data)) for way in WAYS])
    page.goto(url)
    return page, page.evaluate('until(() => deep(".playground")?.playground.frames > 1)') / 1000


def main() -> None:
    with server() as (url, process), chromium() as browser:
        url += "?view=Playground&size=128&"
        open_moving(browser, url + SCENES["Ferromagnet, critical"], [])[0].close()
        print_header(
            "128 × 128",
            "Moving after",
            "Frames a second",
            "Sweeps a second",
            "Fewest sweeps in a frame",
            "Server's processor time to open",
            "Server's share of a core while it runs",
            "Messages while it runs",
        )
        for name, query in SCENES.items():
            messages: list[object] = []
            before = processor_seconds(process)
            page, moving = open_moving(browser, url + query, messages)
            page.wait_for_timeout(3000)
            opened = processor_seconds(process)
            messages.clear()
            frames, sweeps, fewest = page.evaluate(WATCH, SECONDS)
            share = (processor_seconds(process) - opened) / (SECONDS + 1)
            rates = f"{frames:.0f}", f"{sweeps:,.0f}", f"{fewest:.1f}"
            print_row(name, f"{moving:.1f} s", *rates, f"{opened - before:.2f} s", f"{share:.1%}", len(messages))
            page.close()


if __name__ == "__main__":
    main()
