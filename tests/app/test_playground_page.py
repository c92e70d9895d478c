"""The exported Playground in Chromium: its physics against enumeration and Onsager, its pictures, and its controls."""

import itertools
import math

import dimod
import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import ellipk

import spinscape as ss
from spinscape_app import PlaygroundStep, export_playground
from spinscape_app.playground.systems import describe, problem_from_text
from spinscape_app.ui import palette

pytestmark = pytest.mark.browser

# Paused, the page runs only when a test tells it to. State k has spin i up if bit i of k is set.
PRELUDE = """
const live = document.querySelector(".playground").playground, [walker] = live.walkers, {spins} = walker
const stateNow = () => spins.values.reduce((bits, value, site) => bits | ((value > 0) << site), 0)
const drawn = () => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))
"""


def run(page, code, given=None):
    return page.evaluate(f"async (given) => {{ {PRELUDE}; {code} }}", given)


@pytest.fixture
def opened(visit, tmp_path):
    def open_page(source, address="", **settings):
        export_playground(source, tmp_path / "page.html", **{"running": False, "seed": 1} | settings)
        page = visit((tmp_path / "page.html").as_uri() + address)
        page.wait_for_function("() => document.querySelector('.playground').playground.frames > 0")
        return page

    return open_page


def load(page, problem, **settings):
    """Another problem in the same page, which is quicker than another page."""
    run(page, "live.load([given[0]], {...live.settings, ...given[1]}); await drawn()", [describe(problem), settings])


def every_state(problem):
    spins = 2 * (np.arange(2**problem.num_variables)[:, None] >> np.arange(problem.num_variables) & 1) - 1
    return spins, problem.energies((spins + 1) // 2 if problem.vartype == "BINARY" else spins)


def polynomial(vartype):
    rng = np.random.default_rng(3)
    terms = [term for degree in range(5) for term in itertools.combinations(range(5), degree)]
    return ss.Problem.from_dimod(dimod.BinaryPolynomial({term: rng.normal(0, 0.5) for term in terms}, vartype))


def test_states_are_visited_as_boltzmann_says(opened):
    # A fixed order of sites would never reach some states of this ring.
    ring = ss.Problem.from_ising([0] * 4, {(site, (site + 1) % 4): -1 for site in range(4)})
    page = opened(ring)
    for problem, temperature, field, pin in [
        (ring, 2.5, 0, False),
        (ring, 2.5, 0.6, False),
        (polynomial("SPIN"), 2, 0, False),
        (polynomial("SPIN"), 2, -0.4, True),
        (polynomial("BINARY"), 0.8, 0.2, False),
    ]:
        load(page, problem, temperature=temperature, field=field, start="up")
        counts, energies = run(
            page,
            """spins.pinned[0] = given
            const counts = Array(2 ** spins.size).fill(0), energies = counts.map(() => NaN)
            for (let sample = 0; sample < 100000; sample++) {
              walker.advance(2, live.settings.temperature, live.settings.field)
              counts[stateNow()]++
              energies[stateNow()] = spins.energy
            }
            return [counts, energies]""",
            pin,
        )
        spins, exact = every_state(problem)
        weights = np.exp(-(exact - field * spins.sum(axis=1)) / temperature) * ((spins[:, 0] > 0) | (not pin))
        assert np.abs(np.array(counts) / sum(counts) - weights / weights.sum()).sum() < 0.03
        assert np.allclose(np.where(counts, energies, exact), exact, rtol=0, atol=1e-8)


def test_a_magnet_settles_on_the_exact_curves(opened):
    def onsager(temperature):
        twice = 2 / temperature
        modulus = 2 * math.sinh(twice) / math.cosh(twice) ** 2
        return -(1 + 2 / math.pi * (2 * math.tanh(twice) ** 2 - 1) * ellipk(modulus**2)) / math.tanh(twice)

    page = opened("ferromagnet 8")
    for text, temperature in [
        ("ferromagnet 32", 2.0),
        ("ferromagnet 32", 3.0),
        ("antiferromagnet 32", 2.0),
        ("ferromagnet 30 lattice=triangular", 3.2),
        ("antiferromagnet 30 lattice=triangular", 1.0),
    ]:
        load(page, problem_from_text(text), temperature=temperature, start="best")
        mean = run(
            page,
            """for (let sample = 0; sample < 700; sample++) live.advance(5)
            const mean = (key) => walker.samples.reduce((sum, sample) => sum + sample[key], 0) / walker.samples.length
            return Object.fromEntries(Object.keys(walker.samples[0]).map((key) => [key, mean(key)]))""",
        )
        assert mean["energy"] == pytest.approx(mean["exactEnergy"], abs=0.015)
        if "triangular" not in text:
            assert mean["exactEnergy"] == pytest.approx(onsager(temperature), abs=1e-3)
        if mean["exactOrder"] > 0:
            assert mean["overlap"] == pytest.approx(mean["exactOrder"], abs=0.015)
    # The curves are those of zero field.
    assert math.isnan(run(page, "live.set({field: 0.1}); return walker.samples.pop().exactEnergy"))


def test_the_dot_is_on_the_branch_of_its_valley(opened):
    page = opened("ferromagnet 3")
    for text in ["lattice 3 couplings=gaussian", "lattice 3 seed=2", "3r3x 8", "tsp 4"]:
        problem = problem_from_text(text)
        load(page, problem)
        branches, tips = run(
            page,
            """const {valleys} = live.pictures[1]
            const branches = Array.from(valleys.energies, (_, state) => valleys.branchOf(state))
            return [branches, walker.system.tree.minima.map(({state}) => state)]""",
        )
        energies = every_state(problem)[1]
        states = np.repeat(np.arange(len(energies)), problem.num_variables)
        others = states ^ np.tile(1 << np.arange(problem.num_variables), len(energies))
        for state, energy in enumerate(energies):
            under = np.maximum(energies[states], energies[others]) <= energy + 1e-9
            flips = coo_array((np.ones(under.sum()), (states[under], others[under])), shape=(len(energies),) * 2)
            valley = connected_components(flips)[1]
            assert branches[state] == next((row for row, tip in enumerate(tips) if valley[tip] == valley[state]), -1)


def test_a_trap_holds_when_cold_and_lets_go_when_warm(opened):
    page = opened("lattice 4 couplings=gaussian", start="trap", temperature=0)
    run(page, "live.advance(500)")
    expect(page.get_by_text("Trapped")).to_be_visible()
    run(page, "live.set({temperature: 1}); while (spins.energy > walker.system.ground + 1e-9) live.advance(1)")
    expect(page.get_by_text("In a ground state")).to_be_visible()


def test_each_site_has_its_own_colour(opened):
    problem = ss.generate("tile", 20, seed=1)
    page = opened(problem, colour="spin")
    read = """await drawn()
        const {pen, width, height} = live.pictures[0].surface, side = Math.min(width, height)
        const middle = (length, cell) => (length - side) / 2 + side * (cell + 0.5) / 20
        const pixel = (site) => pen.getImageData(middle(width, site % 20), middle(height, site / 20 | 0), 1, 1)
        const colour = (site) => [...pixel(site).data].slice(0, 3).map((byte) => byte.toString(16).padStart(2, "0"))
        return [[...spins.values], Array.from(spins.values, (_, site) => "#" + colour(site).join(""))]"""
    spins, colours = run(page, read)
    assert colours == [palette.UP if spin > 0 else palette.DOWN for spin in spins]
    page.press("Agreement")
    assert [colour == palette.REFERENCE for colour in run(page, read)[1]] == list(spins == problem.planted_state)


def test_painting_pinning_and_the_sliders_work_by_pointer_and_keyboard(opened):
    page = opened("ferromagnet 32", start="up", temperature=0)
    board = page.get_by_role("img", name="The spins")
    box = board.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x - 100, y - 100)
    page.mouse.down()
    page.mouse.move(x + 100, y - 100)
    page.mouse.up()
    rows, columns = np.nonzero(np.reshape(run(page, "return [...spins.values]"), (32, 32)) < 0)
    assert rows.max() < 16
    assert np.ptp(columns) > 3 * np.ptp(rows) > 0

    page.press("Pin down")
    board.press("ArrowDown")
    board.press("Enter")
    page.get_by_role("slider", name="Field").press("End")
    pinned, spins = run(page, "live.advance(200); return [[...spins.pinned], [...spins.values]]")
    assert sum(pinned) > 0
    assert spins == [1 - 2 * pin for pin in pinned]

    slider = page.get_by_role("slider").first
    expect(slider).to_have_accessible_name("Temperature")
    slider.press("End")
    slider.press("ArrowLeft")
    assert run(page, "return live.settings.temperature") == 4.96
    page.press("Step")
    expect(page.get_by_text("201 so far")).to_be_visible()


def test_the_slider_and_the_brush_work_by_touch_on_a_phone(browser, tmp_path):
    export_playground("ferromagnet 32", tmp_path / "page.html", running=False, start="up", temperature=0)
    with browser.new_context(viewport={"width": 390, "height": 800}, has_touch=True, is_mobile=True) as phone:
        page = phone.new_page()
        page.goto((tmp_path / "page.html").as_uri())
        page.get_by_role("slider", name="Temperature").tap()
        page.get_by_role("img", name="The spins").tap()
        temperature, total = run(page, "return [live.settings.temperature, spins.total]")
        assert temperature == pytest.approx(5 * 0.5**1.5, abs=0.1)
        assert total < 32**2
        assert page.evaluate("() => document.documentElement.scrollWidth") == 390


def test_a_slow_anneal_ends_lower_than_a_fast_one_and_takes_its_sweeps(opened):
    page = opened("lattice 24")
    anneals, sweeps, settings = run(
        page,
        """for (const anneal_sweeps of [3, 1000]) {
          live.set({annealing: true, anneal_sweeps})
          live.advance(1e9)
        }
        return [walker.anneals, walker.sweeps, live.settings]""",
    )
    assert anneals[1]["energy"] < anneals[0]["energy"] - 50
    assert (sweeps, settings["temperature"], settings["annealing"]) == (pytest.approx(1003), 0, False)


def test_a_late_frame_still_has_a_whole_sweep(opened):
    assert run(opened("ferromagnet 128"), "live.advance(50, -Infinity); return walker.sweeps") == 1


def test_it_moves_at_once_and_rests_out_of_sight(opened):
    page = opened("ferromagnet 16", running=True)
    page.wait_for_function("() => document.querySelector('.playground').playground.walkers[0].sweeps > 1")
    before, after = run(
        page,
        """document.body.style.display = "none"
        while (live.isOnScreen || live.isWaiting) await drawn()
        const before = live.frames
        await drawn()
        return [before, live.frames]""",
    )
    assert before == after


def test_a_story_keeps_its_text_as_text_and_a_link_opens_any_step(opened):
    markup = "</script><b>bold</b> <!-- {x}"
    named = ss.Problem.from_ising({markup: 1}).renamed(markup)
    steps = [
        PlaygroundStep(markup, markup, problem=named, settings={"field": 1}),
        PlaygroundStep("Cold", "", "Will it melt?", ["Yes", "No"], 1, "It is frozen.", {"temperature": 0.25}),
    ]
    page = opened("ferromagnet 8", "#step-2", steps=steps, title=markup)
    expect(page.get_by_role("slider", name="Temperature")).to_have_attribute("aria-valuetext", "0.25")
    page.press("Yes")
    expect(page.get_by_text("It is frozen.")).to_have_count(0)
    page.press("Explain")
    expect(page.get_by_text("The answer: No")).to_be_visible()
    page.press("Back")
    expect(page.get_by_role("heading", name=markup)).to_have_count(2)
    expect(page.get_by_text("bold", exact=True)).to_have_count(0)
    page.press("Next")
    expect(page.get_by_role("slider", name="Field")).to_have_attribute("aria-valuetext", "0")
