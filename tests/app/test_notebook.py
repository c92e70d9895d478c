"""The dashboard in a real JupyterLab, and from a script."""

import os
import signal
import subprocess
import sys

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

CELLS = [
    """import spinscape as ss, spinscape_app
app = spinscape_app.explore(ss.generate("lattice", 12, seed=1))
app""",
    'print("next cell:", app.result.stop_reason, spinscape_app.ui.components.number(app.result.energy))',
]
KERNEL_IS_IDLE = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
SPINS = (
    """() => Bokeh.documents.flatMap((page) => [...page.all_models]).flatMap((m) => [...(m.data?.spin ?? [])]).join()"""
)


def test_live_in_a_cell_with_the_result_in_the_next(launch, free_port, visit, tmp_path):
    pytest.importorskip("jupyterlab")
    nbformat = pytest.importorskip("nbformat")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    cells = list(map(nbformat.v4.new_code_cell, CELLS))
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "live.ipynb")
    port, token = free_port(), os.urandom(8).hex()
    folders = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    settings = [
        f"--port={port}",
        f"--IdentityProvider.token={token}",
        "--ip=127.0.0.1",
        "--no-browser",
        "--allow-root",
        "--LabApp.expose_app_in_browser=True",
        # JupyterLab itself would look for news, updates and extensions.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    launch(port, "jupyterlab", *settings, cwd=tmp_path, env=os.environ | folders)

    page = visit(f"http://127.0.0.1:{port}/lab/tree/live.ipynb?token={token}")
    page.set_viewport_size({"width": 1600, "height": 1200})
    page.wait_for_function(KERNEL_IS_IDLE)
    run_cell = "jupyterapp.commands.execute('notebook:run-cell-and-select-next')"
    page.evaluate(f"() => void {run_cell}")
    cell = page.locator(".jp-OutputArea").first
    expect(cell.get_by_role("heading", name="Lattice 12")).to_be_visible(timeout=600_000)  # A cold kernel.
    # Material UI's script of 1.4 MB is sent once, and not with every control.
    assert page.evaluate("JSON.stringify(jupyterapp.shell.currentWidget.model.toJSON()).length") < 15e6
    icon = cell.get_by_text("play_arrow")
    expect(icon).to_be_visible()
    page.wait_for_function("(icon) => icon.scrollWidth <= icon.clientWidth + 1", arg=icon.element_handle())
    page.choose("Method", "Simulated annealing")
    page.enter("Seconds", 300)
    cell.get_by_role("button", name="Run", exact=True).click()
    expect(cell.get_by_role("heading", name="One replica, live")).to_be_visible()
    for _ in range(2):
        page.wait_for_function(f"(last) => ({SPINS})() != last", arg=page.evaluate(SPINS))
    cell.get_by_role("button", name="Stop", exact=True).click()
    expect(cell.get_by_role("heading", name="The best state")).to_be_visible()
    expect(cell.get_by_role("status")).to_contain_text("(stopped)")

    # What is drawn after the cell's first output must need no network either.
    page.open_view("Runs")
    expect(cell.get_by_role("button", name="Reopen")).to_be_visible()
    page.open_view("Solve")

    page.locator(".jp-InputArea-editor").nth(1).click()
    page.evaluate(f"() => void {run_cell}")
    expect(page.get_by_text(f"next cell: stopped {page.tile('Energy').inner_text()}")).to_be_visible()

    # Reopened unsaved on its live kernel, the page has no scripts. Run once more, it is sent them though it has them.
    page.on("dialog", lambda dialog: dialog.accept())
    page.reload()
    page.wait_for_function(KERNEL_IS_IDLE)
    expect(cell.get_by_role("heading")).to_have_count(0)
    for _ in range(2):
        page.locator(".jp-InputArea-editor").first.click()
        page.evaluate(f"() => void {run_cell}")
        expect(cell.get_by_role("heading", name="The instance")).to_be_visible()
        expect(cell.locator("canvas").first).to_be_visible()
        page.enter("Seconds", 0.1)
        cell.get_by_role("button", name="Run", exact=True).click()
        expect(cell.get_by_role("heading", name="The best state")).to_be_visible()
    # JupyterLab logs errors of its own, such as for a settings file that a new user lacks.
    page.faults[:] = [fault for fault in page.faults if not fault.startswith("console")]


def test_show_serves_a_view_and_hands_back_its_result(free_port, visit):
    port = free_port()
    script = f"""import spinscape as ss, spinscape_app
view = spinscape_app.SolveView(ss.Problem.from_ising([1, -2]))
view.show(port={port}, open=False)
print(view.result.energy)"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert f"localhost:{port}" in process.stdout.readline()
            page = visit(f"http://127.0.0.1:{port}/")
            page.solve()
            expect(page.tile("Energy")).to_have_text("−3")
            page.close()
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120)[0] == "-3.0\n"
        finally:
            process.kill()
