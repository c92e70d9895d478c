"""Runs on the qubits of a chip."""

import numpy as np
import pytest

import spinscape as ss
from spinscape import bench
from spinscape.analysis import miner

pytest.importorskip("minorminer")
CHIP = {"topology": "chimera", "size": 3, "num_sweeps": 200}


def test_the_rows_are_scored_on_the_problem_and_weak_chains_break():
    problem = ss.generate("complete", 10, couplings="pm1", seed=1)
    strong, weak = (
        bench.EmbeddedSolver("sqa", chain_strength=strength, **CHIP).solve(problem, seed=1) for strength in (None, 0)
    )
    np.testing.assert_allclose(strong.energies, problem.energies(strong.states))
    assert strong.energy == pytest.approx(ss.solve(problem, method="brute").energy)
    assert strong.details["qubits"] >= 30
    assert strong.details["broken_chains"] < 0.05 < 0.5 < weak.details["broken_chains"]


def test_a_proof_on_the_qubits_is_none_of_the_problem():
    solver = bench.EmbeddedSolver("tropical", topology="chimera", size=3, chain_strength=0)
    result = solver.solve(ss.generate("complete", 10, seed=1))
    assert (result.certified, result.lower_bound) == (False, None)


def test_a_sweep_has_the_time_with_and_without_the_embedding(monkeypatch):
    ask = miner.ask
    monkeypatch.setattr(miner, "ask", lambda *given, **named: ask(*given, **named)._replace(seconds=1e6))
    solvers = [bench.EmbeddedSolver("sqa", count_embedding=counted, **CHIP) for counted in (False, True)]
    without, including = bench.run(bench.Sweep(bench.cases("complete", 10), solvers, instances=1, repeats=1)).records
    assert without.energy == including.energy
    assert without.solver_seconds < 1e6 < including.solver_seconds
    assert all(1e6 < record.job_seconds < record.wall_seconds + 1 < 2e6 for record in (without, including))
    assert "of chains were broken" in without.note


def test_without_minorminer_the_preset_says_that_it_embeds_nothing(monkeypatch):
    assert sum(isinstance(solver, bench.EmbeddedSolver) for solver in bench.preset("embedded").solvers) == 2
    monkeypatch.setattr(miner, "find_spec", lambda _: None)
    sweep = bench.preset("embedded")
    assert not any(isinstance(solver, bench.EmbeddedSolver) for solver in sweep.solvers)
    assert "minorminer is not installed" in sweep.title
