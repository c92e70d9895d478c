"""The Benchmark view, its plots and its report."""

import gc
import io
import threading
import weakref

import holoviews as hv
import numpy as np
import pandas as pd
import panel as pn
import panel_material_ui as pmui
import pytest
from bokeh.document import Document
from click.testing import CliRunner
from playwright.sync_api import expect

import spinscape as ss
from bench.samplers import FailsAtSize, Scripted
from spinscape import bench
from spinscape_app import BenchmarkView, plots
from spinscape_app.cli import main

MARKUP = "</script><img src=x onerror=alert(1)>"
THEIRS = f"""family,size,options,num_variables,solver,gap_percent,seconds
wishart,6,alpha=1.0,6,{MARKUP},2.5,0.5
wishart,60,alpha=1.0,60,{MARKUP},0,7
tile,4,p2=0.8,16,Theirs,1,1
""".encode()


@pytest.fixture(scope="module")
def results():
    solvers = [Scripted(), bench.Solver(Scripted(2), label=MARKUP), FailsAtSize(4, RuntimeError(MARKUP))]
    cases = bench.cases("wishart", [4, 6], alpha=1) + bench.cases("wishart", 6, alpha=[0.2, 0.5])
    return bench.run(bench.Sweep(cases, solvers, instances=2, repeats=1, title=MARKUP))


def markers(figure):
    return pd.DataFrame(figure.renderers[-1].data_source.data).dropna()


def test_the_gap_plot_has_the_summarys_figures_a_row_for_zero_and_a_hollow_overlay(results):
    figure = hv.render(plots.gap_plot(results, overlay=bench.load_overlay(THEIRS)))
    drawn, summary = markers(figure), results.summary().query("options == 'alpha=1' and solver == @MARKUP")
    assert list(drawn[drawn.name == MARKUP].y) == list(summary.gap_percent)
    bars = pd.DataFrame(figure.renderers[0].data_source.data)
    assert set(summary.gap_percent + summary.gap_std) <= set(bars.y1)
    (zero,) = set(drawn[drawn.name == "Scripted"].y)
    assert figure.yaxis[0].major_label_overrides[zero] == "0"
    assert figure.y_range.start < zero < min(2.5, *summary.gap_percent)
    theirs = drawn[drawn.name == f"{MARKUP} (overlay)"]
    assert (list(theirs.x), list(theirs.y), set(theirs.fill_alpha)) == ([6, 60], [2.5, zero], {0})
    assert all(renderer.glyph.line_color.field == "color" for renderer in figure.renderers)
    assert figure.yaxis[0].axis_label == "Optimality gap (%)"
    assert {item.label.value for item in figure.legend[0].items} == set(drawn.name)


def test_the_other_plots_draw_their_own_columns(results):
    summary = results.summary().query("solver == @MARKUP")
    by_size = summary[summary.options == "alpha=1"]
    wall = markers(hv.render(plots.runtime_plot(results, time="wall")))
    assert list(wall[wall.name == MARKUP].y) == list(by_size.wall_seconds)
    solution = markers(hv.render(plots.time_to_solution_plot(results)))
    unsolved = solution[solution.name == MARKUP]
    assert (list(unsolved.y), set(unsolved.fill_alpha)) == (list(by_size.tts_low), {0})
    hardness = markers(hv.render(plots.hardness_plot(results, "wishart alpha=0.5")))
    at_six = summary[summary["size"] == 6].sort_values("options")
    assert np.array_equal(hardness[hardness.name == MARKUP][["x", "y"]], np.c_[[0.2, 0.5, 1], at_six.gap_percent])
    with pytest.raises(ss.InputError, match="Did you mean 'wishart alpha=1'"):
        plots.gap_plot(results, "wishart alpha=1.")


@pytest.fixture
def view(results):
    """Without a browser, where work is done by the time a change returns."""
    view = BenchmarkView(results)
    layout = view.__panel__()
    for fold in layout.select(pmui.Details):
        fold.collapsed = False
    view.widgets = {widget.label: widget for widget in layout.select(pn.widgets.WidgetBase)}
    return view


@pytest.mark.parametrize(
    ("label", "value", "message"),
    [
        ("Sizes", "", "at least one size"),
        ("Sizes", "4, five", "whole number"),
        ("Family options", "0.2", "name = values"),
        ("Family options", "p2 = 0.2 sizes = 1", "Unknown tile option 'sizes'"),
        ("Solvers", [], "at least one solver"),
        ("Options of sa", "num_sweep = 1", "Did you mean 'num_sweeps'"),
        ("Options of sa", "threads = 64", "Unknown sa option"),
        ("Options of sa", "num_sweeps = 1 num_sweeps = 2", "names an option twice"),
        ("Options of sa", "num_reads = 1e15", "memory"),
        ("Seed", "-1", "Seed"),
        ("Repeats", "1e9", "this page takes 10,000"),
        ("Seconds a run", "soon", "must be a number"),
    ],
)
def test_a_bad_form_is_explained_and_loses_nothing(view, results, label, value, message):
    view.widgets[label].value = value
    view.widgets["Run sweep"].param.trigger("clicks")
    assert message in view.store.message.text
    assert view.sweep_results is results


def test_a_closed_view_lets_go_of_its_charts_and_its_session(results):
    view = BenchmarkView(results)
    shown = pn.panel(view)
    root = shown.get_root(Document())
    assert any(pane.object is not None for pane in shown.select(pn.pane.HoloViews))
    # What Panel does when a session ends.
    shown._cleanup(root)
    del pn.state._views[root.ref["id"]]
    held = [weakref.ref(kept) for kept in (view.store, *shown.select(pn.pane.HoloViews))]
    del view, shown, root
    gc.collect()
    assert not any(reference() is not None for reference in held)


def test_every_family_is_offered_with_sizes_that_it_takes(view):
    for family in ss.FAMILIES:
        view.widgets["Sweep family"].value = family
        assert {case.family for case in view._form.sweep().cases} == {family}


@pytest.mark.browser
def test_the_report_is_whole_offline_and_keeps_text_as_text(visit, tmp_path):
    (tmp_path / "theirs.csv").write_bytes(THEIRS)
    cases = bench.cases("wishart", [4, 6], alpha=1) + bench.cases("wishart", 6, alpha=0.5)
    solvers = [bench.Solver(Scripted(2), label=MARKUP), FailsAtSize(4, RuntimeError(MARKUP))]
    bench.run(bench.Sweep(cases, solvers, instances=2, repeats=1, title=MARKUP), tmp_path / "sweep")
    flags = {"--store": "sweep", "--overlay": "theirs.csv", "--report": "report.html"}
    assert (
        CliRunner().invoke(main, ["bench", *(f"{key}={tmp_path / name}" for key, name in flags.items())]).exit_code == 0
    )

    page = visit((tmp_path / "report.html").as_uri())
    expect(page.locator("figure .bk-Figure")).to_have_count(6)
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(page.get_by_role("cell", name=f"RuntimeError: {MARKUP}")).to_be_visible()
    expect(page.get_by_text("theirs.csv holds its authors’ figures")).to_be_visible()
    assert page.locator("img").count() == 0


@pytest.mark.browser
def test_a_sweep_fills_in_live_resumes_keeps_to_the_caps_and_ends_with_its_tab(show, caps, monkeypatch, wait_until):
    permits, solved, solve = threading.Semaphore(0), [], bench.Solver.solve

    def when_allowed(solver, problem, stop, **settings):
        while not (stop.is_set() or permits.acquire(timeout=0.02)):
            pass
        solved.append(problem.num_variables)
        return solve(bench.Solver("sa"), problem, num_sweeps=1, num_reads=1, stop=stop, **settings)

    monkeypatch.setattr(bench.Solver, "solve", when_allowed)
    caps.max_variables = 100
    page = show(BenchmarkView)
    status = page.get_by_role("status")
    page.press("Run sweep")
    expect(page.get_by_text("has 256 variables, and this server allows 100")).to_be_visible()

    for label, text in {"Sizes": "4, 8", "Family options": "p2=0.8", "Instances": 1, "Repeats": 1}.items():
        page.enter(label, text)
    page.press("Run sweep")
    permits.release(1)
    expect(status).to_have_text("Running: 1 of 6 runs")
    expect(page.get_by_text("To the planted or proven optimum")).to_be_visible()
    page.press("Stop sweep")
    expect(status).to_have_text("Stopped: 1 of 6 runs")
    page.press("Run sweep")
    permits.release(5)
    expect(status).to_have_text("Finished: 6 of 6 runs")
    assert solved == [16] * 4 + [64] * 3, "only the run that was stopped is made twice"

    upload = page.locator("input[type=file]")
    upload.set_input_files({"name": "bad.csv", "mimeType": "", "buffer": b"a,b\n1,2\n"})
    expect(page.get_by_text("bad.csv, line 1: The header lacks")).to_be_visible()
    upload.set_input_files({"name": "<b>.csv", "mimeType": "", "buffer": THEIRS})
    expect(page.get_by_text("<b>.csv holds its authors’ figures")).to_be_visible()
    page.wait_for_function(
        "[...Bokeh.documents[0].all_models].some(model => model.data?.name?.length == 7 && model.data.x?.[5] == 64)"
    )
    page.press("Export")
    with page.expect_download() as download:
        page.get_by_role("menuitem", name="Every run").click()
    assert list(pd.read_csv(io.BytesIO(download.value.path().read_bytes())).num_variables) == [16] * 3 + [64] * 3

    page.press("Run sweep")
    expect(status).to_have_text("Running: 0 of 6 runs")
    page.close()
    # It has no permit left, so only its stop event can let the waiting run through.
    wait_until(lambda: len(solved) == 8)
