"""Any dimod sampler as the method of `solve`. The only QPU here is dwave-system's mock."""

import dimod
import numpy as np
import pytest

import spinscape as ss
from helpers import random_bqm, random_polynomial, spectrum


class Scripted(dimod.Sampler):
    """Returns the sample set that it was made with, and remembers its options."""

    parameters = {"num_reads": [], "time_limit": [], "initial_states": [], "flavour": []}  # noqa: RUF012
    properties = None

    def __init__(self, sampleset):
        self.sampleset = sampleset

    def sample(self, bqm, **options):
        self.options = options
        return self.sampleset


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_an_exact_solver_gives_the_whole_spectrum(vartype):
    bqm = random_bqm(7, 1, vartype).relabel_variables({0: "a", 3: (1, 2)}, inplace=False)
    result = ss.solve(bqm, method=dimod.ExactSolver())
    np.testing.assert_allclose(result.energies, spectrum(bqm))
    assert (result.method, result.certified) == ("ExactSolver", False)


@pytest.mark.parametrize("sampler", [dimod.ExactSolver(), dimod.ExactPolySolver()])
@pytest.mark.parametrize("model", [random_polynomial(5, 2, degree=3, terms=4), random_bqm(5, 2)])
def test_either_kind_of_sampler_takes_either_kind_of_model(sampler, model):
    result = ss.solve(model, method=sampler)
    assert result.energy == pytest.approx(spectrum(model)[0])
    assert set(result.sample) == set(model.variables)


def test_wrong_energies_and_another_order_are_put_right():
    bqm = dimod.BQM({"a": 1, "b": -2}, {"ab": 4}, 0.5, "SPIN")
    claimed = dimod.SampleSet.from_samples(([[1, 1], [1, 0]], "ba"), "BINARY", [-99, 0], num_occurrences=[2, 1])
    result = ss.solve(bqm, method=Scripted(claimed))
    assert result.energies.tolist() == [-6.5, 3.5, 3.5]
    assert dict(result.sample) == {"a": -1, "b": 1}


def test_options_reach_the_sampler():
    bqm = dimod.BQM({"a": 1}, {}, 0, "BINARY")
    sampler = Scripted(dimod.SampleSet.from_samples({"a": 0}, "BINARY", 0))
    ss.solve(bqm, method=sampler, num_reads=3, time_limit=50, initial_states={"a": 1}, flavour="mint")
    assert (sampler.options["num_reads"], sampler.options["flavour"]) == (3, "mint")
    assert 0 < sampler.options["time_limit"] <= 50
    assert sampler.options["initial_states"][0].tolist() == [[1]]
    with pytest.raises(ss.InputError, match="Did you mean 'flavour'"):
        ss.solve(bqm, method=sampler, flavor="mint")


def test_what_is_no_sampler_or_gives_no_sample_is_refused():
    bqm = random_bqm(3, 1)
    with pytest.raises(ss.InputError, match="sampler instance"):
        ss.solve(bqm, method=dimod.ExactSolver)
    with pytest.raises(ss.InputError, match="returned no sample"):
        ss.solve(bqm, method=dimod.NullSampler())


@pytest.mark.parametrize("model", [random_bqm(30, 3), random_polynomial(12, 3)])
def test_dwave_annealing_repeats_from_our_seed_and_takes_initial_states(model):
    sampler = pytest.importorskip("dwave.samplers").SimulatedAnnealingSampler()
    first, second = (ss.solve(model, method=sampler, seed=5, num_reads=6, num_sweeps=3) for _ in range(2))
    np.testing.assert_array_equal(first.states, second.states)
    assert len(np.unique(first.states, axis=0)) > 1
    assert ss.solve(model, method=sampler, initial_states=first, num_sweeps=1).energy <= first.energy


def test_a_qpus_own_time_is_kept_apart_from_wall_time():
    system = pytest.importorskip("dwave.system")
    qpu = dimod.TrackingComposite(pytest.importorskip("dwave.system.testing").MockDWaveSampler())
    bqm = random_bqm(4, 7, density=1)
    result = ss.solve(bqm, method=system.EmbeddingComposite(qpu), num_reads=20)
    microseconds = qpu.output.info["timing"]["qpu_access_time"]
    assert result.details["qpu_access_time"] == microseconds / 1e6 > 0
    assert "qpu_access_time" not in result.timing
    assert result.num_reads == 20
    np.testing.assert_allclose(result.energies, bqm.energies((result.states, list(result.problem.labels))))
