"""`Sampler` where dimod's own samplers go: its conformance suite, composites, dwave-hybrid and dwave.graphs."""

import itertools
import re
import unittest
from functools import partial, update_wrapper

import dimod
import dimod.testing
import networkx as nx
import numpy as np
import pytest
from dimod.exceptions import SamplerUnknownArgWarning
from dwave.graphs import algorithms
from dwave.preprocessing import FixVariablesComposite, ScaleComposite, SpinReversalTransformComposite

import spinscape as ss
from helpers import DATA, random_bqm, random_polynomial, spectrum


@dimod.testing.load_sampler_bqm_tests(ss.Sampler)
class TestConformance(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(ss.Sampler())
        assert isinstance(ss.Sampler(), dimod.PolySampler)


for _method in ("sa", "pt", "pa", "sb", "tabu", "relax"):
    _factory = update_wrapper(partial(ss.Sampler, _method, num_sweeps=10, num_reads=4), ss.Sampler, updated=())
    _factory.__name__ = _method
    dimod.testing.load_sampler_bqm_tests(_factory)(TestConformance)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_reads_are_counted_and_scored(vartype):
    bqm = random_bqm(12, 1, vartype)
    sampleset = ss.Sampler("sa").sample(bqm, num_reads=100, num_sweeps=50, seed=1)
    assert sampleset.record.num_occurrences.sum() == 100
    assert sampleset.first.energy == pytest.approx(spectrum(bqm)[0])
    dimod.testing.assert_sampleset_energies(sampleset, bqm)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_polynomials(vartype):
    polynomial = random_polynomial(9, 2, vartype)
    sampleset = ss.Sampler().sample_poly(polynomial, seed=1)
    assert sampleset.first.energy == pytest.approx(spectrum(polynomial)[0])
    np.testing.assert_allclose(sampleset.record.energy, polynomial.energies(sampleset))


def test_dictionaries_of_any_degree():
    sampler = ss.Sampler(seed=1)
    assert sampler.sample_hising({"a": 1, "b": 1}, {("a", "b", "c"): 2}).first.sample == {"a": -1, "b": -1, "c": -1}
    assert sampler.sample_hubo({("a", "b", "c"): -3, ("a",): 1}).first.energy == -2
    assert sampler.sample_ising([1, -1], {}).first.sample == {0: -1, 1: 1}
    with pytest.raises(ss.InputError, match="sample_qubo"):
        sampler.sample({(0, 1): 1})


def test_integer_labels_are_in_index_order():
    bqm = dimod.BQM({2: 1, 0: -2, 3: 4, 1: -8}, {}, 0, "SPIN")
    for model in (bqm, ss.Problem.from_dimod(bqm)):
        sampleset = ss.Sampler("brute").sample(model)
        assert (list(sampleset.variables), sampleset.record.sample[0].tolist()) == ([0, 1, 2, 3], [1, 1, -1, -1])
        started = ss.Sampler(dimod.IdentitySampler()).sample(model, initial_states=[[1, -1, -1, -1]], num_reads=1)
        assert started.record.sample.tolist() == [[1, -1, -1, -1]]


def test_unaggregated_reads_suit_a_composite_that_counts_rows():
    polynomial = dimod.BinaryPolynomial({"abc": -1}, "BINARY")
    composite = dimod.PolyTruncateComposite(ss.Sampler("sa", aggregate=False), 20)
    assert composite.sample_poly(polynomial, num_reads=50, seed=1).record.num_occurrences.tolist() == [1] * 20
    result = ss.solve(random_bqm(3, 1), method="sa", num_reads=50, seed=1)
    reads = result.to_sampleset(aggregate=False)
    np.testing.assert_array_equal(reads.record.sample, result.states)
    assert reads.aggregate() == result.sampleset
    with pytest.raises(ss.InputError, match="aggregate must be"):
        ss.Sampler().sample_poly(polynomial, aggregate="no")


def test_unknown_option_warns_and_bad_value_raises():
    bqm = random_bqm(4, 1)
    with pytest.warns(SamplerUnknownArgWarning, match="Did you mean 'num_reads'"):
        assert len(ss.Sampler().sample(bqm, num_read=3))
    with pytest.raises(ss.InputError, match="num_reads"):
        ss.Sampler().sample(bqm, num_reads=0)
    with pytest.raises(ss.InputError, match="Did you mean 'tabu'"):
        ss.Sampler("taboo")


def test_defaults_give_way_to_the_call_and_the_reported_seed_repeats():
    bqm, sampler = random_bqm(40, 1), ss.Sampler("sb", num_reads=7, num_sweeps=5)
    first = sampler.sample(bqm)
    assert first.record.num_occurrences.sum() == 7
    assert sampler.sample(bqm, num_reads=3).record.num_occurrences.sum() == 3
    np.testing.assert_array_equal(sampler.sample(bqm, seed=first.info["seed"]).record.sample, first.record.sample)
    assert dimod.SampleSet.from_serializable(first.to_serializable()).info["details"]["sweeps"] == 5


@pytest.mark.parametrize(
    "wrap",
    [
        partial(dimod.TruncateComposite, n=2),
        dimod.TrackingComposite,
        ScaleComposite,
        SpinReversalTransformComposite,
        FixVariablesComposite,
    ],
)
def test_inside_composites(wrap):
    bqm = random_bqm(10, 3)
    fixed = {3: dimod.ExactSolver().sample(bqm).first.sample[3]}
    options = {"fixed_variables": fixed} if wrap is FixVariablesComposite else {}
    sampleset = wrap(ss.Sampler()).sample(bqm, num_reads=10, seed=1, **options)
    assert sampleset.first.energy == pytest.approx(spectrum(bqm)[0])
    dimod.testing.assert_sampleset_energies(sampleset, bqm)


@pytest.mark.parametrize(
    "wrap", [dimod.PolyScaleComposite, partial(dimod.PolyTruncateComposite, n=2), dimod.HigherOrderComposite]
)
def test_inside_polynomial_composites(wrap):
    polynomial = random_polynomial(6, 4, degree=3, terms=6)
    options = {"penalty_strength": 20} if wrap is dimod.HigherOrderComposite else {}
    sampleset = wrap(ss.Sampler()).sample_poly(polynomial, seed=1, **options)
    assert sampleset.first.energy == pytest.approx(spectrum(polynomial)[0])


def test_as_a_structured_child_of_an_embedding():
    system = pytest.importorskip("dwave.system")
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4))
    child = dimod.StructureComposite(ss.Sampler(seed=1), list(grid.nodes), list(grid.edges))
    bqm = random_bqm(4, 5, density=1)
    assert system.EmbeddingComposite(child).sample(bqm).first.energy == pytest.approx(spectrum(bqm)[0])


def test_as_the_sub_sampler_of_a_hybrid_workflow():
    hybrid = pytest.importorskip("hybrid")
    bqm = random_bqm(14, 6)
    start = hybrid.State.from_sample(hybrid.min_sample(bqm), bqm)

    def improved(size, sub_sampler):
        workflow = hybrid.EnergyImpactDecomposer(size=size) | sub_sampler | hybrid.SplatComposer()
        return workflow.run(start).result().samples.first.energy

    as_qpu = hybrid.QPUSubproblemAutoEmbeddingSampler(num_reads=10, qpu_sampler=ss.Sampler(seed=1))
    assert improved(14, as_qpu) == pytest.approx(spectrum(bqm)[0])
    as_runnable = hybrid.HybridSubproblemRunnable(ss.Sampler(), num_reads=10, seed=1)
    exact = hybrid.HybridSubproblemRunnable(dimod.TruncateComposite(dimod.ExactSolver(), 1))
    assert improved(8, as_runnable) == pytest.approx(improved(8, exact))


def test_in_graph_algorithms():
    sampler, petersen = ss.Sampler(seed=1), nx.petersen_graph()
    assert len(algorithms.maximum_independent_set(petersen, sampler)) == 4
    assert len(algorithms.min_vertex_cover(petersen, sampler)) == 6
    assert nx.cut_size(petersen, algorithms.maximum_cut(petersen, sampler)) == 12
    colours = algorithms.vertex_coloring(petersen, 3, sampler)
    assert len(colours) == 10
    assert all(colours[one] != colours[other] for one, other in petersen.edges)

    line = nx.Graph((one, other, {"weight": other - one}) for one, other in itertools.combinations(range(5), 2))
    route = algorithms.traveling_salesperson(line, sampler)
    assert sorted(route) == list(range(5))
    assert nx.path_weight(line, [*route, route[0]], "weight") == 8


@pytest.mark.filterwarnings("error")
def test_a_target_value_stops_the_sampler():
    ring = ss.applications.max_cut(nx.cycle_graph(6))
    sampleset = ss.Sampler("sa", num_sweeps=10**9).sample(ring, target_value=6, seed=1)
    assert ring.objective.value(sampleset.first.energy) == 6


def test_the_papers_listing_with_only_the_solver_changed(monkeypatch, capsys):
    paper = DATA.parent / "paper" / "veloxq.tex"
    if not paper.is_file():
        pytest.skip(f"no copy of the paper at {paper}")
    testing = pytest.importorskip("dwave.system.testing")
    listing = re.search(r"\\begin\{lstlisting\}(.*?)\\end\{lstlisting\}", paper.read_text(), re.DOTALL)[1]
    # The listing's second half is for a QPU, which the mock stands in for.
    monkeypatch.setattr("dwave.system.DWaveSampler", testing.MockDWaveSampler)
    names = {}
    exec(listing.replace("veloxq_sdk", "spinscape").replace("VeloxQSolver", "Sampler"), names)
    assert isinstance(names["qpu"], testing.MockDWaveSampler)
    assert names["velox_result"].first.energy == spectrum(names["bqm"])[0] == -3.5
    assert "energy=" in capsys.readouterr().out
