"""Sweeps on constrained problems: a run that ends infeasible is a failure, however low its energy."""

import dimod
import numpy as np

import spinscape as ss
from spinscape import bench
from spinscape.bench import Solver, Sweep, cases, measure


class Takes(dimod.Sampler):
    """Takes as many variables as each of `counts` says, in turn."""

    parameters = {}  # noqa: RUF012
    properties = {}  # noqa: RUF012

    def __init__(self, *counts):
        self.counts = iter(counts)

    def sample(self, bqm):
        return dimod.SampleSet.from_samples_bqm((1 * (np.arange(3) < next(self.counts)), range(3)), bqm)


def test_an_infeasible_run_has_no_gap_and_is_no_reference(monkeypatch, tmp_path):
    problem = ss.Problem.from_qubo(-np.eye(3)).subject_to([1, 1, 1], "<=", 1, names="one")
    monkeypatch.setattr(measure, "generate", lambda *_, **__: problem)
    solvers = [Solver(Takes(3, 1), label="sometimes"), Solver(Takes(2, 3), label="never")]
    results = bench.run(Sweep(cases("complete", [3]), solvers, instances=1, repeats=2), tmp_path / "sweep.sqlite")
    cells, summary = results.cells("own"), results.summary("own").set_index("solver")
    assert set(cells["reference_energy"]) == {-1}
    assert cells["error"].dropna().str.contains("'one' by").tolist() == [True] * 3
    assert cells["gap_percent"].isna().equals(cells["error"].notna())
    assert summary[["runs", "failed", "success"]].to_numpy().tolist() == [[1, 1, 0.5], [0, 2, 0]]
    assert summary.loc["sometimes", "gap_percent"] == 0
