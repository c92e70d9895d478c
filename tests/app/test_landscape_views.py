"""The Spectrum, Landscape and Dynamics views without a browser: what they say, on every kind of problem."""

import gc
import weakref
from functools import cache

import dimod
import panel as pn
import pytest
from bokeh.core.json_encoder import serialize_json
from bokeh.document import Document

import spinscape as ss
from helpers import random_bqm, random_polynomial
from spinscape_app import DynamicsView, LandscapeView, SpectrumView

PROBLEMS = {
    "one variable": lambda: ss.Problem.from_ising([1.0]),
    "higher-order bits": lambda: ss.Problem.from_dimod(random_polynomial(30, 1, "BINARY")),
    "dense and planted": lambda: ss.generate("wishart", 48, seed=1),
    "pegasus": lambda: ss.generate("pegasus", 16, seed=1),
}


def anneal(problem, sweeps=4, reads=12):
    return ss.solve(problem, method="sa", num_sweeps=sweeps, num_reads=reads, seed=1, threads=1)


@cache
def solved(name):
    return anneal(PROBLEMS[name]())


def text_of(view):
    return " ".join(pane.object for pane in view.enter(wait=True).select(pn.pane.HTML))


def widget(view, label):
    return next(found for found in view.enter(wait=True).select(pn.widgets.WidgetBase) if found.label == label)


def press(view, label):
    widget(view, label).clicks += 1


def every_page(result):
    """Each view in turn, on each of its pages, with a heading that the page must show."""
    yield SpectrumView(result), "Lowest levels"
    landscape, dynamics = LandscapeView(result), DynamicsView(result, steps=10)
    for landscape.page, heading in {"valleys": "Map of", "barriers": "Disconnectivity", "flips": "Your walk"}.items():
        yield landscape, heading
    headings = {"sb": "trajectories", "pa": "Analogue spins", "sa": "Acceptance", "merge": "Clusters on offer"}
    for dynamics.method, heading in ({"dcqo": "simulated shots"} | headings).items():
        yield dynamics, heading


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_page_copes_and_marks_only_enumeration_as_exact(name):
    for view, heading in every_page(solved(name)):
        text = text_of(view)
        assert heading in text
        enumerated = name == "one variable" and not isinstance(view, DynamicsView) and heading != "Your walk"
        assert (">Exact<" in text) == enumerated


def test_a_problem_without_variables_raises_nothing(caplog):
    texts = [text_of(view) for view, _ in every_page(anneal(ss.Problem.from_ising([])))]
    assert "nothing moves" in texts[-1]
    assert not [record for record in caplog.records if record.exc_info]


def test_a_large_problem_is_never_sent_whole():
    result = anneal(ss.generate("lattice", 400, seed=1), reads=2)
    for view, words in [
        (LandscapeView(result, page="barriers"), "Estimate"),
        (DynamicsView(result, steps=10), "4,096 of"),
    ]:
        document = Document()
        document.add_root(pn.panel(view).get_root(document))
        assert words in text_of(view)
        assert len(serialize_json(document.to_json(deferred=False))) < 3_000_000


def test_without_a_run_a_large_problem_says_what_to_do_and_can_still_be_flipped():
    problem = PROBLEMS["dense and planted"]()
    assert "Press Run" in text_of(SpectrumView(problem))
    view = LandscapeView(problem)
    assert "Press Run" in text_of(view)
    view.page = "flips"
    assert "Click a spin" in text_of(view)
    assert not widget(view, "Best state").visible


def test_a_small_problem_can_be_seen_as_its_run_saw_it():
    view = SpectrumView(anneal(random_bqm(10, 1)))
    assert "all 1,024 states" in text_of(view)
    view.basis = "sampled"
    assert ">Sampled<" in text_of(view)
    assert "Exact" not in text_of(view)


def test_new_runs_join_the_histograms_and_dropped_ones_stay_out():
    first = solved("dense and planted")
    view = SpectrumView([first, anneal(first.problem, 5)])
    runs = widget(view, "Runs to compare")
    runs.value = runs.value[1:]
    view.store.add(anneal(first.problem, 6), "third")
    assert [run.number for run in runs.value] == [2, 3]
    view.store.rename(runs.value[0], "renamed")
    assert "2. renamed" in text_of(view)
    view.store.delete(runs.value)
    assert "Density of states" in text_of(view)


def test_distances_can_count_from_the_planted_state():
    result = solved("dense and planted")
    view = LandscapeView(result)
    widget(view, "Distance from").value = "planted"
    flips = int((result.state() != result.problem.planted_state).sum())
    assert f"differs from the planted state in {min(flips, 48 - flips)} variables" in text_of(view)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_flips_report_dimods_energies_and_descend_to_a_minimum(vartype):
    model = random_bqm(9, 2, vartype)
    best = dict(dimod.ExactSolver().sample(model).first.sample)
    flipped = best | {4: sum(model.vartype.value) - best[4]}
    view = LandscapeView(model, page="flips")
    typed = widget(view, "Variable")
    typed.value = "40"
    press(view, "Flip")
    assert typed.label == "No such variable"
    typed.value = "4"
    press(view, "Flip")
    assert f"Last flip: +{model.energy(flipped) - model.energy(best):.7g} variable 4" in text_of(view)
    press(view, "Undo")
    assert "0 flips away" in text_of(view)
    press(view, "Random state")
    while not widget(view, "Steepest flip").disabled:
        press(view, "Steepest flip")
    assert "Flips that lead down: 0 a local minimum" in text_of(view)


def test_labels_and_run_names_stay_text():
    view = SpectrumView(ss.Problem.from_dimod(dimod.BinaryQuadraticModel({"<b>x</b>": 1.0}, {}, 0, "SPIN")))
    view.store.add(anneal(view.problem), "<i>run</i>")
    view.enter(wait=True).select(pn.widgets.Tabulator)[0].selection = [1]
    assert "in 1 variable: &lt;b&gt;x&lt;/b&gt;" in text_of(view)
    assert "&lt;i&gt;run" in text_of(view)


def test_a_closed_view_lets_go_of_its_problem():
    view = LandscapeView(random_bqm(6, 1))
    shown = pn.panel(view)
    root = shown.get_root(Document())
    # What Panel does when a session ends.
    shown._cleanup(root)
    del pn.state._views[root.ref["id"]]
    problem = weakref.ref(view.problem)
    del view, shown, root
    gc.collect()
    assert problem() is None
