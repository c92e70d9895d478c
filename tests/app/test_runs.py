"""The history, its scripts and its links."""

import ast
from dataclasses import replace
from urllib.parse import parse_qsl

import dimod
import numpy as np
import pytest
from playwright.sync_api import expect

import spinscape as ss
from spinscape.formats import result_bytes
from spinscape_app import RunsView
from spinscape_app.server.dashboard import Dashboard
from spinscape_app.session.recipes import script_of, typed_problem
from spinscape_app.session.store import Store
from spinscape_app.sidebar.upload import Upload
from spinscape_app.ui.palette import solver_colour

HOSTILE = ["<b>x</b>", "=1+1", "'''\nimport os #", 'a"\\']


@pytest.mark.browser
def test_compare_rename_copy_reopen_and_delete(dashboard):
    page = dashboard(family="chimera", size=2, seed=3, method="sa", time_limit="none", **{"solver.num_sweeps": 5})
    page.context.grant_permissions(["clipboard-read"])
    page.solve()
    expect(page.get_by_role("heading", name="Run 1.")).to_be_visible()
    energy = page.tile("Energy").inner_text()
    page.enter("Size", 1)
    page.solve()
    page.open_view("Runs")
    rows = page.locator(".tabulator-row")
    expect(rows).to_have_count(2)
    expect(rows.nth(0)).to_contain_text("Chimera 1")

    name = rows.nth(1).locator("[tabulator-field=Name]")
    name.click()
    name.locator("input").fill("<b>first</b>")
    name.locator("input").press("Enter")
    expect(name).to_have_text("<b>first</b>")
    rows.nth(1).get_by_role("checkbox").check()
    expect(page.get_by_text("1. <b>first</b>")).to_be_visible()
    assert page.locator("b").count() == 0
    expect(page.locator("pre")).to_contain_text("ss.generate('chimera', 2, seed=3)")
    page.press("Copy as Python")
    assert page.evaluate("navigator.clipboard.readText()") == page.locator("pre").text_content()

    page.get_by_role("button", name="Reopen run 1").click()
    expect(page.tile("Energy")).to_have_text(energy)
    expect(page.get_by_label("Size", exact=True)).to_have_value("2")
    page.open_view("Runs")
    page.get_by_role("button", name="Delete").click()
    expect(rows).to_have_count(1)
    expect(rows).to_contain_text("Chimera 1")


def problems(tmp_path):
    yield ss.generate("tile", 6, seed=2, p2=0.3)
    yield typed_problem([(HOSTILE[:2], 1.5), (HOSTILE[1:], -2.0), (HOSTILE[:1], 0.25), ((), 3.0)], binary=True)
    (path := tmp_path / "it's.txt").write_text("a b 1\nb c -2\nc c 0.5\n")
    yield ss.load(path, vartype="BINARY", sense="max")
    unnamed = ss.Problem.from_dimod(dimod.generators.ran_r(3, 9, seed=1))
    unnamed.save(tmp_path / "problem.h5")
    yield unnamed


def test_a_script_repeats_its_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for problem in problems(tmp_path):
        result = ss.solve(problem, method="sa", num_sweeps=2, num_reads=7, descend=False)
        exec(script_of(result), repeated := {})
        assert repeated["problem"].labels == problem.labels
        np.testing.assert_array_equal(repeated["result"].states, result.states)
        assert repeated["result"].value == result.value


def test_nothing_in_a_saved_run_becomes_code():
    result = ss.solve(ss.generate("chimera", 1, seed=1), method="sa", num_sweeps=1)
    attack = "x=1); import os; print(y"
    problem = replace(result.problem, name=attack, origin={"file": attack, "format": attack, "index": attack})
    script = script_of(replace(result, problem=problem, settings={attack: 1, "seed": attack}))
    imported = [
        name.name for node in ast.walk(ast.parse(script)) if isinstance(node, ast.Import) for name in node.names
    ]
    assert imported == ["spinscape"]


@pytest.mark.parametrize(
    "link",
    [
        "family=tile&size=6&seed=7&p2=0.35&method=sa&time_limit=0.5&solver.descend=False&solver.seed=4",
        "family=lattice&size=3&seed=1&couplings=gaussian&periodic=False&method=auto&effort=fast&view=Runs",
        "family=complete&size=5&seed=0&method=tabu&time_limit=none",
    ],
)
def test_a_link_comes_back_as_it_went(link):
    settings = dict(parse_qsl(link))
    app = Dashboard(link=settings)
    assert app.store.message is None
    assert dict(parse_qsl(app.link)) == settings
    assert app.problem.origin["seed"] == int(settings["seed"])


@pytest.mark.parametrize(
    ("link", "complaint"),
    [
        ({"family": "/etc/passwd"}, "Unknown family"),
        ({"family": "tile", "size": "5"}, "multiple of 2"),
        ({"family": "tile", "p2": "nan"}, "finite"),
        ({"family": "tile", "size": "6", "method": "magic"}, "Unknown method"),
        ({"family": "tile", "size": "6", "solver.num_reads": "-1"}, "at least 1"),
    ],
)
def test_a_bad_link_is_explained_and_the_page_works(link, complaint):
    app = Dashboard(link=link)
    assert complaint in app.store.message.text
    assert app.problem is not None


def table_of(source):
    view = RunsView(source)
    view.enter(wait=True)
    return view._table.value[::-1]


def test_gaps_are_to_one_energy_for_runs_from_anywhere():
    problem = ss.generate("complete", 30, seed=1)
    rough = ss.solve(problem, method="sa", num_reads=1, num_sweeps=1, hot=99, cold=99, descend=False, seed=1)
    good = replace(ss.solve(problem, method="sa", num_sweeps=200, seed=1), lower_bound=-1e4)
    upload = Upload(store := Store())
    for result in (good, rough):
        upload.receive("run.h5", result_bytes(result))
    assert store.problem_runs == store.runs
    assert all(run.result.problem is store.problem for run in store.runs)
    percent = 100 * (rough.energy - good.energy) / abs(good.energy)
    assert list(table_of(store)["Gap"]) == ["0 to best known", f"{percent:.3g}% to best known"]
    assert store.runs[0].colour == solver_colour("sa") != store.runs[1].colour


def test_different_problems_have_different_names():
    tiles = [ss.generate("tile", 4, seed=1, p2=p2) for p2 in (0.2, 0.8)]
    typed = [typed_problem([("ab", weight)], binary=False) for weight in (1, 2, 1)]
    assert list(table_of([ss.solve(one, method="sa", num_sweeps=1) for one in tiles + typed])["Problem"]) == [
        *(f"Tile planting 4, p2={p2}, seed 1" for p2 in (0.2, 0.8)),
        *("Typed problem", "Typed problem (2)", "Typed problem"),
    ]


def test_the_history_is_shown_beside_a_problem_that_has_no_run():
    store = Store.of(ss.solve(ss.generate("chimera", 1, seed=1), method="sa", num_sweeps=1))
    store.open(ss.generate("chimera", 1, seed=2))
    assert list(table_of(store)["Problem"]) == ["Chimera 1, seed 1"]
