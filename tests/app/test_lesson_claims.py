"""What the lessons say in words is true of the problems that they show. Their figures are tested in test_lessons.py.

Claims about moving spins are tried on the Playground's own engine in Chromium, with each step's own settings.
"""

import itertools
import re
from dataclasses import replace
from functools import cache

import dimod
import numpy as np
import panel as pn
import pytest

import spinscape as ss
from spinscape import analysis
from spinscape.families import layout
from spinscape_app import InspectorView
from spinscape_app.lessons import library, offline
from spinscape_app.lessons.facts import Facts
from spinscape_app.lessons.problems import staged
from spinscape_app.playground.systems import describe
from spinscape_app.session.store import Store
from spinscape_app.views.lessons import _view_of

STEPS = {step.title.text: (lesson, step) for lesson in library.course().values() for step in lesson.steps}


@cache
def problem_of(title):
    lesson, step = STEPS[title]
    return staged(lesson.file, step.problem)


def view_of(title):
    view = _view_of(*STEPS[title], Store(problem=problem_of(title)))
    view.enter(wait=True)
    return view


def ground_states(problem):
    lowest = dimod.ExactSolver().sample(problem.to_dimod()).lowest()
    return [dict(sample) for sample in lowest.samples()]


def red_bonds(problem, state):
    """Their strengths."""
    return [abs(bias) for (u, v), bias in problem.to_dimod().quadratic.items() if bias * state[u] * state[v] > 0]


def packed(state):
    return {thing for thing in ("tent", "stove", "book", "kite") if state[thing]}


@pytest.mark.parametrize(
    ("title", "count", "red"),
    [
        ("Two rivals", 2, 0),
        ("Four in a ring", 2, 0),
        ("Three in a ring", 6, 1),
        ("The rule of the loop", 12, 1),
        ("Hide an answer", 2, 0),
    ],
)
def test_which_small_problems_are_frustrated(title, count, red):
    states = ground_states(problem_of(title))
    assert len(states) == count
    assert {len(red_bonds(problem_of(title), state)) for state in states} == {red}


def test_a_loop_is_frustrated_if_it_has_an_odd_number_of_rivals():
    assert sorted(problem_of("The rule of the loop").to_dimod().quadratic.values()) == [-1, -1, -1, 1, 1, 1]
    for signs in itertools.chain(*(itertools.product([-1, 1], repeat=length) for length in (3, 4, 5))):
        ring = ss.Problem.from_ising({}, {(at, (at + 1) % len(signs)): sign for at, sign in enumerate(signs)})
        assert len(red_bonds(ring, ground_states(ring)[0])) == signs.count(1) % 2


def test_a_glass_gives_up_a_few_thin_bonds():
    glass = problem_of("A spin glass")
    red = red_bonds(glass, analysis.low_states(glass, 1).state())
    assert 2 <= len(red) <= 5
    assert max(red) < np.median(np.abs(list(glass.to_dimod().quadratic.values())))


def test_going_downhill_mostly_fails():
    assert float(Facts(problem_of("Always downhill")).downhill_share().rstrip("%")) < 50


def test_the_way_back_into_a_trap_climbs_more():
    view = view_of("The way out")
    tree, (trap, ground) = analysis.barrier_tree(view.problem), (2, 0)
    assert f"From minimum {trap} to {ground}" in " ".join(pane.object for pane in view.enter().select(pn.pane.HTML))
    out, back = tree.path(trap, ground), tree.path(ground, trap)
    assert back.saddle == pytest.approx(out.saddle)
    assert back.barrier > out.barrier + 1


def test_a_trap_vanishes_with_its_bond():
    friends = problem_of("Make a trap vanish")
    for weight, barrier in [(-2, 3), (-1, 1), (-0.6, 0.2), (-0.5, None), (0, None)]:
        tree = analysis.barrier_tree(InspectorView(friends, changes=[[0, 1, weight]]).edited)
        assert list(tree.table["barrier"][1:]) == pytest.approx([barrier] if barrier else [])


def test_four_more_spins_about_double_the_minima():
    def mean_minima(size):
        glasses = [ss.generate("complete", size, seed, couplings="gaussian") for seed in range(12)]
        return np.mean([len(analysis.local_minima(glass)) for glass in glasses])

    assert (mean_minima(16) / mean_minima(8)) ** 0.5 == pytest.approx(2, abs=0.4)
    assert len(analysis.local_minima(problem_of("More spins, more traps"))) > 20


def mean_energies(recording, temperatures):
    table = recording.table[::-1]
    return np.interp(np.log(temperatures), np.log(table["temperature"]), table["mean"])


def test_a_slow_anneal_keeps_up_with_equilibrium_for_longer():
    view = view_of("Keeping up")
    slow, fast = view.recording, analysis.cooling(view.problem, steps=view.steps // view.faster)
    cold = np.geomspace(*slow.working_range, 12)
    exact = analysis.spectrum(view.problem).mean_energies(cold)
    assert (mean_energies(fast, cold) - exact).mean() > 3 * abs((mean_energies(slow, cold) - exact).mean())
    assert slow.table["mean"].iloc[-1] < fast.table["mean"].iloc[-1] - 1


def test_slow_and_fast_part_as_flips_grow_rare_and_tenfold_work_halves_the_distance():
    view = view_of("Where they part")
    slow, fast = view.recording, analysis.cooling(view.problem, steps=round(view.steps / view.faster))
    temperatures, taken = slow.table["temperature"], slow.table["acceptance"]
    when_hot, when_rare, at_end = (
        (mean_energies(fast, at) - mean_energies(slow, at)).mean()
        for at in (temperatures[taken > 0.5], temperatures[taken.between(0.07, 0.1)], temperatures[-5:])
    )
    assert abs(when_hot) < at_end / 2
    assert when_rare == pytest.approx(at_end, rel=0.25)
    assert taken[temperatures <= slow.working_range[0]].max() < 0.25

    assert problem_of("The price of the last per cent").origin == view.problem.origin
    ends = [analysis.cooling(view.problem, steps=steps).table["mean"].iloc[-1] for steps in (30, 300, 3000)]
    above = np.array(ends) - view.problem.ground_energy
    assert above[1:] / above[:-1] == pytest.approx([0.5, 0.5], abs=0.15)


@pytest.mark.parametrize(("title", "best_states"), [("Frustrated tiles", {2, 4}), ("Seeing the answer form", {1})])
def test_the_secret_is_a_best_state_of_every_frustrated_tile(title, best_states):
    tiles = problem_of(title)
    side, weights, secret = tiles.origin["size"], tiles.model.couplings.matrix().toarray(), tiles.planted_state
    assert layout(tiles)[side].tolist() == [0, -1]
    every, counts, total = np.array(list(itertools.product([-1, 1], repeat=4))), set(), 0
    corners = [(0, 0), (0, 1), (1, 1), (1, 0)]
    for row, column in itertools.product(range(side), repeat=2):
        if (row + column) % 2 == 0:
            loop = [(row + down) % side * side + (column + right) % side for down, right in corners]
            bonds = weights[loop, np.roll(loop, 1)]
            energies, terms = (
                (every * np.roll(every, 1, axis=1)) @ bonds,
                bonds * secret[loop] * np.roll(secret[loop], 1),
            )
            assert terms[terms > 0].tolist() == [np.abs(bonds).min()]
            counts.add(np.count_nonzero(energies == terms.sum()) // 2)
            total += energies.min()
    assert (counts, total) == (best_states, tiles.ground_energy)


def test_a_penalty_must_exceed_what_cheating_gains():
    def bags(problem):
        return [packed(state) for state in ground_states(problem)]

    assert bags(problem_of("Take everything")) == [{"tent", "stove", "book", "kite"}]
    assert bags(problem_of("A small fine")) == [{"tent", "stove", "book"}]
    assert bags(problem_of("Large enough")) == bags(problem_of("Far too large")) == [{"tent", "stove"}]
    stated = problem_of("Large enough").source
    assert [len(bags(stated.to_penalty(3))), bags(stated.to_penalty(3.01))] == [2, [{"tent", "stove"}]]
    for state in itertools.product([0, 1], repeat=4):
        fine = problem_of("Large enough").energy(state) - problem_of("Take everything").energy(state)
        assert fine == 6 * (sum(state) - 2) ** 2


def test_a_step_that_speaks_of_the_tree_shows_one():
    for lesson, step in STEPS.values():
        words = " ".join(line.text for line in step.text + step.explanation)
        if step.view.text == "Playground" and re.search(r"\b(tree|dot)\b", words):
            assert "tree" not in step.controls, lesson.file
            assert len(describe(problem_of(step.title.text))["tree"]["minima"]) > 1, step.title


def test_a_huge_penalty_walls_in_every_legal_bag():
    tree = analysis.barrier_tree(problem_of("Far too large"))
    assert [tree.state(row).sum() for row in range(len(tree))] == [2] * 6
    assert np.ptp(tree.table["energy"]) == 4
    assert list(tree.table["barrier"][1:]) == pytest.approx([100] * 5, rel=0.06)


def test_a_legal_bag_is_fined_until_its_slack_is_right():
    bag = problem_of("At most, not exactly")
    [best] = ground_states(bag)
    assert (packed(best), bag.energy(best)) == ({"tent", "book", "kite"}, -10)
    slack = [label for label in bag.labels if label not in ("tent", "stove", "book", "kite")]
    lighter = best | {"book": 0}
    mended = [lighter | dict(zip(slack, bits, strict=True)) for bits in itertools.product([0, 1], repeat=len(slack))]
    assert bag.energy(lighter) > min(map(bag.energy, mended)) == -7


def test_a_chain_holds_once_it_is_the_strongest_bond():
    chain = problem_of("What holds a chain together")
    for weight, holds in [(-0.5, {False}), (-1, {False, True}), (-1.1, {True})]:
        states = ground_states(InspectorView(chain, changes=[[0, 1, weight]]).edited)
        assert {state["a1"] == state["a2"] for state in states} == holds
    assert len(states) == 6


def test_what_chips_hold():
    pytest.importorskip("minorminer")
    chips = {name: ss.generate(name, 4, seed=1).model.couplings for name in ("chimera", "pegasus", "zephyr")}
    assert [chip.degrees.max() for chip in chips.values()] == [6, 15, 20]
    joined = abs(chips["chimera"].matrix())
    assert not (joined @ joined @ joined).diagonal().any()
    triangle = problem_of("A triangle does not fit")
    assert sorted(analysis.embed(triangle, "chimera").chain_lengths) == [1, 1, 2]
    assert analysis.embed(triangle, "pegasus").num_qubits == 3

    def qubits(size, chip):
        return analysis.embed(ss.generate("complete", size, seed=0), chip).num_qubits

    assert 3.5 < qubits(40, "chimera") / qubits(20, "chimera") < 4
    assert max(qubits(40, "pegasus"), qubits(40, "zephyr")) < qubits(40, "chimera") / 2
    whole = analysis.embedding_overhead("chimera")
    assert (whole.chip.num_variables, whole.table["variables"].max()) == (2048, 64)


def test_the_best_chain_strength_lies_between():
    pytest.importorskip("minorminer")
    view = view_of("How strong a chain?")
    table = view.scan.table
    assert table["broken"][1] > 0.1
    assert table["median_gap"].min() < min(table["median_gap"].iloc[[0, 1, -1]])


HELPERS = """
const live = document.querySelector(".playground").playground
const each = (measure) => live.walkers.map(({spins, system, reference}) => measure(spins, system, reference))
const energy = () => live.walkers[0].spins.energy, order = () => Math.abs(each((spins) => spins.total / spins.size)[0])
const state = () => live.walkers[0].spins.values.join()
const repeat = (count, act) => Array.from({length: count}, (_, at) => act(at))
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length
const hold = (temperature, sweeps) => { live.set({temperature}); live.advance(sweeps) }
const anneal = (sweeps = live.settings.anneal_sweeps) => {
  live.set({anneal_sweeps: sweeps, annealing: true})
  live.advance(2 * sweeps)
}
// Of a square lattice: the mean product of the values so many columns apart.
const alike = (values, apart) => {
  const side = Math.sqrt(values.length), beside = (at) => at - (at % side) + ((at + apart) % side)
  return mean(Array.from(values, (value, at) => value * values[beside(at)]))
}
"""


@pytest.mark.browser
def test_the_spins_do_as_the_lessons_say(visit, tmp_path):
    lessons = [
        replace(lesson, steps=[step for step in lesson.steps if step.view.text == "Playground"])
        for lesson in library.course().values()
    ]
    titles = [step.title.text for lesson in lessons for step in lesson.steps]
    (tmp_path / "all.html").write_text(offline.lessons_html(lessons), encoding="utf-8")
    page = visit((tmp_path / "all.html").as_uri())

    def run(title, code):
        page.get_by_label("Step", exact=True).select_option(index=titles.index(title))
        page.get_by_role("heading", name=title, exact=True).wait_for()
        temperature = STEPS[title][1].controls["temperature"].text
        return page.evaluate(
            f"() => {{ {HELPERS}; live.set({{running: false, seed: 1}}); const T = {temperature}; {code} }}"
        )

    seen = run("A floor of triangles", "return repeat(20, () => (hold(T, 1), [state(), energy()]))")
    assert len({state for state, _ in seen}) > 15
    assert {energy for _, energy in seen} == {-81}

    returns = """const trap = state()
        return repeat(160, (at) => {
          live.restart(); live.walkers[0].spins.flip(at % 16); hold(T, 50); return state() === trap
        })"""
    assert np.mean(run("In a trap", returns)) > 0.8

    energies = np.array(run("Climbing by chance", "return repeat(400, () => (hold(1.5, 5), energy()))"))
    is_ground = energies < analysis.spectrum(problem_of("Climbing by chance")).table["energy"][0] + 1e-6
    assert np.count_nonzero(np.diff(is_ground)) >= 4
    assert abs(run("The Boltzmann law", "return mean(repeat(2000, () => (hold(1000, 1.1), energy())))")) < 0.6

    # From order, as a short test cannot wait for domains to merge.
    melting = "live.set({start: 'up'}); return [1.5, 2.1, 2.6, 4].map((t) => (hold(t, 400), order()))"
    assert run("Order from disorder", melting) == pytest.approx([1, 0.87, 0, 0], abs=0.15)
    quench = "hold(T, 10); hold(0, 60); return [order(), alike(live.walkers[0].spins.values, 2)]"
    order, nearby = run("A quench", quench)
    assert order < 0.4 < 0.6 < nearby
    magnet, glass = run("A magnet and a glass", "anneal(300); return each((spins) => alike(spins.values, 1))")
    assert abs(glass) < 0.1 < 0.9 < magnet

    stuck, hot, between = run("Too hot, too cold", "return [T, 3, 0.5].map((t) => (hold(t, 1000), energy()))")
    assert problem_of("Too hot, too cold").ground_energy < between < stuck - 20 < hot
    fast, slow = run("Anneal", "return [30, 3000].map((sweeps) => repeat(2, () => (anneal(sweeps), energy())))")
    assert max(slow) < min(fast) - 10

    domains = """anneal(1000)
        const [{spins: {values}, reference}] = live.walkers
        return [alike(values, 1), alike(values.map((value, at) => value * reference[at]), 1)]"""
    as_spins, as_agreement = run("Seeing the answer form", domains)
    assert abs(as_spins) < 0.1 < 0.8 < as_agreement

    outcomes = """return repeat(20, () => (anneal(), each((spins, {ground}, secret) => [
        (spins.energy - ground) / Math.abs(ground), Math.abs(spins.overlap(secret))])))"""
    (easy, overlap), (hard, _) = np.transpose(run("Easy and hard", outcomes), (1, 2, 0))
    assert np.mean(hard < 1e-9) <= 0.25 < 0.85 <= np.mean(easy < 1e-9)
    assert overlap.max() < 0.9
    (easy, _), (hard, overlap) = np.transpose(run("Small and hard", outcomes), (1, 2, 0))
    assert np.mean(easy < 1e-9) >= 0.7
    assert 1e-6 < hard.min() < hard.max() < 0.1
    assert overlap.max() < 0.6

    cold, warm = run("Far too large", "return [T, 25].map((t) => repeat(6000, () => (hold(t, 10), energy())))")
    assert len(set(cold)) == 1
    assert cold[0] > -9
    assert np.mean([energy == -9 for energy in warm if energy < 0]) == pytest.approx(1 / 6, abs=0.06)
