"""What the views hand to the browser equals what is computed without them, after each control is changed."""

import html
import io
import itertools
import re
from dataclasses import replace

import dimod
import holoviews as hv
import numpy as np
import pandas as pd
import panel as pn
import pytest
from bokeh.document import Document
from bokeh.models import FlexBox, GlyphRenderer, Plot
from panel.models import HTML

import spinscape as ss
from helpers import random_bqm, random_polynomial
from spinscape import analysis
from spinscape.families import layout
from spinscape_app import DynamicsView, EmbeddingView, LandscapeView, SolveView, SpectrumView
from spinscape_app.plots.description import description_of
from spinscape_app.plots.saving import plot_bytes
from spinscape_app.plots.scene import scene_of
from spinscape_app.ui import components, palette
from spinscape_app.views import readout
from spinscape_app.views.plot_download import download_menu

TRIANGLE = ss.Problem.from_ising({}, {("a", "b"): 1, ("b", "c"): 1, ("a", "c"): 1})
ENDS = ["x0", "y0", "x1", "y1"]


def anneal(problem, sweeps=5, reads=24, method="sa", **options):
    return ss.solve(problem, method=method, num_sweeps=sweeps, num_reads=reads, seed=sweeps, threads=1, **options)


def shown(model, kind):
    """Far quicker than Bokeh's own search, which follows every reference."""
    if isinstance(model, kind):
        return [model]
    children = model.children if isinstance(model, FlexBox) else []
    return [found for child in children for found in shown(child, kind)]


class Page:
    """A view as Bokeh holds it for a browser."""

    def __init__(self, view):
        self.layout, document = view.enter(wait=True), Document()
        self.root = self.layout.get_root(document)
        document.add_root(self.root)

    @property
    def text(self):
        markup = " ".join(html.unescape(model.text) for model in shown(self.root, HTML))
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())

    @property
    def plots(self):
        return shown(self.root, Plot)

    def plot(self, across=None):
        """The one with this label under its x axis, or the picture that has none."""
        [plot] = [
            plot for plot in self.plots if (plot.below[0].axis_label if plot.below[0].visible else None) == across
        ]
        return plot

    def layers(self, across=None, colour=None):
        drawn = [layer for layer in self.plot(across).renderers if isinstance(layer, GlyphRenderer)]
        return [layer.data_source.data for layer in drawn if colour in (None, getattr(layer.glyph, "line_color", None))]

    def spins(self):
        [dots] = [layer for layer in self.layers() if "site" in layer]
        return np.asarray(dots["spin"])

    def red_strokes(self):
        [red] = self.layers(colour=palette.FRUSTRATED)
        return np.column_stack([red[end] for end in ENDS])

    def widget(self, label):
        return next(found for found in self.layout.select(pn.widgets.WidgetBase) if found.label == label)

    def table(self):
        return self.layout.select(pn.widgets.Tabulator)[0]


def words_of(view):
    """Without the time that rendering takes."""
    return " ".join(pane.object for pane in view.enter(wait=True).select(pn.pane.HTML))


def touches(strokes, points):
    """How many strokes end at each point. None may run through one."""
    places, (start, end) = points @ (1, 1j), (strokes[:, :2] @ (1, 1j), strokes[:, 2:] @ (1, 1j))
    along = (places - start[:, None]) / (end - start)[:, None]
    assert not ((np.abs(along.imag) < 1e-4) & (along.real > 1e-3) & (along.real < 1 - 1e-3)).any()
    return (np.abs(places - np.r_[start, end][:, None]) < 1e-5).sum(axis=0)


def costly_bonds_at(problem, state):
    """By dimod: at each variable, how many of its couplings add to the energy."""
    model, values = problem.to_dimod(), dict(zip(problem.labels, state.tolist(), strict=True))
    return [sum(bias * values[one] * values[other] > 0 for other, bias in model.adj[one].items()) for one in values]


@pytest.mark.parametrize(
    ("family", "size", "options"),
    [
        ("lattice", 4, {"couplings": "gaussian"}),
        ("lattice", 3, {"dimension": 3}),
        ("lattice", 2, {"dimension": 3}),
        ("lattice", 5, {"periodic": False}),
        ("tile", 8, {}),
        ("chimera", 2, {}),
        ("tsp", 5, {}),
        ("colouring", 12, {}),
    ],
)
def test_red_bonds_are_those_that_add_energy_and_run_through_no_spin(family, size, options):
    problem = ss.generate(family, size, seed=1, **options)
    state = problem.values_of(np.random.default_rng(0).choice(np.array([-1, 1], np.int8), problem.num_variables))
    scene, expected = scene_of(problem), costly_bonds_at(problem, state)
    red = scene.frame(state).frustrated
    assert touches(np.column_stack([red[end] for end in ENDS]), layout(problem)).tolist() == expected
    assert scene.count(state).startswith(f"{sum(expected) // 2} of {problem.num_couplings} ")


def test_a_stub_leaves_a_lattice_at_the_edge_that_it_wraps_round():
    drawn = scene_of(ss.generate("lattice", 4, seed=1)).frame(None).bonds
    x, y = drawn["x1"], drawn["y1"]
    assert [(x < 0).sum(), (x > 3).sum(), (y > 0).sum(), (y < -3).sum(), len(x)] == [4, 4, 4, 4, 24 + 16]


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_higher_order_terms_are_counted_once(vartype):
    model = random_polynomial(12, 1, vartype)
    problem = ss.Problem.from_dimod(model)
    state = problem.values_of(np.where(np.arange(12) % 4, 1, -1).astype(np.int8))
    values = dict(zip(problem.labels, state.tolist(), strict=True))
    terms = [bias * np.prod([values[one] for one in term]) for term, bias in model.items() if len(term) > 1 and bias]
    assert scene_of(problem).count(state).startswith(f"{sum(term > 0 for term in terms)} of {len(terms)} terms")


def test_a_sample_of_bonds_has_its_true_share_of_red():
    for size, total in [(48, "1,152 of 4,608"), (96, "4,608 of 18,432")]:
        tiles = ss.generate("tile", size, seed=1)
        scene = scene_of(tiles)
        frame = scene.frame(tiles.planted_state)
        assert scene.count(tiles.planted_state) == f"{total} bonds are frustrated."
        assert scene.partial == (size == 96) == ("A random" in scene.note)
        assert len(frame.frustrated["x0"]) / len(frame.bonds["x0"]) == pytest.approx(0.25, abs=0.015)


def test_a_heat_map_of_bits_shows_only_pairs_of_ones():
    model = random_bqm(30, 1, "BINARY", density=1)
    problem, state = ss.Problem.from_dimod(model), (np.arange(30) % 3 == 0).astype(np.int8)
    cells = scene_of(problem).frame(state).image[::-1]
    assert (np.sign(cells) == np.sign(problem.model.couplings.matrix().toarray()) * np.outer(state, state)).all()


def test_red_bonds_follow_each_flip():
    problem = ss.generate("lattice", 4, seed=1, couplings="gaussian")
    page = Page(LandscapeView(problem, page="flips"))
    state = analysis.low_states(problem).state().copy()
    for site in (0, 5, 15):
        page.widget("Variable").value = str(site)
        page.widget("Flip").clicks += 1
        state[site] *= -1
        expected = costly_bonds_at(problem, state)
        assert page.spins().tolist() == state.tolist()
        assert touches(page.red_strokes(), layout(problem)).tolist() == expected
        assert f"{sum(expected) // 2} of 32 bonds are frustrated" in page.text


@pytest.fixture(scope="module")
def runs():
    """The second is the best, and the last the worst."""
    tiles = ss.generate("tile", 10, seed=1)
    return [anneal(tiles, sweeps, descend=False) for sweeps in (6, 300, 10, 4, 3, 2)]


def test_every_run_is_drawn_with_its_own_shares(runs):
    view = SpectrumView(runs)
    page, ground = Page(view), runs[0].problem.ground_energy

    def share_between(values, low, high):
        return 100 * ((values > np.c_[low]) & (values < np.c_[high])).mean(axis=1)

    for style, scale, axis in [
        ("auto", "linear", "energy"),
        ("outlines", "log", "gap"),
        ("cumulative", "linear", "gap"),
        ("bars", "log", "energy"),
    ]:
        view.param.update(style=style, scale=scale, axis=axis)
        across = {"energy": "Energy", "gap": "Gap to the optimum (%)"}[axis]
        places = [run.energies if axis == "energy" else 100 * (run.energies - ground) / -ground for run in runs]
        assert type(page.plot(across).y_scale).__name__.lower().startswith(view.scale)
        for run, values in zip(view.store.runs, places, strict=True):
            [drawn] = page.layers(across, run.colour)
            assert run.label in page.text or run.label in page.plot(across).left[0].major_label_overrides.values()
            if view.style == "auto":
                assert sum(drawn["height"]) == pytest.approx(100)
                assert drawn["height"] == pytest.approx(share_between(values, drawn["left"], drawn["right"]))
                assert np.ptp((drawn["top"] - drawn["bottom"]) / drawn["height"]) < 1e-9
            elif view.style == "bars":
                assert drawn["top"] == pytest.approx(share_between(values, drawn["left"], drawn["right"]), abs=1e-6)
            else:
                x, y = drawn[axis], drawn["height"]
                flat = np.flatnonzero(np.diff(x))
                low = x[flat] if view.style == "outlines" else np.full(len(flat), -np.inf)
                assert y[flat] == pytest.approx(share_between(values, low, x[flat + 1] - 1e-9), abs=1e-6)
                assert len(flat) >= len(np.unique(values)) or view.style == "outlines"


def test_levels_and_states_are_pooled_or_chosen(runs):
    view = SpectrumView(runs)
    page = Page(view)

    def check(chosen):
        energies = {
            state.tobytes(): energy for run in chosen for state, energy in zip(run.states, run.energies, strict=True)
        }
        levels, counts = np.unique(list(energies.values()), return_counts=True)
        dots = page.layers("States seen on the level")[0]
        assert (list(dots["energy"]), list(dots["degeneracy"])) == (levels[:10].tolist(), counts[:10].tolist())
        assert page.table().value["Energy"].tolist() == sorted(energies.values())
        assert runs[0].problem.energy(page.spins()) == levels[0] == view.source.energy

    check(runs)
    assert "This is the best state found" in page.text
    assert page.table().value["Found by"][0] == "2"
    page.widget("Levels and states of").value = 6
    check(runs[5:])
    assert "best state" not in page.text
    assert f"Run 2 went lower, to {components.number(runs[1].energy)}" in page.text
    page.widget("Levels and states of").value = 0
    page.widget("Runs to compare").value = view.store.runs[2:4]
    check(runs[2:4])
    assert view.left_out == [1, 2, 5, 6]


def test_an_archive_is_not_called_reads():
    problem = ss.generate("lattice", 5, seed=1)
    view = SpectrumView(anneal(problem))
    assert "Rows are independent reads" in words_of(view)
    view.store.add(ss.solve(problem, seed=1, effort="fast"))
    assert "2. auto (archive)" in words_of(view)
    assert "1. sa (archive)" not in words_of(view)
    assert "Reads" not in view.enter().select(pn.widgets.Tabulator)[0].value
    assert "one archive, and not independent" in words_of(LandscapeView(view))


def test_a_pool_holds_every_row_under_its_run(runs):
    chosen = [anneal(runs[0].problem, 3, reads=70), *runs[:2]]
    pooled = analysis.pool(chosen)
    assert pooled.energies.tolist() == sorted(pooled.problem.to_dimod().energies((pooled.states, range(100))))
    for position, run in enumerate(chosen):
        assert pooled.states[pooled.details["run"] == position].tolist() == run.states.tolist()
    with pytest.raises(ss.InputError, match="run 1 is of another"):
        analysis.pool([runs[0], anneal(ss.generate("tile", 10, seed=2))])


def test_ground_states_are_not_called_traps(runs):
    easy = ss.generate("tile", 8, seed=1, p2=0.2)
    solved = anneal(easy, 2000, 12)
    assert (solved.energies == easy.ground_energy).all()
    view = LandscapeView(solved)
    assert "All 12 are ground states" in words_of(view)
    view.page = "barriers"
    assert "so no trap is on show" in words_of(view)
    view.store.add(runs[0])
    assert "No tip is a ground state" in words_of(view)
    view.page = "valleys"
    assert f"The optimum is {runs[0].energy - runs[0].problem.ground_energy:g} lower" in words_of(view)


def test_valleys_follow_their_controls():
    problem = ss.generate("wishart", 8, seed=1, alpha=0.3)
    every = dimod.ExactSolver().sample(problem.to_dimod()).record
    view = LandscapeView(problem, origin="planted")
    page = Page(view)
    flips = (every.sample != problem.planted_state).sum(axis=1)
    dots = page.layers("Hamming distance (flips)")[1]
    drawn = set(zip(dots["distance"].tolist(), dots["energy"].round(6), strict=True))
    assert drawn == set(zip(np.minimum(flips, 8 - flips).tolist(), every.energy.round(6), strict=True))
    for view.temperature in (0.2, 1.5):
        temperature = view.temperature * analysis.flip_costs(problem, problem.planted_state).mean()
        weights = np.exp(-every.energy / temperature) / np.exp(-every.energy / temperature).sum()
        [bars] = page.layers("Overlap q")
        overlap = np.abs(every.sample @ every.sample.T) / 8
        expected = np.histogram(overlap, [*bars["left"], bars["right"][-1]], weights=100 * np.outer(weights, weights))
        assert bars["top"] == pytest.approx(expected[0], abs=1e-6)


def test_barriers_open_on_the_easiest_way_out_and_follow_their_controls():
    rng = np.random.default_rng(1)
    glass = ss.Problem.from_ising({}, {pair: rng.normal() for pair in itertools.combinations(range(16), 2)})
    view, tree = LandscapeView(glass, page="barriers"), analysis.barrier_tree(glass)
    page = Page(view)
    assert [round(tree.path(2, ground).barrier, 2) for ground in (0, 1)] == [6.34, 3.79]
    assert "From minimum 2 to 1: a barrier of 3.7" in page.text
    page.widget("To minimum").value = 0
    energies = page.layers("Flips along the path")[0]["energy"]
    assert (view.path, round(energies.max() - energies[0], 2)) == ([2, 0], 6.34)
    for page.widget("Walk").value in (0, 3, len(energies) - 1):
        assert glass.energy(page.spins()) == pytest.approx(energies[page.widget("Walk").value])
    view.store.open(TRIANGLE)
    assert view.path == []


def test_dynamics_follows_its_controls():
    problem = ss.generate("lattice", 5, seed=1, couplings="gaussian")
    view = DynamicsView(problem, steps=10)
    page = Page(view)
    for change in [{"variant": "adiabatic"}, {"seed": 3}, {"method": "pa", "steps": 30}]:
        view.param.update(change)
        options = {"variant": view.variant} if view.method == "sb" else {}
        recording = analysis.trajectories(problem, view.method, steps=view.steps, seed=view.seed, **options)
        assert page.spins() == pytest.approx(recording.positions[view.steps // 3])
        page.widget("Time").value = 7
        assert page.spins() == pytest.approx(recording.positions[7])
        assert f"Step 8: energy {components.number(problem.energy(recording.state(7)))}" in page.text


def test_the_couplers_of_an_embedded_triangle_are_drawn():
    pytest.importorskip("minorminer")
    view = EmbeddingView(TRIANGLE)
    page = Page(view)
    for view.topology in ("pegasus", "chimera"):
        strokes = np.vstack([np.column_stack([layer[end] for end in ENDS]) for layer in page.layers() if "x0" in layer])
        used = layout(view.embedding.chip)[view.embedding.owners >= 0]
        assert len(strokes) == view.embedding.physical().num_couplings
        assert touches(strokes, used).min() >= 2


def test_a_loose_bound_is_no_headline():
    run = anneal(ss.generate("tsp", 5, seed=1), 300)
    for bound, said in [(-690, []), (0.93 * run.energy, ["bound"]), (0.995 * run.energy, ["bound", "gap"])]:
        text = words_of(SolveView(replace(run, lower_bound=bound)))
        assert (components.number(bound) in text) == ("bound" in said)
        assert ("to the lower bound" in text) == ("gap" in said)


def test_every_run_has_its_gap_to_the_same_thing():
    problem = ss.generate("lattice", 8, seed=1)
    worse, better = anneal(problem, 2, descend=False), replace(anneal(problem, 300), lower_bound=-128.0)
    for others, reference in [([], better.energy), ([worse.against(-126)], -126)]:
        runs = [worse, better, *others]
        assert {readout.gap_among(run.energy, problem, run, runs).reference for run in runs} == {reference}


def test_a_solve_that_reports_only_its_answer_has_no_trace():
    page = Page(SolveView(ss.solve(TRIANGLE)))
    assert "no descent to draw" in page.text
    assert page.plots == [page.plot()]
    assert "1 of 3 bonds is frustrated" in page.text


@pytest.mark.parametrize("fault", ["plots.level_plot", "rendering", "click"])
def test_a_failed_update_says_so_and_drops_the_old_picture(runs, monkeypatch, tracebacks, fault):
    view = SpectrumView(runs[:2])
    page = Page(view)
    old = page.plot("States seen on the level" if fault != "click" else None)
    with monkeypatch.context() as broken:
        if fault == "click":
            broken.setattr("spinscape_app.views.spectrum.difference", lambda *_: 1 / 0)
            page.table().selection = [3]
        else:
            unrenderable = hv.Overlay([hv.Curve([1, 2])]).opts(height=-1, hooks=[], title="")
            broken.setattr(
                "spinscape_app.views.spectrum.level_plot", lambda _: unrenderable if fault == "rendering" else 1 / 0
            )
            view.levels_of = 1
    assert "This could not be drawn" in page.text
    assert old not in page.plots
    assert tracebacks.pop()
    page.widget("Levels and states of").value = 2
    assert "could not be drawn" not in page.text
    assert len(page.plots) == 3


def test_every_plot_can_be_saved_as_it_is_now():
    problem = ss.generate("lattice", 4, seed=1).renamed("My glass")
    run, kind = anneal(problem, 50), type(download_menu(None, ""))
    views = [SolveView(run), SpectrumView(run), DynamicsView(run, steps=10)]
    views += [LandscapeView(run, page=page) for page in ("valleys", "barriers", "flips")]
    for view in views:
        menus = [menu for menu in view.enter(wait=True).select(kind) if menu.visible]
        assert len(menus) == len(view.enter().select(pn.pane.HoloViews)) > 1
        assert all(description_of(menu._get_plot()).title.startswith("My glass, ") for menu in menus)
    page = Page(view)
    page.widget("Flip").clicks += 1
    picture, _, walk = (menu._get_plot() for menu in menus)
    assert len(pd.read_csv(io.BytesIO(plot_bytes(walk, "csv"))).query("series == 'walk'")) == 2
    drawn = pd.read_csv(io.BytesIO(plot_bytes(picture, "csv"))).query("series == 'sites'")
    assert drawn["spin"].tolist() == page.spins().tolist()
    words = plot_bytes(picture, "svg").decode()
    assert all(word in words for word in ("My glass, seed 1, energy", "frustrated", "flipped"))
