"""Retake the README's pictures in docs/images: the opening problem, solved with the opening settings, and a lesson.

python benchmarks/screenshot.py [dashboard] [lesson]
"""

import sys
from pathlib import Path

from playwright.sync_api import Browser, Page

from dashboard import PATIENCE_MS, chromium, open_page, run, server

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def solved(browser: Browser, url: str) -> Page:
    page = open_page(browser, url)
    run(page)
    page.get_by_role("heading", name="The best state").wait_for()
    return page


def lesson(browser: Browser, url: str) -> Page:
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.set_default_timeout(PATIENCE_MS)
    page.goto(f"{url}?view=Lessons&lessons.lesson=temperature&lessons.step=5")
    for temperature in ("3", "2.6", "2.35"):
        page.get_by_label("Value of T").fill(temperature)
        page.get_by_label("Value of T").blur()
        page.wait_for_timeout(2000)
    return page


def main() -> None:
    pictures = {"dashboard": solved, "lesson": lesson}
    with server() as (url, _), chromium() as browser:
        for name in sys.argv[1:] or pictures:
            page = pictures[name](browser, url)
            page.mouse.move(0, 0)
            page.wait_for_timeout(3000)  # For the plots to paint and the button's ripple to fade.
            page.screenshot(path=IMAGES / f"{name}.png")
            page.close()
            print(f"Wrote {IMAGES / name}.png")


if __name__ == "__main__":
    main()
