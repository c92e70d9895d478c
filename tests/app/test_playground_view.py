"""The Playground as a view: what Python sets reaches the spins, and what the reader sets reaches Python."""

import json

import dimod
import panel as pn
import pytest
from playwright.sync_api import expect

import spinscape as ss
from spinscape_app import PlaygroundView
from spinscape_app.playground.component import LiveSpins
from spinscape_app.session import links
from spinscape_app.views.playground import _SECOND_SYSTEMS, SCENES


def live(view):
    [spins] = view.__panel__().select(LiveSpins)
    return spins


def systems(view):
    return json.loads(live(view).systems)


def test_controls_reach_the_browser_without_computing(monkeypatch):
    view = PlaygroundView(ss.generate("ferromagnet", 8), temperature=1)
    assert live(view).temperature == 1
    monkeypatch.setattr(view, "compute", lambda: pytest.fail("it computed"))
    view.param.update(temperature=3, field=0.5)
    assert (live(view).temperature, live(view).field) == (3, 0.5)


def test_a_link_carries_the_controls_and_the_second_system():
    settings = {"temperature": 1.5, "beside": "tile 6 p2=0.2", "charts": ["energy"], "colour": "agreement"}
    link = links.view_link(PlaygroundView(ss.generate("ferromagnet", 8), **settings), "playground.")
    view = PlaygroundView(ss.generate("ferromagnet", 8))
    assert links.follow_view_link(view, "playground.", link) == []
    assert {name: getattr(view, name) for name in settings} == settings
    assert [system["name"] for system in systems(view)] == ["Ferromagnet 8", "Tile planting 6, p2=0.2, seed 1"]


def test_a_dragged_temperature_is_kept_only_for_a_problem_on_the_same_scale():
    view = PlaygroundView(ss.generate("lattice", 6, seed=1), field=0.1)
    live(view).temperature = 0.7
    view.store.open(ss.generate("lattice", 8, seed=2))
    assert view.temperature == 0.7
    view.store.open(ss.generate("chimera", 2, seed=1))
    assert (view.temperature, live(view).temperature, view.field) == (None, None, 0.1)


def test_agreement_is_with_the_best_run():
    problem = ss.generate("lattice", 8, seed=1, couplings="gaussian")
    best, worse = (ss.solve(problem, method="sa", num_sweeps=sweeps, num_reads=1, seed=1) for sweeps in (1000, 1))
    assert systems(PlaygroundView(problem))[0]["reference"] is None
    assert systems(PlaygroundView([best, worse])) == systems(PlaygroundView(best)) != systems(PlaygroundView(worse))


def constrained():
    model, (x, y) = dimod.ConstrainedQuadraticModel(), dimod.Binaries("xy")
    model.add_constraint(x + y <= 1)
    return ss.Problem.from_dimod(model)


@pytest.mark.parametrize(
    ("make", "beside", "words"),
    [
        (lambda: ss.generate("ferromagnet", 257), "", "has 66,049 variables. The Playground runs in the browser"),
        (lambda: ss.generate("complete", 800), "", "has 319,600 couplings"),
        (lambda: ss.generate("tile", 6), "latice 8", "Did you mean 'lattice'"),
        (lambda: ss.generate("tile", 6), "lattice 40000", "takes up to 65,536"),
        (lambda: ss.generate("tile", 6), "tile 6 p2=much", "p2 must be a number"),
    ],
)
def test_what_cannot_run_is_explained(make, beside, words):
    view = PlaygroundView(make(), beside=beside)
    assert words in view.compute()
    assert systems(view) == []


def test_constraints_are_refused_and_penalties_offered():
    view = PlaygroundView(constrained())
    assert not view.__panel__().select(LiveSpins)
    [offer] = [found for found in view.enter().select(pn.widgets.WidgetBase) if found.label == "Open it with penalties"]
    offer.clicks += 1
    assert systems(view)[0]["size"] == 2
    assert "The Playground cannot honour the constraints" in PlaygroundView(beside=constrained()).compute()


def test_every_scene_and_second_system_opens():
    view = PlaygroundView()
    for text, changes in SCENES.values():
        view._open_scene(text, changes)
        assert view.problem.origin["family"] == text.split()[0]
        assert len(systems(view)) == 1 + ("beside" in changes)
        assert live(view).temperature == changes.get("temperature")
    for view.beside in _SECOND_SYSTEMS.values():
        assert len(systems(view)) == 1 + bool(view.beside)


@pytest.mark.browser
def test_python_and_the_reader_share_the_controls(show, wait_until):
    views = []

    def make():
        views.append(PlaygroundView(ss.generate("ferromagnet", 16), running=False, start="up", temperature=0))
        return views[-1]

    page = show(make)
    expect(page.get_by_text("Energy −512 · a ground state")).to_be_visible()
    page.press("critical 2.269")
    wait_until(lambda: views[-1].temperature == pytest.approx(2.269185))

    views[-1].param.update(beside="antiferromagnet 4", temperature=0, field=-9, start="best")
    expect(page.get_by_text("Energy −32 without the field")).to_be_visible()
    expect(page.get_by_role("slider", name="Temperature")).to_have_attribute("aria-valuetext", "0")
    views[-1].param.update(annealing=True, running=True, anneal_sweeps=30, speed=1000)
    expect(page.get_by_text("Anneals ended at 32 in 30 sweeps")).to_be_visible()
    wait_until(lambda: not views[-1].annealing)
    page.press("Pause")
    views[-1].restart()
    expect(page.get_by_text("Energy −32 without the field")).to_be_visible()

    with page.expect_download() as download:
        page.press("Save as web page")
    page.goto(download.value.path().rename(download.value.path().with_suffix(".html")).as_uri())
    expect(page.get_by_text("Energy −32 without the field")).to_be_visible()


@pytest.mark.browser
def test_the_dashboard_keeps_the_controls_in_its_address(dashboard):
    page = dashboard(family="ferromagnet", size=16, view="Playground", **{"playground.running": "false"})
    page.get_by_role("slider", name="Temperature").press("End")
    page.wait_for_url("**playground.temperature=5*")
    page.open_view("Runs")
    page.open_view("Playground")
    expect(page.get_by_role("slider", name="Temperature")).to_have_attribute("aria-valuetext", "5")
