"""The Spectrum, Landscape and Dynamics views in Chromium, with real clicks on their plots."""

from contextlib import suppress

import numpy as np
import pytest
from playwright.sync_api import expect

import spinscape as ss
from spinscape import analysis
from spinscape.families import layout
from spinscape_app import DynamicsView, InspectorView, LandscapeView
from spinscape_app.plots.barriers import leaf_order
from spinscape_app.ui import components

pytestmark = pytest.mark.browser

# The plot on show with this label under its x axis, or with "" the one that has no axes.
FIND_PLOT = """const plot = [...Bokeh.index.all_views()].find(view => view.model.type == "Figure" && view.el.isConnected
    && view.has_finished() && view.frame.bbox.width > 50
    && (view.model.below[0]?.visible ? view.model.below[0].axis_label : "") == label);
    if (!plot) return null;"""


def place_in_plot(page, label, x, y):
    expect(page.locator(".pn-loading")).to_have_count(0)
    place = page.wait_for_function(
        f"""([label, x, y]) => {{ {FIND_PLOT}
            const box = plot.canvas_view.el.getBoundingClientRect();
            return [box.left + plot.frame.x_scale.compute(x), box.top + plot.frame.y_scale.compute(y)]; }}""",
        arg=[label, float(x), float(y)],
    )
    return place.json_value()


def click_plot(page, label, x, y):
    page.mouse.click(*place_in_plot(page, label, x, y))


def expect_column(page, label, column, values):
    """Wait until a layer of the plot holds these values."""
    page.wait_for_function(
        f"""([label, column, values]) => {{ {FIND_PLOT}
            return plot.model.renderers.map(layer => layer.data_source?.data[column]).some(found =>
                found?.length == values.length && values.every((value, i) => Math.abs(found[i] - value) < 1e-4)); }}""",
        arg=[label, column, np.asarray(values, float).tolist()],
    )


def heading(page, text):
    return page.get_by_role("heading", name=text)


def badge(page, title):
    return page.get_by_role("group", name=title, exact=True).locator(".badge")


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def test_spectrum_of_a_run_in_the_dashboard(dashboard):
    page = dashboard(family="lattice", size=4, seed=1, couplings="gaussian")
    page.solve()
    page.open_view("Spectrum")
    expect(badge(page, "Lowest levels")).to_have_text("Exact")
    expect(page.get_by_text("proven optimum")).to_be_visible()

    states = analysis.low_states(ss.generate("lattice", 4, seed=1, couplings="gaussian"))
    page.locator(".tabulator-row").nth(2).click()
    expect(heading(page, f"State 2: energy {components.number(states.table['energy'][2])}")).to_be_visible()
    expect(page.get_by_text(f"differs from the best state in {states.distances()[2]} variable")).to_be_visible()
    expect_column(page, "", "spin", states.facing(2))

    press(page, "This run")
    expect(badge(page, "Lowest levels")).to_have_text("Sampled")


def test_landscape_answers_clicks_on_states_minima_and_spins(show):
    problem = ss.generate("lattice", 4, seed=1, couplings="gaussian")
    states, tree = analysis.low_states(problem), analysis.barrier_tree(problem, 20)
    page = show(lambda: LandscapeView(problem))

    chosen = heading(page, f"energy {components.number(states.table['energy'][4])}")
    # Dots lie a few pixels apart, and the page may still shift as its widgets arrive.
    for _ in range(8):
        click_plot(page, "Hamming distance (flips)", states.distances()[4], states.table["energy"][4])
        with suppress(AssertionError):
            expect(chosen).to_be_visible(timeout=10_000)
            break
    expect(chosen).to_be_visible()

    press(page, "Barriers")
    expect(badge(page, "Disconnectivity tree")).to_have_text("Exact")
    ground = tree.escape(2)
    expect(page.get_by_text(f"From minimum 2 to {ground}: a barrier")).to_be_visible()
    click_plot(page, "Local minimum, by rank (0 is the deepest)", leaf_order(tree).index(3), tree.table["energy"][3])
    expect(
        page.get_by_text(f"From minimum {ground} to 3: a barrier of {components.number(tree.path(ground, 3).barrier)}")
    ).to_be_visible()
    page.get_by_role("slider").press("End")
    expect_column(page, "", "spin", tree.state(3))

    press(page, "Flip spins")
    expect(page.tile("Energy")).to_have_text(components.number(states.table["energy"][0]))
    flipped = states.state(0) * np.where(np.arange(16) == 6, -1, 1)
    click_plot(page, "", *layout(problem)[6])
    expect(page.tile("Energy")).to_have_text(components.number(problem.energy(flipped)))
    expect_column(page, "", "spin", flipped)
    expect_column(page, "Flips made", "energy", [states.table["energy"][0], problem.energy(flipped)])

    # A page that is rendered again must show the state that was left, not the one first drawn.
    press(page, "Barriers")
    expect(heading(page, "Disconnectivity tree")).to_be_visible()
    press(page, "Flip spins")
    expect_column(page, "", "spin", flipped)


def test_dynamics_scrubs_and_plays_through_time(show):
    problem = ss.generate("lattice", 8, seed=1, couplings="gaussian")
    page = show(lambda: DynamicsView(problem, steps=10), theme="dark")
    recording = analysis.trajectories(problem, steps=10)

    page.get_by_role("slider").press("Home")
    expect(heading(page, "Step 1:")).to_be_visible()
    expect_column(page, "", "spin", recording.positions[0])
    press(page, "Play")
    expect(heading(page, f"Step 10: energy {components.number(problem.energy(recording.state()))}")).to_be_visible()
    expect_column(page, "Step", "x", [10])
    expect(page.get_by_role("button", name="Play")).to_be_visible()

    press(page, "Annealing")
    expect(badge(page, "Acceptance against temperature")).to_have_text("Sampled")
    press(page, "Merging")
    expect(heading(page, "Clusters on offer")).to_be_visible()
    page.get_by_role("slider").press("End")
    expect_column(page, "", "spin", analysis.merging(problem, steps=10).state())


def test_the_inspector_answers_a_pointer_and_its_slider(show):
    magnet = ss.generate("ferromagnet", 3, periodic=False)
    page = show(lambda: InspectorView(magnet))
    expect(page.get_by_role("heading", name="Variable 0: its flip costs 4")).to_be_visible()
    click_plot(page, "", *layout(magnet)[4])
    expect(page.get_by_role("heading", name="Variable 4: its flip costs 8")).to_be_visible()
    page.mouse.move(*place_in_plot(page, "", *layout(magnet)[7]))
    expect(page.locator(".bk-tooltip-row-value")).to_have_text(["7", "0", "3", "+6"])
    page.get_by_role("slider").press("Home")
    expect(page.get_by_text("2 ground states, at energy −13.")).to_be_visible()
    expect(page.get_by_role("heading", name="Variable 4: its flip costs 10")).to_be_visible()
