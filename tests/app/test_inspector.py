"""The Inspector, the cooling overlay and the linked graph of an embedding say what is true of the problem."""

import re
from html import unescape

import dimod
import numpy as np
import panel as pn
import pytest

import spinscape as ss
from helpers import random_bqm, random_polynomial
from spinscape import analysis
from spinscape.applications import max_cut
from spinscape.families import layout
from spinscape_app import DynamicsView, EmbeddingView, InspectorView, LandscapeView, plots
from spinscape_app.server.dashboard import Dashboard
from spinscape_app.ui.components import number


def text_of(view):
    return " ".join(pane.object for pane in view.enter(wait=True).select(pn.pane.HTML))


def rows_of(view):
    rows = re.findall(r"<tr><td>(.*?)</td><td>(.*?)</td><td>.*?</td><td.*?>(.*?)</td></tr>", text_of(view))
    return [(unescape(name), *(float(cell.replace("−", "-") or 0) for cell in cells)) for name, *cells in rows]


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("make", [random_bqm, random_polynomial])
def test_each_row_is_a_term_of_the_users_model_with_its_share_of_the_cost(make, vartype):
    model = make(7, 2, vartype)
    problem = ss.Problem.from_dimod(model)
    terms = model if make is random_polynomial else {(v,): h for v, h in model.linear.items()} | dict(model.quadratic)
    view = InspectorView(problem, flipped=[1, 4])
    for view.site in (0, 4):
        rows, label = rows_of(view), problem.labels[view.site]
        state = dict(zip(problem.labels, view._found.state.tolist(), strict=True))
        after = state | {label: (vartype == "BINARY") - state[label]}
        expected = [
            (weight, weight * (np.prod([after[v] for v in term]) - np.prod([state[v] for v in term])))
            for term, weight in terms.items()
            if label in term and weight
        ]
        shown = np.array(sorted(row[1:] for row in rows if row[1]))
        assert shown == pytest.approx(np.array(sorted(expected)), rel=1e-3)
        cost = model.energy(after) - model.energy(state)
        assert f"{'costs' if cost > 0 else 'saves'} {number(float(f'{abs(cost):.4g}'))}" in text_of(view)


def test_the_chosen_spin_and_its_neighbours_are_ringed():
    chip = ss.generate("chimera", 2, seed=1)
    view = InspectorView(chip, site=5)
    view.enter(wait=True)
    rings, places = view._picture._columns()["changed"], np.asarray(layout(chip), np.float32)
    largest, *others = np.column_stack([rings["x"], rings["y"]])[np.argsort(-rings["size"])].tolist()
    assert largest == places[5].tolist()
    assert sorted(others) == sorted(places[list(chip.to_dimod().adj[5])].tolist())


def test_the_weaker_terms_of_a_large_problem_are_summed():
    view = InspectorView(glass := ss.generate("complete", 60, seed=1, couplings="gaussian"), site=9)
    rows, up = rows_of(view), np.ones(60, int)
    assert rows[-1][0] == "19 weaker terms"
    cost = glass.energy(np.where(np.arange(60) == 9, -1, 1)) - glass.energy(up)
    assert sum(row[2] for row in rows) == pytest.approx(cost, abs=0.02)


def test_an_edited_problem_has_its_own_spectrum_and_forgets_the_planted_answer():
    tiles = ss.generate("tile", 4, seed=1)
    bqm = tiles.to_dimod()
    (first, second), *_ = bqm.quadratic
    bqm.set_quadratic(first, second, 7.5)
    bqm.set_linear(3, -0.25)
    view = InspectorView(tiles, changes=[[first, second, 7.5], [3, 3, -0.25]])
    lowest = dimod.ExactSolver().sample(bqm).lowest()
    assert f"{len(lowest)} ground state{'s' * (len(lowest) > 1)}, at energy {number(lowest.first.energy)}." in text_of(
        view
    )
    assert (view.edited.to_dimod(), view.edited.ground_energy) == (bqm, None)
    view.store.open(ss.generate("lattice", 3, seed=1))
    assert view.edited is view.problem


def test_a_kept_edit_is_not_called_a_cut():
    view = InspectorView(max_cut([(0, 1), (1, 2)]), changes=[[0, 1, -3]])
    [keep] = [found for found in view.enter(wait=True).select(pn.widgets.WidgetBase) if found.label == "Keep"]
    keep.clicks += 1
    result = ss.solve(view.problem, method="brute")
    assert (view.changes, view.problem.to_dimod().quadratic[0, 1], result.value) == ([], -3, result.energy)


def test_a_link_keeps_the_changed_weights():
    link = {"family": "lattice", "size": "3", "view": "Inspector", "inspector.changes": "[[0,1,-4]]"}
    assert Dashboard(link=link)._view("Inspector").edited.to_dimod().quadratic[0, 1] == -4


@pytest.mark.parametrize("change", [[0, 9, 1], [0, 1], [0, 1, float("nan")], "01x"])
def test_a_wrong_change_is_refused(change):
    assert "A change is two positions" in text_of(InspectorView(ss.generate("lattice", 3), changes=[change]))


def test_barriers_opens_on_the_way_from_a_trap_to_a_ground_state():
    glass = ss.generate("lattice", 4, seed=1, couplings="gaussian")
    view = LandscapeView(glass, page="barriers")
    start, end = map(int, re.search(r"From minimum (\d+) to (\d+)", text_of(view)).groups())
    tree, ground = analysis.barrier_tree(glass), dimod.ExactSolver().sample(glass.to_dimod()).first.energy
    assert glass.energy(tree.state(start)) > ground + 0.1
    assert glass.energy(tree.state(end)) == pytest.approx(ground)
    assert analysis.flip_costs(glass, tree.state(start)).min() > 0


def test_the_cooling_overlay_is_two_real_anneals_over_the_optimum():
    tiles = ss.generate("tile", 8, p2=0.8, seed=1)
    view = DynamicsView(tiles, method="sa", steps=100, faster=10)
    slow, fast = (analysis.cooling(tiles, steps=steps, seed=0) for steps in (100, 10))
    ends = [float(f"{each.table['mean'].iloc[-1] - tiles.ground_energy:.3g}") for each in (slow, fast)]
    assert "they end {} above the optimum, and the fast ones {}.".format(*map(number, ends)) in text_of(view)
    layers = {layer.label: layer for layer in plots.cooling_plot(slow, against=fast)}
    assert layers["optimum"].y == tiles.ground_energy
    assert layers["other mean"].dimension_values(1).tolist() == fast.table["mean"].tolist()
    with pytest.raises(ss.InputError, match="same problem"):
        plots.cooling_plot(ss.generate("tile", 8, seed=2), steps=3, against=fast)


def test_an_optimum_is_drawn_only_once_it_is_proven():
    view = DynamicsView(glass := ss.generate("lattice", 6, seed=1, periodic=False), method="sa", steps=10)
    assert "optimum" not in text_of(view)
    assert "above the optimum" in text_of(DynamicsView(ss.solve(glass, method="exact"), method="sa", steps=10))


def test_a_click_on_a_qubit_rings_its_chain_and_its_variable():
    pytest.importorskip("minorminer")
    view = EmbeddingView(ss.generate("complete", 6, seed=1), topology="chimera", beside="graph")
    view.enter(wait=True)
    qubits = np.asarray(layout(view.embedding.chip))[
        [view.embedding.chip.labels.index(q) for q in view.embedding.chains[4]]
    ]
    view._link._on_chip(*qubits[-1])
    ringed = view._chains._layers["mark"]
    assert sorted(zip(ringed["x"], ringed["y"], strict=True)) == sorted(map(tuple, qubits))
    assert re.search(f"Variable 4 has {len(qubits)} qubits?, with couplers to 5 other chains", text_of(view))
