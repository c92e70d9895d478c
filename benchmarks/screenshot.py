"""Retake docs/images/dashboard.png: the opening problem, solved with the opening settings.

python benchmarks/screenshot.py
"""

from pathlib import Path

from dashboard import chromium, open_page, run, server

TARGET = Path(__file__).parents[1] / "docs" / "images" / "dashboard.png"


def main() -> None:
    with server() as (url, _), chromium() as browser:
        page = open_page(browser, url)
        run(page)
        page.get_by_role("heading", name="The best state").wait_for()
        page.mouse.move(0, 0)
        page.wait_for_timeout(3000)  # For the plots to paint and the button's ripple to fade.
        TARGET.parent.mkdir(exist_ok=True)
        page.screenshot(path=TARGET)
    print(f"Wrote {TARGET}")


if __name__ == "__main__":
    main()
