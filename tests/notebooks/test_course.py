"""The course's notebooks run, draw what they promise, and are stored clean. Their own cells assert their claims."""

import ast
import re
import sys
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_notebook

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"), key=lambda path: int(path.name.partition("-")[0]))
PLOT = re.compile(r"(plots\.\w+|figure)\(")
LIVE = re.compile(r"(\w+View|explore)\(|app$")
# A Bokeh figure, or a system that has been described to the Playground.
PICTURE = re.compile(r'"name":"Figure"|"systems":"\[\{')
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=nbformat.NO_CONVERT)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def last_statement(cell):
    return ast.unparse(ast.parse(cell.source).body[-1])


def execute(notebook, folder):
    manager = AsyncKernelManager(kernel_name="python3", connection_file=str(folder / "kernel.json"))
    # The installed "python3" kernel may belong to another environment.
    manager.kernel_spec.argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    resources = {"metadata": {"path": str(folder)}}
    client = NotebookClient(notebook, km=manager, timeout=900, startup_timeout=300, resources=resources)
    return client.execute(cleanup_kc=True)


def faults(cell):
    """A display that fails need not fail its cell: it may warn, or show a message or plain text instead."""
    found = [output.evalue for output in cell.outputs if output.output_type == "error"]
    found += [output.text for output in cell.outputs if output.get("name") == "stderr"]
    if PLOT.match(last_statement(cell)) or LIVE.match(last_statement(cell)):
        pages = [output.get("data", {}).get("text/html", "") for output in cell.outputs]
        # An answer that is no application's has only tables.
        drawn = 'DataTabulator"' if last_statement(cell).startswith("AnswerView") else PICTURE
        if not any(re.search(drawn, page) for page in pages):
            found.append(f"no figure from {last_statement(cell)}")
    return found


def test_the_course_page_lists_every_notebook():
    listed = re.findall(r"\(\.\./notebooks/(.+?)\)", (ROOT / "docs" / "course.md").read_text(encoding="utf-8"))
    assert listed
    assert listed == [path.name for path in NOTEBOOKS]


@each_notebook
def test_is_valid_and_stored_without_outputs(path):
    notebook = read(path)
    nbformat.validate(notebook)
    assert "widgets" not in notebook.metadata
    assert not any(cell.outputs or cell.execution_count for cell in code_cells(notebook))


@each_notebook
def test_has_a_plot_a_live_view_exercises_and_working_links(path):
    notebook = read(path)
    shown = list(map(last_statement, code_cells(notebook)))
    assert any(map(PLOT.match, shown))
    assert any(map(LIVE.match, shown))
    text = "\n".join(cell.source for cell in notebook.cells)
    assert "## Things to try" in text
    assert all((path.parent / link).exists() for link in re.findall(r"\]\((\S+\.ipynb)\)", text))


@each_notebook
def test_runs_and_renders(path, tmp_path):
    if "embedding" in path.stem:
        pytest.importorskip("minorminer")
    notebook = read(path)
    # The benchmarks take minutes at their usual size.
    for cell in code_cells(notebook):
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source += '\nSIZE = "glance"'
    execute(notebook, tmp_path)
    assert [fault for cell in code_cells(notebook) for fault in faults(cell)] == []


def test_a_plot_needs_no_set_up_and_one_that_cannot_render_is_noticed(tmp_path):
    sources = [
        "import spinscape as ss\nfrom spinscape_app import plots\nproblem = ss.generate('lattice', 3, seed=1)",
        "plots.state_plot(problem)",
        "plots.state_plot(problem).opts(xlim=(0, 1), height=-1)",
    ]
    notebook = new_notebook(cells=list(map(new_code_cell, sources)))
    with pytest.raises(CellExecutionError, match="must be at least 0"):
        execute(notebook, tmp_path)
    _, sound, broken = notebook.cells
    assert not faults(sound)
    assert faults(broken)
