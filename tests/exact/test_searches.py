"""Branch and bound against the paper's equations, the linearisation against the model, and cheap proofs."""

import dimod
import numpy as np
import pytest
import scipy.optimize

import spinscape as ss
from helpers import random_bqm, spectrum
from spinscape.auto.proofs.cheap import prove_cheaply
from spinscape.energy import energies
from spinscape.exact.bnb.tree import Tree
from spinscape.exact.milp.linearisation import linearise
from spinscape.exact.presolve import elimination
from spinscape.exact.tropical import greedy_orders
from spinscape.kernels.threads import SERIAL


def descend_at_random(tree, levels):
    batch, rng = tree.root(), np.random.default_rng(0)
    for _ in range(levels):
        scores = tree.child_scores(batch, SERIAL)
        batch = batch.children(scores, np.sort(rng.permutation(len(scores))[:5]))
    bits = np.unpackbits(np.ascontiguousarray(batch.words.T).view(np.uint8), axis=1, bitorder="little")
    return batch, 2.0 * bits[:, : batch.level] - 1


@pytest.mark.parametrize("fixed", [3, 63, 64, 130])
def test_scores_are_the_fixed_energy_and_the_convex_minimum(fixed, new_run):
    model = ss.generate("complete", 140, seed=1).model.spin_form()
    base = Tree.base(model)
    couplings, fields = model.couplings.matrix().toarray()[np.ix_(base.order, base.order)], model.linear[base.order]
    batch, spins = descend_at_random(base, fixed)
    spins = spins[:, 1:]
    energy = spins @ fields[:fixed] + (spins @ couplings[:fixed, :fixed] * spins).sum(axis=1) / 2
    assert np.ldexp(batch.scores, base.exponent) == pytest.approx(energy)

    # The paper's bound, with the pull of the fixed spins on the free ones, and a shift of d n / 2.
    psd = Tree.psd(model, new_run(model), 1.0, uniform=True)
    batch, _ = descend_at_random(psd, fixed)
    shift, free = np.ldexp(psd.rows[-1, -1] ** 2, psd.exponent), 140 - fixed
    pulls = fields[fixed:] + spins @ couplings[:fixed, fixed:]
    relaxed = -np.linalg.solve(couplings[fixed:, fixed:] + shift * np.eye(free), pulls.T).T
    expected = model.offset + energy + (relaxed * pulls).sum(axis=1) / 2 - shift * free / 2
    assert [psd.energy_at(batch.level, score) for score in batch.scores] == pytest.approx(expected)


@pytest.mark.parametrize("bound", ["base", "psd"])
def test_a_small_pool_never_certifies_a_wrong_state(bound):
    missed = 0
    for seed in range(25):
        model = random_bqm(12, seed, density=1.0)
        result, minimum = ss.solve(model, method="bnb", bound=bound, pool=1 + seed % 3), spectrum(model)[0]
        assert result.lower_bound <= minimum + 1e-12
        assert not result.certified or result.energy == pytest.approx(minimum)
        missed += result.energy > minimum + 1e-9
    assert missed


def test_bnb_returns_different_rows_and_keeps_a_better_start():
    problem = ss.generate("complete", 300, seed=1)
    result = ss.solve(problem, method="bnb", pool=64, num_reads=20)
    assert len(np.unique(result.states, axis=0)) == 20
    assert (result.certified, result.tolerance) == (False, None)
    better = ss.solve(problem, seed=1)
    assert result.lower_bound < better.energy < result.energy
    assert ss.solve(problem, method="bnb", pool=64, initial_states=better).energy == better.energy


def test_the_programme_has_the_models_minimum_and_a_feasible_start(cases):
    for case in cases(60, most=9):
        spins = np.random.default_rng(0).choice([-1, 1], case.model.size)
        programme = linearise(case.model, spins)
        assert (programme.matrix @ programme.start <= programme.sides).all()
        assert (programme.start <= programme.limits).all()
        energy = programme.energy(programme.costs @ programme.start)
        assert energy == pytest.approx(case.energies(spins)[0], abs=case.noise, rel=0)
        solved = scipy.optimize.milp(
            programme.costs,
            integrality=programme.integral,
            bounds=(0, programme.limits),
            constraints=(programme.matrix, -np.inf, programme.sides),
            options={"mip_rel_gap": 0},
        )
        assert programme.energy(solved.fun) == pytest.approx(case.spectrum[0], abs=1e6 * case.noise, rel=0)


def test_a_solvers_bound_above_a_known_state_is_not_used(monkeypatch):
    messages = [("solver", "HiGHS"), ("bound", 1e9), ("finished", True)]
    monkeypatch.setattr("spinscape.exact.milp.process.Worker.messages", lambda *_: iter(messages))
    model = random_bqm(12, 0, density=1.0)
    monkeypatch.setattr("spinscape.exact.milp.method.warm_start", lambda model, run: run.starting_states(model.size, 1))
    result = ss.solve(model, method="milp", seed=0)
    assert not result.certified
    assert result.lower_bound <= spectrum(model)[0] < result.energy
    assert "above a known state" in result.explanation[-1]


def test_the_community_edition_of_cplex_gives_way_to_highs():
    pytest.importorskip("cplex")
    assert ss.solve(ss.generate("chimera", 2, seed=1), method="milp").details["solver"] == "CPLEX"
    large = ss.generate("chimera", 8, seed=1)
    result = ss.solve(large, method="milp")
    assert result.certified
    if result.details["solver"] == "CPLEX":
        pytest.skip("this CPLEX has no size limit")
    with pytest.raises(ss.InputError, match="community edition"):
        ss.solve(large, method="milp", solver="cplex")


@pytest.mark.parametrize("seed", [1, 2])
def test_exact_certifies_the_papers_largest_chimera(seed):
    problem = ss.generate("chimera", 8, columns=16, seed=seed)
    result, linear = ss.solve(problem, method="exact"), ss.solve(problem, method="milp", solver="highs")
    assert (result.certified, linear.certified, result.energy) == (True, True, linear.energy)


def side_by_side(models):
    whole = dimod.BinaryQuadraticModel("SPIN")
    for index, model in enumerate(models):
        whole.update(model.relabel_variables({site: (index, site) for site in model.variables}, inplace=False))
    return whole


@pytest.mark.parametrize(("sizes", "method"), [((24, 25, 23, 5), "auto"), ((36, 20, 35, 4), "exact")])
def test_independent_parts_are_proven_one_by_one(sizes, method):
    models = [random_bqm(size, size, density=1.0) for size in sizes]
    seen = []
    result = ss.solve(side_by_side(models), method=method, time_limit=60, on_progress=seen.append)
    assert result.certified
    assert result.energy == pytest.approx(sum(ss.solve(model, method="bnb", backtrack=True).energy for model in models))
    assert all(progress.energy >= result.energy - 1e-9 for progress in seen)


def test_auto_proves_a_small_dense_problem_by_branching():
    problem = ss.generate("complete", 33, seed=1, couplings="gaussian")
    result = ss.solve(problem)
    assert result.certified
    assert "Branch and bound" in result.explanation[0]
    assert result.energy == ss.solve(problem, method="brute").energy


@pytest.mark.parametrize("couplings", ["gaussian", "pm1"])
@pytest.mark.parametrize("reads", [2, 77, 200])
def test_cheap_proofs_give_different_low_states(couplings, reads, new_run):
    model = ss.generate("lattice", 7, seed=1, couplings=couplings).model
    states = prove_cheaply(model, new_run(model, reads), 1.0).states
    scores = energies(model, states)
    assert len(np.unique(states.all_spins(), axis=0)) == reads
    assert scores[0] == pytest.approx(ss.solve(ss.Problem(model), method="tropical").energy)
    assert np.median(scores) < 0.85 * scores[0]


@pytest.mark.parametrize(("family", "size"), [("pegasus", 16), ("tile", 100), ("3r3x", 20_000), ("complete", 300)])
def test_a_hopeless_proof_is_given_up_without_a_pass_over_the_model(family, size, new_run, monkeypatch):
    for module, name in ((greedy_orders, "list_terms"), (greedy_orders, "greedy_order"), (elimination, "peel")):
        monkeypatch.delattr(module, name)
    model = ss.generate(family, size, seed=1).model.spin_form()
    assert prove_cheaply(model, new_run(model), 0.01) is None
