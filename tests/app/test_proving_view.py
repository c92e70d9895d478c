"""The lower bound in the Solve view, and going on from a run to its proof."""

import threading
from dataclasses import replace

import dimod
import numpy as np
import pytest
from playwright.sync_api import expect

import spinscape as ss
from spinscape_app import plots
from spinscape_app.plots.description import layers_of, options_of
from spinscape_app.session import runner
from spinscape_app.session.recipes import script_of
from spinscape_app.session.store import Store


def rough(problem):
    return ss.solve(problem, method="sa", num_sweeps=1, num_reads=1, seed=1)


def test_a_proof_is_a_run_that_a_study_keeps_and_a_script_repeats(tmp_path):
    problem = ss.generate("complete", 12, seed=1)
    prover = runner.Runner(store := Store.of(problem))
    assert not prover.can_prove
    store.add(rough(problem))
    prover.prove()
    assert store.result.certified
    assert store.result.energy == pytest.approx(dimod.ExactSolver().sample(problem.to_dimod()).first.energy)
    assert (store.selected.name, prover.status.endswith("proved optimal")) == ("Exact, from run 1", True)
    store.select(store.runs[0])
    assert not prover.can_prove
    store.study().save(tmp_path / "work.spinscape")
    script = script_of(ss.load_study(tmp_path / "work.spinscape").results[-1])
    assert "method='sa'" in script
    exec(script, again := {})
    assert again["result"].certified


def test_a_proof_can_be_that_nothing_is_feasible():
    problem = ss.Problem.from_qubo({(0, 1): 1, (1, 2): 1}).subject_to([[1, 1, 0], [0, 1, 1], [1, 0, 1]], "==", 1)
    prover = runner.Runner(store := Store.of(rough(problem)))
    prover.prove()
    assert store.result.proved_infeasible
    assert prover.status.endswith("proved infeasible")


def test_the_curve_holds_each_telling_bound_until_the_next():
    result = rough(ss.generate("complete", 12, seed=1))
    energy, trace = result.energy, np.repeat(result.trace[-1:], 2)
    trace["seconds"] = [0, 4]
    risen = [[0, 9 * energy], [1, 1.5 * energy], [3, 1.2 * energy]]
    plot = plots.trace_plot(replace(result, trace=trace, lower_bound=1.2 * energy, details={"bound_trace": risen}))
    [curve] = [layer for layer in layers_of(plot) if layer.label == "bound"]
    assert np.interp([1, 2.9, 3.1, 4], curve["x"], curve["y"]) / energy == pytest.approx([1.5, 1.5, 1.2, 1.2])
    assert (curve["x"].min(), curve["x"].max()) == (1, 4)
    assert 9 * energy < options_of(plot, "plot")["ylim"][0] < 1.2 * energy


@pytest.mark.browser
def test_the_bound_rises_live_to_meet_the_energy(dashboard, monkeypatch):
    steps = threading.Semaphore(0)

    def stepped(result, on_progress, **options):
        """A proof whose snapshots wait for the test."""
        ss.solve(result.problem, method="sa", time_limit=0.2, on_progress=(seen := []).append)
        for seconds, bound in enumerate([None, -30, -25], 1):
            on_progress(replace(seen[-1], seconds=seconds - 0.5, energy=-20, lower_bound=bound))
            on_progress(replace(seen[-1], seconds=seconds, energy=-20, lower_bound=bound))
            steps.acquire(timeout=60)
        return ss.prove(result, **options)

    monkeypatch.setattr(runner, "prove", stepped)
    page = dashboard(family="lattice", size=4, seed=1, method="sa")
    button = page.get_by_role("button", name="Prove it")
    expect(button).to_be_disabled()
    page.solve()
    expect(page.tile("Certificate")).to_have_text("Unproven")
    button.click()
    expect(page.get_by_role("status")).to_contain_text("Proving")
    curves = "Bokeh.documents.flatMap((page) => [...page.all_models]).map((m) => [...new Set(m.data?.y)].join())"
    for shown, drawn in (("−30", "-30"), ("−25", "-30,-25")):
        steps.release()
        expect(page.tile("Lower bound")).to_have_text(shown)
        page.wait_for_function(f"{curves}.includes('{drawn}')")
    steps.release()
    expect(page.tile("Certificate")).to_have_text("Optimal")
    expect(page.tile("Lower bound")).to_have_text(page.tile("Energy").inner_text())
    expect(button).to_be_disabled()
