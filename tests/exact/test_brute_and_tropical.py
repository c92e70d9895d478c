"""What enumeration and contraction tell beyond the minimum."""

import math
import tracemalloc

import dimod
import numpy as np
import pytest

import spinscape as ss
from helpers import random_bqm, spectrum


def test_brute_lists_the_lowest_states_with_degeneracies_and_density(cases):
    for case in cases(42, most=14):
        every = case.spectrum
        wanted = min(20, len(every))
        result = ss.solve(case.problem, method="brute", num_reads=wanted, bins=16)
        details = result.details
        assert result.energies == pytest.approx(every[:wanted], abs=case.noise, rel=0)
        assert len(np.unique(result.states, axis=0)) == wanted
        ties = [np.count_nonzero(np.abs(every - level) <= case.noise) for level in details["levels"]]
        assert details["degeneracies"].tolist() == ties
        assert details["density_of_states"].sum() == len(every)
        if case.kind in ("unit", "integer") and case.model.largest_weight:
            assert np.array_equal(details["density_of_states"], np.histogram(every, details["density_edges"])[0])


def test_brute_lists_across_many_blocks():
    model = random_bqm(17, 4, "BINARY")
    assert ss.solve(model, method="brute", num_reads=300).energies == pytest.approx(spectrum(model)[:300])


def peak_bytes(problem, **options):
    ss.solve(ss.generate("chain3", 12, seed=0), **options)
    tracemalloc.start()
    try:
        result = ss.solve(problem, **options)
        return result, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_brute_keeps_to_constant_memory():
    result, peak = peak_bytes(ss.generate("complete", 30, seed=1), method="brute")
    assert result.details["states_visited"] == 2**30
    assert peak < 8 << 20


def test_tropical_counts_the_ground_states(cases):
    for case in cases(70):
        every = case.spectrum
        details = ss.solve(case.problem, method="tropical").details
        assert details["degeneracy"] == np.count_nonzero(every <= every[0] + case.noise)
        assert details["ground_energy"] == pytest.approx(every[0], abs=case.noise, rel=0)


def test_a_count_beyond_floating_point_is_given_as_its_logarithm():
    triangles = {(3 * k + a, 3 * k + b): 1 for k in range(500) for a, b in ((0, 1), (1, 2), (0, 2))}
    details = ss.solve(dimod.BinaryQuadraticModel.from_ising({}, triangles), method="tropical").details
    assert "degeneracy" not in details
    assert details["log2_degeneracy"] == pytest.approx(500 * math.log2(6))


def test_the_energy_alone_is_a_bound_and_no_certificate_for_another_state():
    problem = ss.generate("chain3", 2000, seed=1)
    whole, alone = ss.solve(problem, method="tropical"), ss.solve(problem, method="tropical", state=False, seed=1)
    assert alone.details["ground_energy"] == pytest.approx(whole.energy, rel=1e-12)
    assert whole.energy - 1e-6 < alone.lower_bound <= whole.energy < alone.energy
    assert not alone.certified


def chain_minimum(model):
    """The transfer-matrix recursion over the last two spins."""
    spins, bonds = np.array([-1.0, 1.0]), model.couplings.matrix().diagonal(1)
    a, b, c = np.meshgrid(spins, spins, spins, indexing="ij")
    best = (model.linear[0] * a + model.linear[1] * b + bonds[0] * a * b)[:, :, 0]
    for field, bond, triple in zip(model.linear[2:], bonds[1:], model.terms.weights, strict=True):
        best = (best[:, :, None] + field * c + bond * b * c + triple * a * b * c).min(axis=0)
    return best.min()


@pytest.mark.parametrize("method", ["tropical", "exact", "auto"])
def test_chains_are_certified_natively_and_reduced(method):
    problem = ss.generate("chain3", 3000, seed=2)
    for form in (problem, problem.to_quadratic()):
        result = ss.solve(form, method=method)
        assert result.certified
        assert result.energy == pytest.approx(chain_minimum(problem.model), rel=1e-9)


def test_a_long_chain_takes_linear_work_and_modest_memory():
    problem = ss.generate("max3sat", 400_000, seed=1)
    result, peak = peak_bytes(problem, method="tropical")
    assert result.certified
    assert result.energy == pytest.approx(problem.ground_energy, rel=1e-12)
    assert result.tolerance < 1e-6
    assert result.details["table_entries"] <= 4 * 400_000
    assert peak < 200 * 400_000


@pytest.mark.parametrize(("rows", "columns"), [(8, 4), (4, 8)])
def test_chimera_takes_less_work_than_a_sweep_at_its_treewidth(rows, columns):
    problem = ss.generate("chimera", rows, columns=columns, seed=1)
    result = ss.solve(problem, method="tropical")
    assert result.details["table_entries"] < 256 * 2**16
    assert result.energy == ss.solve(problem, method="milp", solver="highs").energy


def test_a_large_tree_is_contracted_at_width_one():
    rng = np.random.default_rng(0)
    edges = {(site, int(rng.integers(site))): rng.normal() for site in range(1, 30_000)}
    result = ss.solve(dimod.BinaryQuadraticModel.from_ising({}, edges), method="tropical")
    assert (result.details["width"], result.details["degeneracy"]) == (1, 2)
    assert result.energy == pytest.approx(-np.abs(list(edges.values())).sum())
