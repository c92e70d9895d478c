"""Constrained problems in the dashboard: nothing ignores a constraint, and what is shown is what was computed."""

import csv
import io
import itertools
import re
import threading
from dataclasses import replace
from urllib.parse import parse_qsl

import dimod
import numpy as np
import panel as pn
import panel_material_ui as pmui
import pytest
from playwright.sync_api import expect

import spinscape as ss
from spinscape.formats import problem_bytes
from spinscape.study.identity import same_problem
from spinscape_app import AnswerView, SolveView, explore, plots
from spinscape_app.plots.description import options_of
from spinscape_app.server.dashboard import Dashboard
from spinscape_app.session import runner
from spinscape_app.session.recipes import script_of, typed_problem
from spinscape_app.session.store import Store
from spinscape_app.sidebar.editor import Editor
from spinscape_app.sidebar.rules import read_rule, rule_text
from spinscape_app.sidebar.upload import Upload
from spinscape_app.ui.components import FAILED
from spinscape_app.views import all_views, downloads
from spinscape_app.views.answer.tables import Reading

ITEMS = {"<b>tent</b>": (12, 7), "=stove": (9, 4), "rope": (4, 2), "map": (3, 1)}
ITEMS_CSV = "\n".join(["item,value,weight", *(f"{name},{v},{w}" for name, (v, w) in ITEMS.items())]).encode()


def packing():
    problem = ss.Problem.from_qubo({(name, name): -value for name, (value, _) in ITEMS.items()})
    return problem.subject_to({name: weight for name, (_, weight) in ITEMS.items()}, "<=", 8, names=["capacity"])


def workshop():
    chairs, tables = dimod.Integer("chairs", upper_bound=20), dimod.Integer("tables", upper_bound=20)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(-3 * chairs - 8 * tables)
    cqm.add_constraint(2 * chairs + 5 * tables <= 32, label="timber")
    cqm.add_constraint(chairs - 2 * tables >= 0, label="sets")
    return ss.Problem.from_dimod(cqm)


def quick(problem):
    return ss.solve(problem, method="sa", num_sweeps=200, seed=1)


def ending_in(problem, state):
    return replace(quick(problem), lanes=ss.interop.as_states(problem, [state]), energies=problem.energies([state]))


def words_of(layout):
    return " ".join(str(pane.object) for pane in layout.select(pn.pane.HTML) if pane.visible)


def feasible_energies(problem, labels):
    """Of every state that keeps the constraints, by its values in the order of these labels."""
    values = (0, 1) if problem.vartype == "BINARY" else (-1, 1)
    samples = [dict(zip(labels, state, strict=True)) for state in itertools.product(values, repeat=len(labels))]
    return {tuple(sample.values()): problem.energy(sample) for sample in samples if not problem.violations(sample)}


@pytest.mark.parametrize("make", [workshop, lambda: packing().subject_to({"map": 1}, ">=", 2)])
def test_every_view_honours_constraints_or_offers_penalties(make):
    result = quick(make())
    refusing = set()
    for kind in all_views():
        view = kind(result)
        frame = view.enter(wait=True)
        assert FAILED not in words_of(frame), kind.title
        if view.refuses():
            refusing.add(kind.title)
            [offer] = frame.select(pmui.Button)
            offer.clicks += 1
            assert same_problem(view.problem, result.problem.to_penalty())
            assert "to_penalty" not in words_of(frame)
            assert FAILED not in words_of(frame), kind.title
    assert refusing >= {"Playground", "Spectrum", "Landscape", "Dynamics", "Embedding"}
    assert not refusing & {"Solve", "Answer", "Runs", "Study"}


@pytest.mark.parametrize("plot", ["state_plot", "histogram_plot"])
def test_a_plot_that_would_ignore_constraints_refuses(plot):
    with pytest.raises(ss.InputError, match="to_penalty"):
        getattr(plots, plot)(quick(packing()))


def test_problems_that_differ_in_a_row_or_a_bound_are_not_the_same():
    problem = workshop()
    model, rows = problem.model, problem.model.rows
    others = [
        replace(model, upper=model.upper - 1),
        replace(model, rows=replace(rows, upper=rows.upper + 1)),
        replace(model, rows=replace(rows, matrix=2 * rows.matrix)),
        replace(model, rows=replace(rows, weights=np.array([1.0, np.inf]))),
    ]
    assert not any(same_problem(problem, replace(problem, model=other)) for other in others)
    assert same_problem(problem, ss.load(problem_bytes(problem, "spinscape")))


@pytest.mark.parametrize("most", [0, 20_000])
def test_every_format_on_offer_keeps_the_constraints(most, monkeypatch):
    monkeypatch.setattr(downloads, "_MOST_ENTRIES_TO_TRY", most)
    menu = downloads.Downloads(Store())
    menu.offer(problem := workshop(), None)
    offered = [item["problem"] for item in menu._menu.items]
    assert {"spinscape", "lp", "mps", "cqm"} <= set(offered)
    for key in offered:
        copy = ss.load(problem_bytes(problem, key), key)
        assert copy.violations({"chairs": 20, "tables": 1}) == {"timber": 13}


@pytest.mark.parametrize("source", ["typed", "family", "table", "penalised"])
def test_a_script_a_link_and_a_study_keep_the_rows(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store = Store.of(packing() if source == "typed" else ss.generate("knapsack", 6, seed=1, room=0.3))
    if source == "typed":
        Editor(store)._apply()
    elif source == "table":
        (tmp_path / "items.csv").write_bytes(ITEMS_CSV)
        store.receive(ss.load("items.csv", "knapsack", capacity=7))
    elif source == "penalised":
        store.receive(store.problem.to_penalty(50))
    run = store.add(quick(store.problem))
    exec(script_of(run.result), again := {})
    assert same_problem(again["problem"], store.problem)
    assert again["result"].sample == run.result.sample
    store.study().save("work.spinscape")
    assert same_problem(ss.load_study("work.spinscape").results[0].problem, store.problem)
    if source in ("typed", "family"):
        assert same_problem(Dashboard(link=dict(parse_qsl(explore(store).link))).problem, store.problem)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_editor_holds_the_constraints(vartype):
    labels = [1, "1", ("a", 2), 'x <= "y"', "e3"]
    rng = np.random.default_rng(1)
    problem = typed_problem([([label], rng.normal()) for label in labels], vartype == "BINARY")
    problem = problem.subject_to([[2, -1, 1, 0, 12], [0.1, 1e-7, 0, -1, 1]], ["<=", ">="], [12, -0.5])
    problem = problem.subject_to([0, 1, 0, 1, 1], "==", 1)
    Editor(store := Store.of(problem))._apply()
    assert store.problem is not problem
    assert feasible_energies(store.problem, labels) == feasible_energies(problem, labels) != {}


@pytest.mark.parametrize("make", [workshop, lambda: packing().subject_to({"map": 1}, ">=", 1, weight=2)])
def test_the_editor_refuses_what_it_would_change(make):
    editor = Editor(Store.of(make()))
    assert not editor._table.visible
    assert "hard linear constraints" in editor._caption.object


def test_rules_are_read_as_people_write_them():
    assert read_rule("2a - b+.5 * a − 3*12 + 12 ≥ −1e1", "It", {"12"}) == ({"a": 2.5, "b": -1, "12": -2}, ">=", -10)
    assert rule_text({"a": -1, "7": 2.5, "b c": 1}, "==", 3) == '- a + 2.5*7 + "b c" = 3'


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("a + b", "Constraint 1 cannot be read"),
        ("a < 1", "Constraint 1 cannot be read"),
        ("0 <= a <= 1", "the number 0 on the left"),
        ("a * b <= 1", "from '* b' on"),
        ("a b <= 1", "from 'b' on"),
        ("a + 1 <= 2", "the number 1 on the left"),
        ("a <= b", "right side of constraint 1 must be a number"),
        ("a <= nan", "NaN"),
    ],
)
def test_a_bad_constraint_keeps_the_problem(text, complaint):
    store = Store.of(dimod.BQM({}, {"ab": 1}, 0, "SPIN"))
    before, editor = store.problem, Editor(store)
    editor._rules.value.loc[0, "Constraint"] = text
    editor._apply()
    assert complaint in store.message.text
    assert store.problem is before


@pytest.mark.filterwarnings("ignore::spinscape.AmbiguityWarning")
@pytest.mark.parametrize(
    ("kind", "table", "value", "rows"),
    [
        ("assignment", "who,dig,lift\nAnn,5,2\nBob,1,9", 3, [["Ann", "lift"], ["Bob", "dig"]]),
        ("independent_set", "source,target\na,b\nb,c", 2, [["a"], ["c"]]),
        ("bisection", "source,target\na,b\nb,c\nc,d", 1, None),
        ("portfolio", "asset,return,oil,tea\noil,1,2,0\ntea,2,0,0.5", 1.5, [["tea"]]),
        ("partition", "job,hours\na,8\nb,2\nc,6\nd,5", 1, None),
    ],
)
def test_a_plain_table_becomes_an_answer_with_a_picture(kind, table, value, rows):
    upload = Upload(store := Store())
    upload.receive("table.csv", table.encode())
    upload._format.value = kind
    store.add(quick(store.problem))
    view = AnswerView(store)
    view.enter(wait=True)
    assert store.result.value == value
    assert view._picture.panel.visible
    listed = list(csv.reader(io.StringIO(view._found.whole["solution"].csv().decode())))[1:]
    assert listed == rows if rows else listed[0][1] == listed[1][1] != listed[2][1] == listed[3][1]


def test_bars_are_named_in_plain_text():
    plot = plots.answer_plot(quick(ss.load(b"job,hours\nmow,8\n$$x$$,2\n", "partition")))
    assert options_of(plot, "plot")["xticks"] == [(0, "mow"), (1, "$ $x$ $")]


def test_a_tour_is_listed_by_city_and_a_penalised_run_in_its_own_variables():
    tour = ss.solve(ss.generate("tsp", 5, seed=1), method="sa", seed=1)
    rows, _ = Reading.of(tour).solution().rows()
    assert rows["City"].tolist() == list(map(str, ss.applications.decode(tour).solution))
    penalised = workshop().to_penalty()
    state = list(penalised.encode({"chairs": 7, "tables": 3}).values())
    reading = Reading.of(ending_in(penalised, state))
    assert reading.variables().rows()[0].to_numpy().tolist() == [["chairs", 7], ["tables", 3]]
    assert reading.constraints().rows()[0][["Constraint", "Slack"]].to_numpy().tolist() == [["sets", 1], ["timber", 3]]


@pytest.mark.parametrize("kind", [SolveView, AnswerView])
def test_none_found_is_not_none_exists(kind):
    missed = ending_in(packing(), [1, 1, 1, 1])
    words = words_of(kind(missed).enter(wait=True))
    assert "None found" in words
    assert "capacity" in words
    assert not re.search("None exists|Optimal|−28", words)
    assert "None exists" in words_of(kind(replace(missed, proved_infeasible=True)).enter(wait=True))


def rows_on(page, first_column):
    rows = page.locator(f".tabulator-row:has([tabulator-field='{first_column}'])").all()
    return [row.locator("[role=gridcell][tabulator-field]:visible").all_inner_texts() for row in rows]


@pytest.mark.browser
def test_from_a_table_of_items_to_a_download_of_the_answer(dashboard):
    page = dashboard(family="chimera", size=1, method="sa")
    page.upload("items.csv", ITEMS_CSV)
    page.choose("Format", "Table of items to pack")
    page.enter("Capacity", 7.5)
    expect(page.get_by_text("4 bits · 1 constraint · maximise the value")).to_be_visible()
    page.solve()
    expect(page.tile("Value")).to_have_text("16")
    page.open_view("Answer")
    expect(page.get_by_role("gridcell", name="has slack")).to_be_visible()
    expect(page.get_by_role("gridcell", name="=stove")).to_be_visible()
    assert rows_on(page, "Constraint") == [["weight", "7", "≤ 7.5", "0.5", "has slack"]]
    assert rows_on(page, "Item") == [["=stove", "1"], ["rope", "1"], ["map", "1"]]
    drawn = page.evaluate(
        """() => Bokeh.documents.flatMap((page) => [...page.all_models]).filter((m) => m.data?.colour)
            .map(({data}) => data.name.map((name, at) => [name, data.y[at], data.x[at], data.colour[at]])).at(-1)"""
    )
    assert {name: (value, weight) for name, value, weight, _ in drawn} == ITEMS
    assert [colour == drawn[0][3] for *_, colour in drawn] == [True, False, False, False]
    assert page.download("Solution").path().read_text().split() == ["Item,Taken", "'=stove,1", "rope,1", "map,1"]
    page.press("All variables")
    expect(page.get_by_role("gridcell", name="<b>tent</b>")).to_be_visible()


@pytest.mark.browser
def test_a_typed_constraint_and_the_way_to_feasibility_live(dashboard, monkeypatch):
    steps = threading.Semaphore(0)

    def stepped(problem, on_progress, **_):
        """A search whose snapshots wait for the test."""
        for seconds, state in enumerate(np.array([[-1, -1], [1, -1], [1, 1]]), 1):
            missed = problem.violations(state)
            facts = {"feasible": not missed, "broken": len(missed), "violation": sum(missed.values())}
            on_progress(replace(first, seconds=seconds, state=state, energy=problem.energy(state), **facts))
            steps.acquire(timeout=60)
        return quick(problem)

    ss.solve(packing(), method="sa", time_limit=0.2, on_progress=(seen := []).append)
    first = seen[0]
    monkeypatch.setattr(runner, "solve", stepped)
    page = dashboard(family="chimera", size=1)
    page.press("Edit")
    page.press("New table")
    expect(page.get_by_text("2 spins · 1 couplings")).to_be_visible()
    cell = page.locator(".tabulator-cell[tabulator-field='Constraint']").first
    cell.click()
    cell.locator("input").fill("a + 2b >= 3")
    cell.locator("input").press("Enter")
    expect(page.get_by_text("2 spins · 1 constraint")).to_be_visible()
    page.press("Run")
    ends = "Bokeh.documents.flatMap((page) => [...page.all_models]).filter((m) => m.data?.y?.length == 1)"
    for left, violation in (("−3", 6), ("−1", 4)):
        expect(page.locator(".board")).to_contain_text(f"{left}, wanted ≥ 3")
        expect(page.tile("Feasible")).to_have_text("Not yet")
        expect(page.tile("Energy")).to_have_text("–")
        expect(page.get_by_text("Towards feasibility")).to_be_visible()
        page.wait_for_function(f"{ends}.some((m) => m.data.y[0] == {violation})")
        steps.release()
    expect(page.tile("Feasible")).to_have_text("Yes")
    expect(page.get_by_text("Energy against time")).to_be_visible()
    page.wait_for_function(f"{ends}.some((m) => m.data.y[0] == -1)")
    steps.release()
    expect(page.get_by_role("status")).to_contain_text("finished")
