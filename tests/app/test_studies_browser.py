"""A study through a restart, a link and a file, and the page by keyboard and on a phone."""

import re

import pytest
from playwright.sync_api import expect

import spinscape as ss

pytestmark = pytest.mark.browser


def test_a_shared_server_restarts_and_a_study_travels(launch, free_port, visit, tmp_path):
    port = free_port()
    command = (port, "spinscape_app", "serve", "--port", port, "--allow-origin", "example.org", "--keep-days", 7)
    process, url = launch(*command), f"http://127.0.0.1:{port}/"
    page = visit(f"{url}?family=tile&size=4&p2=0.8&method=sa&time_limit=none")
    page.solve()
    page.open_view("Study")
    expect(page.get_by_text("until 7 days after its last use")).to_be_visible()
    with page.expect_download() as download:
        page.press("Download study")
    download.value.save_as(file := tmp_path / download.value.suggested_filename)
    assert [result.problem.origin["options"]["p2"] for result in ss.load_study(file).results] == [0.8]
    page.open_view("Runs")
    expect(page.page).to_have_url(re.compile("view=Runs.*study=[0-9a-f]{32}"))
    link = page.url
    page.goto("about:blank")
    process.kill()
    process.wait()

    launch(*command)
    page.goto(f"{url}?view=Runs&family=chimera&size=1")
    expect(page.locator(".tabulator-row")).to_contain_text("p2=0.8")
    other = visit(f"{url}?view=Runs&family=chimera&size=1")
    expect(other.get_by_text("No runs yet")).to_be_visible()
    other.upload(file.name, file.read_bytes())
    expect(other.get_by_role("heading", name="Run 1.")).to_be_visible()
    other.open_view("Study")
    expect(other.get_by_text("1 problem · 1 run")).to_be_visible()
    other.get_by_role("link", name="New study").click()
    expect(other.get_by_role("heading", name="Pegasus 16")).to_be_visible()
    other.goto(link)
    expect(other.locator(".tabulator-row")).to_contain_text("p2=0.8")


def test_the_keyboard_opens_a_fold_and_the_sidebar_covers_nothing(dashboard):
    page = dashboard(family="chimera", size=1)
    run = page.get_by_role("button", name="Run", exact=True)
    page.get_by_label("Seconds", exact=True).focus()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("combobox", name="Device")).to_be_visible()
    page.open_view("Benchmark")
    expect(run).to_be_hidden()
    page.open_view("Solve")
    expect(page.tile("Energy")).to_be_visible()
    page.set_viewport_size({"width": 390, "height": 800})
    page.solve()
    expect(run).to_be_in_viewport()
    page.tile("Energy").click()  # Playwright refuses to click what something else covers.
