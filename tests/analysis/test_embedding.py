"""Embeddings, against minorminer's own checker and Ocean's embedding functions."""

import re
import sys

import dimod
import dwave.graphs
import numpy as np
import pytest

import spinscape as ss
from helpers import random_bqm, spectrum
from spinscape.analysis import chain_strength_scan, embed, embedding_overhead, miner

ocean = pytest.importorskip("dwave.embedding")


def graph_of(chip):
    return getattr(dwave.graphs, f"{chip.origin['family']}_graph")(chip.origin["size"]).subgraph(chip.labels)


def check(embedding):
    source = dimod.to_networkx_graph(embedding.problem.to_dimod())
    ocean.verify_embedding(embedding.chains, source, graph_of(embedding.chip))
    assert embedding.num_qubits == sum(map(len, embedding.chains.values()))
    return embedding


@pytest.fixture(scope="module", params=["SPIN", "BINARY"])
def small(request):
    bqm = random_bqm(6, 1, request.param, density=0.9)
    return check(embed(bqm.relabel_variables({0: "a", 3: (1, 2)}), "chimera", 2, embedder="clique"))


@pytest.fixture(scope="module")
def dense():
    return check(embed(ss.generate("wishart", 24, seed=1, alpha=1), "zephyr", 2))


def test_160_variables_take_about_the_papers_2536_qubits_of_pegasus_16():
    problem = ss.generate("complete", 160, seed=1)
    perfect, damaged = check(embed(problem)), check(embed(problem, defects=0.01))
    assert perfect.embedder == damaged.embedder == "clique"
    assert 2300 < perfect.num_qubits < damaged.num_qubits < 2750


def test_the_overhead_on_chimera_is_the_known_triangle():
    """4k variables take chains of k + 1 qubits."""
    overhead = embedding_overhead("chimera", 10)
    rows = overhead.table.set_index("variables")
    assert rows.index[-1] == 40
    assert rows.loc[[20, 40]].to_numpy().tolist() == [[120, 6], [440, 11]]
    assert not overhead.exact


@pytest.mark.parametrize(("topology", "size", "variables"), [("chimera", 1, 4), ("zephyr", 1, 8)])
def test_cliques_within_one_cell_are_found(topology, size, variables):
    check(embed(ss.generate("complete", variables, seed=1), topology, size, embedder="clique"))


def test_a_sparse_problem_takes_the_heuristic_and_keeps_its_isolated_variables():
    problem = ss.generate("maxcut", 20, seed=1, degree=2)
    assert not problem.model.couplings.degrees.all()
    chosen, clique = (check(embed(problem, "pegasus", 3, embedder=name)) for name in ("auto", "clique"))
    assert chosen.embedder == "heuristic"
    assert chosen.num_qubits < clique.num_qubits


def test_higher_order_terms_are_reduced_first():
    assert check(embed(ss.generate("3r3x", 5, seed=1), "zephyr", 2, embedder="heuristic")).problem.num_variables == 10


@pytest.mark.parametrize("topology", ["chimera", "pegasus", "zephyr"])
def test_a_part_of_the_chip_needs_no_chains(topology):
    problem = ss.generate(topology, 2, seed=1, defects=0.1)
    embedding = check(embed(problem, topology, 2))
    assert (embedding.embedder, embedding.num_qubits) == ("native", problem.num_variables)
    assert embedding.physical().to_dimod() == problem.to_dimod()


def test_the_physical_problem_is_oceans(small):
    spins = small.problem.to_dimod().change_vartype("SPIN", inplace=False)
    theirs = ocean.embed_bqm(spins, small.chains, graph_of(small.chip).adj, chain_strength=2.5)
    assert small.physical(2.5).to_dimod().is_almost_equal(theirs, places=10)
    usual = ocean.chain_strength.uniform_torque_compensation(spins)
    assert small.default_chain_strength == pytest.approx(usual, rel=1e-3)


def test_strong_chains_keep_the_ground_state(small):
    lowest = dimod.ExactSolver().sample(small.physical(20).to_dimod()).truncate(1)
    states, broken = small.unembed(lowest)
    assert not broken.any()
    assert lowest.first.energy == pytest.approx(spectrum(small.problem.to_dimod())[0])
    assert small.problem.energies(states) == pytest.approx([lowest.first.energy])


def test_unembedding_takes_the_majority_and_then_the_first_qubit(dense):
    qubits = list(dense.physical().labels)
    rows = np.random.default_rng(1).choice([-1, 1], (20, len(qubits)))
    states, broken = dense.unembed(rows)
    for variable, chain in enumerate(dense.chains.values()):
        for row, spins in enumerate(rows[:, [qubits.index(qubit) for qubit in chain]]):
            assert states[row, variable] == (np.sign(spins.sum()) or spins[0])
            assert broken[row, variable] == (len(set(spins)) > 1)


def test_weak_chains_break_and_strong_ones_drown_the_problem(dense):
    scan = chain_strength_scan(dense, dense.default_chain_strength * np.array([0.02, 1, 30]), num_sweeps=300)
    weak, usual, strong = scan.table.itertuples()
    assert weak.broken > 0.5 > usual.broken >= strong.broken == 0
    assert scan.direct_gap <= usual.median_gap < min(weak.median_gap, strong.median_gap)
    assert (scan.gap_kind, scan.reference_energy) == ("optimality", dense.problem.ground_energy)
    assert usual.best_gap == pytest.approx(1 - usual.best_energy / dense.problem.ground_energy, abs=1e-9)
    assert scan.broken_chains.any(axis=1)[[0, 2]].tolist() == [True, False]
    assert not scan.exact
    assert "classical stand-in" in scan.note


def test_without_a_known_optimum_the_gap_is_called_a_reference_gap(small):
    scan = chain_strength_scan(small, num_sweeps=50)
    assert scan.gap_kind == "reference"
    assert scan.reference_energy == pytest.approx(spectrum(small.problem.to_dimod())[0])
    assert scan.table.equals(chain_strength_scan(small, num_sweeps=50, threads=1).table)


def test_nothing_is_written_to_the_users_home(tmp_path, monkeypatch):
    for name in ("HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    check(embed(ss.generate("complete", 12, seed=1), "pegasus", 3, seed=77))
    assert not list(tmp_path.iterdir())


K5 = ss.generate("complete", 5, seed=1)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((K5, "pegassus"), {}, "Did you mean 'pegasus'"),
        ((K5, "tile"), {}, "Unknown topology"),
        ((K5, "pegasus", 1), {}, "at least 2"),
        ((K5, "zephyr", 150), {}, "at most 30,000"),
        ((K5,), {"embedder": "best"}, "one of 'auto'"),
        ((K5,), {"time_limit": 0}, "above 0"),
        ((K5,), {"defects": 2}, "below 1"),
        (("K5",), {}, "Expected a Problem"),
        ((dimod.BQM("SPIN"),), {}, "no variables"),
        ((ss.generate("lattice", 100),), {}, "10,000 variables, but Pegasus 16 has only 5,640 qubits"),
        ((ss.generate("complete", 300),), {}, "44,850 couplings, but Pegasus 16 has only 40,484 couplers"),
        ((ss.generate("complete", 13), "chimera", 3), {}, "the largest clique that fits has 12 variables"),
        ((ss.generate("complete", 6), "chimera", 1), {"embedder": "heuristic"}, "the heuristic found none"),
    ],
)
def test_what_cannot_be_embedded_names_its_cause(arguments, options, message):
    with pytest.raises(ss.InputError, match=re.escape(message)):
        embed(*arguments, **options)


@pytest.mark.parametrize("strengths", [[], 2.0, [-1], [None], ["strong"], [float("nan")], np.array(1.0)])
def test_bad_strengths_are_refused(dense, strengths):
    with pytest.raises(ss.InputError, match="strength"):
        chain_strength_scan(dense, strengths)


def test_a_missing_minorminer_is_named_with_its_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "minorminer", None)
    with pytest.raises(ss.InputError, match=r"minorminer, which is not installed.*pip install minorminer"):
        embedding_overhead()


def test_a_search_that_does_not_end_is_given_up(monkeypatch):
    monkeypatch.setattr(miner, "_GRACE_SECONDS", -10)
    with pytest.raises(ss.InputError, match="minorminer did not answer within"):
        embed(K5, embedder="heuristic")


def test_a_result_unembeds_as_its_samples_do():
    embedding = embed(ss.generate("complete", 4, seed=1), "chimera", 1)
    result = ss.solve(embedding.physical(0.1), method="sa", num_sweeps=1, descend=False, num_reads=9, seed=1)
    values, broken = embedding.unembed(result)
    chains = embedding.chains.values()
    reads = result.to_sampleset(aggregate=False).samples(sorted_by=None)
    assert broken.tolist() == [[len({read[qubit] for qubit in chain}) > 1 for chain in chains] for read in reads]
    assert np.array_equal(values, embedding.unembed(result.states)[0])
