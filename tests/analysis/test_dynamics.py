"""Recordings beside `solve` itself, dimod's energies, and the exact Boltzmann distribution."""

import itertools

import dimod
import networkx as nx
import numpy as np
import pytest

import spinscape as ss
from helpers import random_bqm, random_polynomial, spectrum
from spinscape import analysis
from spinscape.analysis import excerpts
from spinscape.methods.merging import Merger

MODELS = {
    "spins": random_bqm(40, 1, density=0.06),
    "no fields": random_bqm(40, 2, density=0.08, fields=False),
    "bits": random_bqm(40, 3, "BINARY", density=0.12),
    "spin polynomial": random_polynomial(40, 4, terms=30),
    "bit polynomial": random_polynomial(40, 5, "BINARY", terms=90),
}


@pytest.fixture(params=MODELS)
def model(request):
    return MODELS[request.param]


def dimod_energy(model, problem, state):
    return model.energy(dict(zip(problem.labels, state.tolist(), strict=True)))


def check_against_solve(model, recording, result):
    last = recording.table.iloc[-1]
    assert not recording.exact
    assert [last.low, last["mean"], last.high] == pytest.approx(
        [result.energy, result.energies.mean(), result.energies.max()]
    )
    assert recording.state().tolist() in result.states.tolist()
    followed = [dimod_energy(model, recording.problem, recording.state(frame)) for frame in range(len(recording))]
    assert recording.table["energy"].tolist() == pytest.approx(followed)


@pytest.mark.parametrize(
    ("method", "options"), [("pa", {}), *(("sb", {"variant": name}) for name in ("adiabatic", "ballistic", "discrete"))]
)
def test_trajectories_end_where_solve_does(model, method, options):
    recording = analysis.trajectories(model, method, steps=25, seed=3, **options)
    result = ss.solve(model, method=method, num_sweeps=25, seed=3, num_reads=16, descend=False, **options)
    check_against_solve(model, recording, result)
    assert recording.table["step"].tolist() == list(range(1, 26))
    assert ((recording.positions > 0) == [recording.state(frame) > 0 for frame in range(25)]).all()


def test_a_ferromagnet_bifurcates_from_the_origin_to_one_wall():
    magnet = ss.Problem.from_ising(np.zeros(12), dict.fromkeys(itertools.combinations(range(12), 2), -1.0))
    recording = analysis.trajectories(magnet, steps=1000)
    assert len(recording) == 300
    assert np.abs(recording.positions[0]).max() < 0.5
    assert abs(recording.positions[-1].sum()) == 12


def test_cooling_ends_where_solve_does(model):
    options = {"hot": 3.0, "cold": 0.3, "schedule": "geometric", "seed": 3}
    recording = analysis.cooling(model, steps=30, **options)
    check_against_solve(
        model, recording, ss.solve(model, method="sa", num_sweeps=30, num_reads=16, descend=False, **options)
    )
    assert recording.table["temperature"].tolist() == pytest.approx(3.0 * 0.1 ** (np.arange(2, 31) / 30))
    picked = ss.solve(model, method="sa", num_sweeps=2, num_reads=16, seed=3).details
    assert recording.working_range == (picked["hot"], picked["cold"])


def test_default_cooling_goes_from_disorder_to_frozen():
    acceptance = analysis.cooling(ss.generate("lattice", 10, seed=1, couplings="gaussian")).table["acceptance"]
    assert acceptance.iloc[0] > 0.5
    assert acceptance.iloc[-1] < 0.02


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_energy_and_acceptance_at_one_temperature_are_boltzmanns(vartype):
    model, temperature = random_bqm(7, 1, vartype, density=1), 2.0
    states = np.array(list(itertools.product(sorted(model.vartype.value), repeat=7)))
    energies = model.energies((states, range(7)))
    boltzmann = np.exp(-energies / temperature) / np.exp(-energies / temperature).sum()
    rises = energies[np.arange(128)[:, None] ^ (1 << np.arange(7))] - energies[:, None]
    table = analysis.cooling(model, steps=1500, hot=temperature, cold=temperature).table[5:]
    accepted = boltzmann @ np.minimum(1, np.exp(-rises / temperature)).mean(axis=1)
    assert table["acceptance"].mean() == pytest.approx(accepted, abs=0.015)
    assert table["mean"].mean() == pytest.approx(boltzmann @ energies, abs=0.2)


def test_thermal_means():
    model = random_bqm(8, 1, integer=True)
    energies = spectrum(model)
    expected = [energies[0], np.average(energies, weights=np.exp(-energies / 2)), energies.mean()]
    assert analysis.spectrum(model).mean_energies([1e-9, 2, 1e12]) == pytest.approx(expected)


def test_merging_is_the_solvers_merge_one_connected_cluster_at_a_time(model):
    result = ss.solve(model, method="sa", num_reads=16, num_sweeps=2, hot=3.0, cold=2.0, descend=False, seed=1)
    recording, problem = analysis.merging(result), result.problem
    table = recording.table
    assert set(table["taken"][1:]) == {True, False}

    graph = nx.empty_graph(problem.labels)
    for term in model if isinstance(model, dimod.BinaryPolynomial) else model.quadratic:
        graph.add_edges_from(itertools.combinations(term, 2))
    for row in table[1:].itertuples():
        cluster, before = recording.cluster(row.step), recording.state(row.step - 1)
        flipped = before.copy()
        flipped[cluster] = sum(model.vartype.value) - before[cluster]
        assert len(cluster) == row.size
        assert nx.is_connected(graph.subgraph(problem.labels[site] for site in cluster))
        assert row.change == pytest.approx(dimod_energy(model, problem, flipped) - dimod_energy(model, problem, before))
        assert abs(row.change) < 1e-9 or row.taken == (row.change < 0)
        assert recording.state(row.step).tolist() == (flipped if row.taken else before).tolist()
        assert row.energy == pytest.approx(dimod_energy(model, problem, recording.state(row.step)))

    donors = np.arange(1, table["donor"].max() + 1)
    folded = Merger(problem.model.spin_form()).fold(result.lanes.spins(0), result.lanes, donors)
    assert recording.state().tolist() == problem.values_of(folded).tolist()


def test_merging_short_anneals_of_a_lattice_beats_them_all():
    table = analysis.merging(ss.generate("lattice", 16, seed=1, couplings="gaussian")).table
    assert table["energy"].iloc[-1] < table["donor_energy"].min()


@pytest.mark.parametrize("record", [analysis.trajectories, analysis.cooling, analysis.merging])
@pytest.mark.parametrize("fields", [[1.0], [0.0], [0.0, 0.0, 0.0]])
def test_trivial_problems_are_recorded(record, fields):
    recording = record(ss.Problem.from_ising(fields), steps=20)
    assert np.isfinite(recording.table.to_numpy(float)).all()
    assert recording.table["energy"].iloc[-1] == -sum(fields)


def test_a_part_keeps_the_terms_that_lie_within_it(model, monkeypatch):
    monkeypatch.setattr(excerpts, "_MOST_VARIABLES", 30)
    monkeypatch.setattr(excerpts, "_EXCERPT_VARIABLES", 25)
    problem = ss.Problem.from_dimod(model)
    recording = analysis.cooling(problem, steps=5)
    state = dict(zip((problem.labels[site] for site in recording.sites), recording.state().tolist(), strict=True))
    if isinstance(model, dimod.BinaryPolynomial):
        terms = dict(model)
    else:
        terms = {(label,): bias for label, bias in model.linear.items()} | dict(model.quadratic)
    within = {term: bias for term, bias in terms.items() if term and set(term) <= state.keys()}
    assert "25 of the 40 variables" in recording.note
    assert recording.table["energy"].iloc[-1] == pytest.approx(
        dimod.BinaryPolynomial(within, model.vartype).energy(state)
    )


@pytest.mark.parametrize(("family", "size"), [("lattice", 120), ("chain3", 20_000)])
def test_a_large_problem_is_recorded_on_a_connected_part(family, size):
    part = analysis.merging(ss.generate(family, size, seed=1), steps=2).problem
    model = part.to_dimod()
    graph = nx.empty_graph(4096)
    for term in model if isinstance(model, dimod.BinaryPolynomial) else model.quadratic:
        graph.add_edges_from(itertools.combinations(term, 2))
    assert part.num_variables == 4096
    assert nx.is_connected(graph)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: analysis.trajectories(model, "sa"), "'sb' or 'pa'"),
        (lambda model: analysis.trajectories(model, varient="discrete"), "variant"),
        (lambda model: analysis.cooling(model, steps=1), "steps must be"),
        (lambda model: analysis.cooling(model, num_sweeps=5), "as steps"),
        (lambda model: analysis.cooling(model, hot=1, cold=2), "must not be above"),
        (lambda model: analysis.merging(model, seed=-1), "seed must be"),
        (lambda model: analysis.merging(model).cluster(10_000), "no row"),
        (lambda _: analysis.cooling(ss.Problem.from_ising([])), "no variables"),
        (lambda _: analysis.spectrum(random_bqm(3, 1)).mean_energies(0), "above 0"),
        (lambda model: analysis.spectrum(ss.solve(model, method="sa", num_sweeps=2)).mean_energies(1), "every level"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ss.InputError, match=message):
        call(MODELS["spins"])
