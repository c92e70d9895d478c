"""Problems fitted to the working graph of dwave-system's mock, which refuses any qubit or coupler that it lacks."""

import itertools
import subprocess

import dimod
import numpy as np
import pytest

import spinscape as ss
from spinscape.analysis import FittedSampler

testing = pytest.importorskip("dwave.system.testing")


def mock(topology, *shape, **broken):
    qpu = testing.MockDWaveSampler(topology_type=topology, topology_shape=list(shape), **broken)
    sample, qpu.sent = qpu.sample, []
    qpu.sample = lambda bqm, **options: qpu.sent.append(bqm) or sample(bqm, **options)
    return qpu


def assert_local_minima(result, sites=slice(None)):
    model, spins = result.problem.model.spin_form(), np.where(result.states > 0, 1, -1)
    assert (spins * (model.linear + spins @ model.couplings.matrix()))[:, sites].max() < 1e-6


@pytest.mark.parametrize(
    ("topology", "size", "shape"), [("pegasus", 4, [7]), ("zephyr", 2, [5, 4]), ("chimera", 2, [5, 5, 4])]
)
def test_a_native_problem_is_moved_clear_of_dead_qubits_and_keeps_every_coupling(topology, size, shape):
    problem, perfect = ss.generate(topology, size, seed=1), mock(topology, *shape)
    ss.solve(problem, method=FittedSampler(perfect))
    qpu = mock(topology, *shape, broken_nodes=[min(perfect.sent[0].variables)], broken_edges=[perfect.edgelist[-1]])
    result = ss.solve(problem, method=FittedSampler(qpu), num_reads=3)
    [sent], own = qpu.sent, problem.to_dimod().change_vartype("SPIN", inplace=False)
    assert sent.shape == own.shape
    np.testing.assert_allclose(sorted(sent.quadratic.values()), sorted(own.quadratic.values()))
    # The mock descends, so its answers are minima of the problem only if each qubit went back to its variable.
    assert_local_minima(result)


def test_a_problem_on_the_working_graph_keeps_its_labels():
    qpu = mock("pegasus", 3, broken_nodes=[30])
    bqm = dimod.generators.uniform((qpu.nodelist[::-1], qpu.edgelist), "SPIN", low=-1, seed=1)
    assert_local_minima(ss.solve(bqm, method=FittedSampler(qpu)))
    assert qpu.sent[0].is_almost_equal(bqm)


def test_a_whole_chip_loses_only_what_is_dead_and_says_so():
    problem = ss.generate("pegasus", 3, seed=1)
    bqm = problem.to_dimod().change_vartype("BINARY", inplace=False)
    qpu = mock("pegasus", 3, broken_nodes=[30], broken_edges=[edge := mock("pegasus", 3).edgelist[-1]])
    result = ss.solve(bqm, method=FittedSampler(qpu), num_reads=8)
    assert set(qpu.sent[0].variables) == set(bqm.variables) - {30}
    assert qpu.sent[0].num_interactions == bqm.num_interactions - bqm.degree(30) - 1
    assert edge not in qpu.sent[0].quadratic
    assert f"lacks 1 of the 128 qubits and {bqm.degree(30) + 1} of the" in " ".join(result.explanation)
    assert_local_minima(result, [list(result.problem.labels).index(30)])


def test_any_other_problem_is_embedded_around_dead_couplers():
    pytest.importorskip("minorminer")
    qpu = mock("chimera", 2, 3, 4, broken_edges=mock("chimera", 2, 3, 4).edgelist[::4])
    bqm = dimod.generators.uniform((list("abcd"), list(itertools.combinations("abcd", 2))), "BINARY", low=-1, seed=1)
    sampleset = FittedSampler(qpu).sample(bqm, num_reads=30, chain_strength=5)
    assert sampleset.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)
    assert sampleset.record.num_occurrences.sum() == 30
    assert f"Embedded in {len(qpu.sent[0].variables)} qubits" in sampleset.info["fitting"]


@pytest.mark.parametrize("family", ["chimera", "complete"])
def test_stop_ends_the_search_and_spends_no_quota(family, monkeypatch):
    pytest.importorskip("minorminer")
    qpu, started, start = mock("chimera", 9, 9, 4), [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *args, **named: started.append(start(*args, **named)) or started[0])
    with pytest.raises(ss.InputError, match="Stopped"):
        FittedSampler(qpu).sample(ss.generate(family, 9, seed=1).to_dimod(), interrupt_function=lambda: True)
    assert not qpu.sent
    assert [process.returncode not in (0, None) for process in started] == [True] * (family == "complete")


def test_what_cannot_fit_or_is_no_chip_is_refused():
    with pytest.raises(ss.InputError, match="has only 40 qubits"):
        ss.solve(ss.generate("pegasus", 3, seed=1), method=FittedSampler(mock("pegasus", 2)))
    with pytest.raises(ss.InputError, match="Pegasus, Zephyr or Chimera"):
        FittedSampler(dimod.ExactSolver())
