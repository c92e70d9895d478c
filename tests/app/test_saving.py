"""Plots as files: pictures for print, and their data."""

import csv
import io
import os
import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from xml.etree import ElementTree

import holoviews as hv
import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex
from playwright.sync_api import expect

import spinscape as ss
from bench.samplers import Scripted
from spinscape import analysis, bench
from spinscape_app import plots
from spinscape_app.plots.printing import printed
from spinscape_app.plots.saving import plot_bytes
from spinscape_app.ui import components, palette
from spinscape_app.views.plot_download import download_menu

AWKWARD = ["$\\bad{ $5", "_hidden", "=1+1", "<b>&amp;</b>"]


@cache
def solved(family="lattice", size=4, seed=1):
    return ss.solve(ss.generate(family, size, seed=1), method="sa", num_sweeps=5, num_reads=32, seed=seed)


@cache
def swept():
    cases = bench.cases("wishart", [4, 6], alpha=[0.5, 1])
    return bench.run(bench.Sweep(cases, [Scripted(), bench.Solver(Scripted(2), label="$x")], instances=2, repeats=1))


@cache
def embedded():
    pytest.importorskip("minorminer")
    return analysis.embed(ss.generate("complete", 6, seed=1), "chimera", 2, seed=1)


def arguments_of(name):
    """A Result suits every plot but these."""
    if name in ("gap_plot", "success_plot", "runtime_plot", "time_to_solution_plot", "hardness_plot"):
        return [swept()]
    return {
        "annealing_spectrum_plot": lambda: [solved("complete", 5)],
        "annealing_success_plot": lambda: [solved("complete", 5)],
        "answer_plot": lambda: [solved("tsp", 5)],
        "comparison_plot": lambda: [[solved(), solved(seed=2)]],
        "chain_plot": lambda: [embedded()],
        "chain_strength_plot": lambda: [analysis.chain_strength_scan(embedded(), [0.5, 2], num_reads=4, seed=1)],
        "overhead_plot": lambda: [analysis.embedding_overhead("chimera", 2)],
    }.get(name, lambda: [solved()])()


def texts_in(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def rows_in(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))


@pytest.mark.parametrize("name", [name for name in plots.__all__ if name.endswith("_plot")])
def test_every_public_plot_is_saved_with_the_axes_of_the_screen_and_its_data(name, tmp_path):
    plot = getattr(plots, name)(*arguments_of(name))
    plots.save(plot, tmp_path / "plot.svg")
    plots.save(plot, tmp_path / "plot.csv")
    texts = texts_in((tmp_path / "plot.svg").read_bytes())
    on_screen = hv.render(plot)
    assert {axis.axis_label for axis in on_screen.axis if axis.visible} <= set(texts)
    assert {item.label.value for legend in on_screen.legend if legend.visible for item in legend.items} <= set(texts)
    assert rows_in((tmp_path / "plot.csv").read_bytes())


def test_a_picture_has_the_spins_colours_and_the_limits_of_the_screen():
    result = solved()
    plot = plots.state_plot(result)
    [axes], on_screen = printed(plot).axes, hv.render(plot)
    [dots] = [drawn for drawn in axes.collections if len(drawn.get_offsets()) == result.problem.num_variables]
    assert list(map(to_hex, dots.get_facecolors())) == list(np.where(result.state() > 0, palette.UP, palette.DOWN))
    assert axes.get_xlim() == pytest.approx((on_screen.x_range.start, on_screen.x_range.end))
    [cooling] = printed(plots.cooling_plot(result)).axes
    assert cooling.get_xscale() == "log"
    assert cooling.xaxis_inverted()


def test_the_gap_is_printed_and_tabled_as_it_was_measured():
    plot, summary = plots.gap_plot(swept(), ["wishart alpha=0.5", "wishart alpha=1"]), swept().summary()
    rows = [list(row.values()) for row in rows_in(plot_bytes(plot, "csv"))]
    measured = zip(
        "wishart " + summary.options, summary.solver, summary.num_variables, summary.gap_percent, strict=True
    )
    assert {(case, solver, float(size), float(gap)) for case, solver, size, gap, *_ in rows} == set(measured)
    figure = printed(plot)
    drawn = {tuple(point) for dots in figure.axes[0].collections for point in dots.get_offsets().tolist()}
    missed = summary[summary.gap_percent > 0]
    assert len(missed)
    assert set(zip(missed.num_variables, missed.gap_percent, strict=True)) <= drawn
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend == ["Scripted", "$x", "wishart alpha=0.5", "wishart alpha=1"]


def test_labels_stay_text():
    plot = plots.comparison_plot([solved()] * len(AWKWARD), names=AWKWARD)
    assert {*AWKWARD, "$a$ 100%\ufffd"} <= set(texts_in(plot_bytes(plot, "svg", title="$a$ 100%\x00")))
    rows = rows_in(plot_bytes(plot, "csv"))
    assert {"'=1+1", "_hidden"} <= {row["series"] for row in rows}
    assert min(float(row["Energy"]) for row in rows) == solved().energy < 0


def test_pdf_and_png_have_the_size_of_print_and_embedded_fonts(tmp_path):
    plot = plots.level_plot(solved())
    plots.save(plot, tmp_path / "levels.PDF", size=(7, 3))
    plots.save(plot, tmp_path / "levels.png")
    pdf = (tmp_path / "levels.PDF").read_bytes()
    assert re.search(rb"/MediaBox \[ 0 0 504 216 \]", pdf)
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert int.from_bytes((tmp_path / "levels.png").read_bytes()[16:20]) == 3.4 * 600


def test_threads_get_the_same_files_and_leave_the_libraries_as_they_were():
    drawn = [plots.level_plot(solved()), plots.trace_plot(solved())]
    with matplotlib.rc_context({"text.usetex": True, "interactive": True}):
        alone = [plot_bytes(plot, "svg") for plot in drawn]
        with ThreadPoolExecutor(4) as threads:
            assert list(threads.map(plot_bytes, drawn * 2, ["svg"] * 4)) == alone * 2
        assert (matplotlib.rcParams["text.usetex"], matplotlib.is_interactive()) == (True, True)
    assert hv.Store.current_backend == "bokeh"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("kept.jpg", {}, "must end in .svg"),
        ("kept.svg", {"size": (0, 3)}, "width and a height"),
        ("kept.svg", {"title": 3}, "title must be text"),
        ("kept.svg", {"plot": "gap"}, "Expected one plot"),
        ("kept.svg", {"plot": hv.Bars([("a", 1)])}, "with a Bars cannot be saved"),
    ],
)
def test_bad_input_is_explained_and_leaves_the_file(tmp_path, name, options, message):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(ss.InputError, match=message):
        plots.save(**{"plot": plots.level_plot(solved()), "path": tmp_path / name} | options)
    assert (os.listdir(tmp_path), (tmp_path / name).read_text()) == ([name], "earlier")


@pytest.mark.browser
def test_the_menu_downloads_the_plot_of_the_moment_or_says_why_not(show):
    drawn = [None]
    page = show(lambda: components.card("Levels", download_menu(lambda: drawn[0], "Lowest levels")))
    menu = page.get_by_label("Save Lowest levels as a file")
    menu.select_option("pdf")
    expect(page.get_by_text("There is no plot to download yet.")).to_be_visible()
    drawn[0] = plots.level_plot(solved())
    with page.expect_download() as download:
        menu.select_option("svg")
    assert download.value.suggested_filename == "lowest-levels.svg"
    assert "Lattice 4, seed 1: Lowest levels (sampled)" in texts_in(download.value.path().read_bytes())
