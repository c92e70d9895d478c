"""What the Benchmark view and its plots draw is what the sweep measured."""

import json
from itertools import product
from types import SimpleNamespace

import dimod
import holoviews as hv
import pandas as pd
import panel as pn
import panel_material_ui as pmui
import pytest
from bokeh.document import Document
from bokeh.models import Plot
from panel.models import HTML
from playwright.sync_api import expect
from scipy.stats import binomtest

import spinscape as ss
from spinscape import bench
from spinscape.bench.measure import Record
from spinscape_app import BenchmarkView, PeerSolver, plots
from spinscape_app.plots.benchmark import hardness_charts
from spinscape_app.plots.chart import Chart
from spinscape_app.plots.comparison import Comparison
from spinscape_app.session import peers
from spinscape_app.ui import palette
from spinscape_app.ui.browser import CodeBox

# The gaps of four runs, in per cent. As on real Wishart instances, the largest is not where success is lowest.
GAPS = {
    ("wishart", "alpha=0.2"): [0.5, 0.25, 0.5, 0.25],
    ("wishart", "alpha=0.5"): [0, 8, 0, 4],
    ("wishart", "alpha=1"): [0, 0, 0, 2],
    ("3r3x", ""): [3, 0, 5, 7],
}
FACTORS = {"sa": 1, "sb": 2}
SIZES = (10, 20)


def gaps_of(case, solver, size):
    family, _, options = case.partition(" ")
    return [gap * FACTORS[solver] * size / 10 for gap in GAPS[family, options]]


def made_up(options=None, methods=None):
    records = []
    for (family, own), solver, size in product(GAPS, FACTORS, SIZES):
        for repeat, gap in enumerate(gaps_of(f"{family} {own}", solver, size)):
            facts = {"num_variables": size, "paper_variables": size, "paper_offset": 100.0, "ground_energy": -100.0}
            times = {"solver_seconds": size / 10, "job_seconds": size / 5, "wall_seconds": size / 2}
            key = family, size, own, 0, "solver", solver, repeat
            records.append(Record(*key, seed=repeat, energy=gap - 100, **facts, **times))
    plans = {
        name: {"method": (methods or {}).get(name, name), "options": (options or {}).get(name, {})} for name in FACTORS
    }
    return bench.Results(
        records, [("solver", name, json.dumps(plan)) for name, plan in plans.items()], "Made up", "own"
    )


def curves(figure):
    marks = figure.renderers[-1].data_source.data
    return {(name, x): y for name, x, y in zip(marks["name"], marks["x"], marks["y"], strict=True)}


def expected(measure, cases, solvers=FACTORS):
    names = {(solver, case): f"{solver}, {case}" if len(cases) > 1 else solver for solver in solvers for case in cases}
    return pytest.approx(
        {(name, size): measure(gaps_of(case, solver, size)) for (solver, case), name in names.items() for size in SIZES}
    )


def mean(gaps):
    return sum(gaps) / len(gaps)


def share_within(percent):
    return lambda gaps: 100 * mean([gap <= percent for gap in gaps])


class Page:
    """A view as Bokeh holds it. Its work is done by the time a change returns."""

    def __init__(self, view, rendered=True):
        self.view, self._layout = view, view.__panel__()
        self._root = self._layout.get_root(Document()) if rendered else None

    def control(self, label):
        for fold in self._layout.select(pmui.Details):
            fold.collapsed = False
        [found] = [widget for widget in self._layout.select(pn.widgets.WidgetBase) if widget.label == label]
        return found

    def set(self, **values):
        for label, value in values.items():
            self.control(label.replace("_", " ")).value = value

    def _visible(self, model):
        if model.visible:
            yield model
            for child in getattr(model, "children", ()):
                yield from self._visible(child) if hasattr(child, "visible") else ()

    @property
    def figures(self):
        return [model for model in self._visible(self._root) if isinstance(model, Plot)]

    @property
    def text(self):
        return " ".join(model.text for model in self._visible(self._root) if isinstance(model, HTML))


def test_the_curves_are_the_chosen_cases_after_every_change():
    page = Page(BenchmarkView(made_up()))

    def check(cases, solvers=FACTORS, within=0, scale=1):
        gap, success, *_ = page.figures
        assert curves(gap) == expected(lambda gaps: scale * mean(gaps), cases, solvers)
        assert curves(success) == expected(share_within(within / scale), cases, solvers)
        assert len(cases) > 1 or f"Gap against size: {cases[0]}" in page.text
        assert len(page.figures) == (6 if cases[0].startswith("wishart") else 4)

    for case in ("wishart alpha=0.5", "3r3x", "wishart alpha=1", "3r3x"):
        page.set(Show=case)
        check([case])
    page.set(Beside_it=["wishart alpha=0.2"])
    check(both := ["3r3x", "wishart alpha=0.2"])
    page.set(Solved_at=5.0)
    check(both, within=5)
    page.set(Leave_out=["sa"])
    check(both, ["sb"], within=5)
    page.set(Energy_scale="paper")
    check(both, ["sb"], within=5, scale=0.5)
    page.set(Time="wall")
    assert set(curves(page.figures[2]).values()) == {5, 10}
    page.set(Show="Table")
    assert not page.figures
    page.set(Show="wishart alpha=0.2")
    check(["wishart alpha=0.2"], ["sb"], within=5, scale=0.5)


def test_a_plot_that_cannot_be_updated_says_so_and_no_old_one_stays(monkeypatch):
    page = Page(BenchmarkView(made_up(), case="3r3x"))
    with monkeypatch.context() as patched:
        patched.setattr(Chart, "write_into", lambda *_: (_ for _ in ()).throw(ss.InputError("No ink.")))
        page.set(Show="wishart alpha=1")
    assert not page.figures
    assert "This could not be drawn. No ink." in page.text
    page.set(Show="wishart alpha=0.5")
    assert curves(page.figures[0]) == expected(mean, ["wishart alpha=0.5"])


def test_hardness_is_told_by_success_and_not_by_the_gap():
    charts = hardness_charts(Comparison(made_up()), "wishart alpha=1")
    gap, success = (
        curves(hv.render(plots.hardness_plot(made_up(), "wishart alpha=1", measure=name))) for name in charts
    )
    assert max(gap, key=gap.get)[1] == 0.5
    assert success == {(name, alpha): share for name in FACTORS for alpha, share in {0.2: 0, 0.5: 50, 1: 75}.items()}
    assert "success is lowest at alpha = 0.2." in charts["success"][1]


def test_cases_differ_in_shape_solvers_in_colour_and_bars_are_capped_at_their_limits():
    figure = hv.render(plots.success_plot(made_up(), ["wishart alpha=0.5", "3r3x"]))
    _, caps, lines, marks = (pd.DataFrame(renderer.data_source.data) for renderer in figure.renderers)
    assert set(zip(marks.name, marks.color, marks.marker, strict=True)) == {
        (f"{solver}, {case}", palette.solver_colour(solver), marker)
        for solver in FACTORS
        for case, marker in (("wishart alpha=0.5", "circle"), ("3r3x", "square"))
    }
    assert (
        sorted(zip(lines.y0, lines.y1, lines.line_dash, strict=True)) == [(25, 25, "2 4")] * 2 + [(50, 50, "solid")] * 2
    )
    limits = sorted(100 * end for hits in (1, 2) for end in binomtest(hits, 4).proportion_ci())
    assert sorted(set(caps.y)) == pytest.approx(limits)


def test_a_solver_that_did_not_keep_to_the_time_limit_is_marked():
    def names(*plans):
        return {name for name, _ in curves(hv.render(plots.gap_plot(made_up(*plans), "3r3x")))}

    assert names({"sa": {"time_limit": 2}, "sb": {"time_limit": 1}}) == {"sa", "sb (over its time limit)"}
    assert names({"sa": {"time_limit": 2}}, {"sb": "dwave-qpu"}) == {"sa", "sb (no time limit)"}


@pytest.mark.parametrize(("options", "reads"), [({}, 80), ({"num_reads": 7}, 7), ({"time_limit": 0.01}, 1)])
def test_a_peer_reads_until_its_time_is_used(monkeypatch, options, reads):
    pytest.importorskip("dwave.samplers")
    clock = SimpleNamespace(now=0.0, perf_counter=lambda: clock.now)

    def sample(bqm, num_reads, **_):
        clock.now += num_reads / 8
        return dimod.RandomSampler().sample(bqm, num_reads=num_reads, seed=1)

    monkeypatch.setattr(peers, "time", clock)
    monkeypatch.setattr(peers.DwaveAnnealing, "sampler", lambda _: SimpleNamespace(sample=sample))
    sweep = bench.Sweep(
        bench.cases("tile", 4), PeerSolver("dwave-sa", **options), instances=1, repeats=1, time_limit=10
    )
    assert not bench.run(sweep).num_failed
    assert clock.now == reads / 8


def test_a_second_sweep_is_kept_beside_the_first_and_its_script_repeats_it(monkeypatch, tmp_path):
    first = made_up()
    page = Page(BenchmarkView(first, case="3r3x"))
    page.set(Sizes="4", Family_options="p2 = 0.8", Solvers=["sa"], Instances="1", Repeats="2", Seed="7")
    page.set(Options_of_sa="num_sweeps = 1, 3 num_reads = 2")
    page.control("Run sweep").param.trigger("clicks")
    second = page.view.sweep_results
    labels = ["sa num_reads=2 num_sweeps=1", "sa num_reads=2 num_sweeps=3"]
    assert (list(second.solvers), {record.instance for record in second.records}) == (labels, {7})
    assert set(curves(page.figures[0])) == {(label, 16) for label in labels}

    monkeypatch.chdir(tmp_path)
    [code] = page.view.__panel__().select(CodeBox)
    exec(code.text, script := {})
    assert script["results"].cells().energy.tolist() == second.cells().energy.tolist()
    assert (tmp_path / "gap.pdf").exists()

    page.set(Sweep=1)
    assert page.view.sweep_results is first
    assert curves(page.figures[0]) == expected(mean, ["3r3x"])

    page.view.study.save("kept.spinscape")
    reopened = Page(BenchmarkView("kept.spinscape"), rendered=False)
    reopened.set(Sweep=2)
    assert [reopened.control(label).value for label in ("Seed", "Solvers")] == ["7", ["sa"]]
    assert "Finished: 4 of 4 runs" in reopened.view._status.object


def test_settings_from_a_damaged_file_leave_the_form_usable():
    view = BenchmarkView()
    view.store.add_sweep(made_up(), settings={"family": [], "sizes": 4, "solvers": ["sb", {}], "seed": "3"})
    page = Page(view, rendered=False)
    assert [page.control(label).value for label in ("Sweep family", "Solvers", "Seed")] == ["tile", ["sb"], "3"]


@pytest.mark.browser
def test_in_a_browser_the_curves_and_the_download_follow_the_case(show):
    page = show(lambda: BenchmarkView(made_up(), case="wishart alpha=1"))
    expect(page.get_by_text("success is lowest at alpha = 0.2")).to_be_visible()
    page.choose("Show", "3r3x")
    expect(page.get_by_text("Gap against size: 3r3x")).to_be_visible()
    expect(page.get_by_text("success is lowest")).to_be_hidden()
    gaps = [mean(gaps_of("3r3x", solver, size)) for solver in FACTORS for size in SIZES]
    page.wait_for_function(
        "gaps => [...Bokeh.documents[0].all_models].some(({data}) => gaps.every((gap, at) => data?.y?.[at] == gap))",
        arg=gaps,
    )
    with page.expect_download() as download:
        page.get_by_label("Save Gap against size as a file").select_option("csv")
    assert download.value.suggested_filename == "gap-against-size-3r3x.csv"
    assert list(pd.read_csv(download.value.path())["Optimality gap (%)"]) == pytest.approx(gaps)
