"""Merging, block spins and patches: each keeps energies exact and never loses."""

import itertools

import numpy as np
import pytest
import scipy.sparse.csgraph

import spinscape as ss
from helpers import random_bqm, random_polynomial
from spinscape.auto.block_spins import contract
from spinscape.auto.patches import Patchwork
from spinscape.energy import energies, energy
from spinscape.exact.excitations import combine
from spinscape.methods.local_minima import descend_exactly
from spinscape.methods.merging import Merger
from spinscape.states import States


def sparse_model(seed):
    makers = [
        lambda: random_bqm(30, seed, density=0.08),
        lambda: random_bqm(30, seed, density=0.08, fields=False),
        lambda: random_bqm(30, seed, "BINARY", density=0.08, integer=True),
        lambda: random_polynomial(30, seed, "SPIN", terms=15),
        lambda: random_polynomial(30, seed, "BINARY", terms=15),
    ]
    return ss.Problem.from_dimod(makers[seed % len(makers)]()).model.spin_form()


@pytest.mark.parametrize("seed", range(25))
def test_merging_never_loses_and_reports_its_gain(seed):
    model = sparse_model(seed)
    states = States.random(100, model.size, np.random.default_rng(seed))
    scores, merger = energies(model, states), Merger(model)
    for other in range(1, 20):
        child = states.spins(0)
        change = merger.absorb_state(child, states.spins(other))
        assert energy(model, child) == pytest.approx(scores[0] + change)
        assert scores[0] + change <= min(scores[0], scores[other]) + 1e-9
    assert energy(model, merger.fold(states.spins(0), states)) <= scores.min() + 1e-9


@pytest.mark.parametrize("seed", [0, 2, 5, 7, 10])
def test_a_merge_is_the_best_choice_of_clusters(seed):
    model = sparse_model(seed)
    first, second = States.random(2, model.size, np.random.default_rng(seed)).all_spins()
    differing = np.flatnonzero(first != second)
    count, cluster = scipy.sparse.csgraph.connected_components(model.couplings.matrix()[differing][:, differing])
    children = np.tile(first, (2**count, 1))
    children[:, differing] *= np.array(list(itertools.product([1, -1], repeat=count)), np.int8)[:, cluster]
    best = energies(model, States.from_spins(children)).min()
    assert energy(model, Merger(model).merge(first, second)) == pytest.approx(best)


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 6, 7])
def test_block_spins_keep_energies_and_hold_every_parent(seed):
    model, rng = sparse_model(seed), np.random.default_rng(seed)
    reference = rng.choice(np.int8([-1, 1]), model.size)
    flips = rng.random((2, model.size)) < 0.15
    differences = (flips[0] + 2 * flips[1]).astype(np.uint16)
    blocks = contract(model, reference, energy(model, reference), differences, largest=model.size)
    states = States.random(64, blocks.model.size, rng)
    lifted = np.array([blocks.lift(spins) for spins in states.all_spins()])
    np.testing.assert_allclose(energies(blocks.model, states), energies(model, States.from_spins(lifted)), atol=1e-9)
    for flipped in flips:
        block_spins = np.ones(blocks.model.size, np.int8)
        block_spins[blocks.block_of_site[flipped]] = -1
        np.testing.assert_array_equal(blocks.lift(block_spins), np.where(flipped, -reference, reference))


@pytest.mark.parametrize("problem", [("zephyr", 4), ("lattice", 30), ("chimera", 6)], ids=lambda problem: problem[0])
def test_patches_cover_a_model_and_keep_its_energies(problem):
    model = ss.generate(*problem, seed=1).model.spin_form()
    whole, rng, seen, fresh = Patchwork(model), np.random.default_rng(0), np.zeros(model.size, int), 0
    assert whole.energy == pytest.approx(energy(model, whole.spins))
    for patch in whole.patches(500):
        spins = rng.choice(np.int8([-1, 1]), len(patch.sites))
        assert energy(patch.model, spins) == pytest.approx(energy(model, whole.with_patch(patch, spins)))
        seen[patch.sites] += 1
        fresh += patch.fresh_nonzeros
    assert seen.min() == 1
    assert seen.max() > 1
    assert fresh == model.nonzeros


def test_a_merger_that_gains_nothing_costs_no_read():
    # Two states of a complete graph differ in one cluster, so their merger is one of them.
    dense, options = ss.generate("complete", 60, seed=1), {"num_sweeps": 1, "descend": False, "num_reads": 6, "seed": 1}
    plain, merged = (ss.solve(dense, method="sa", merge=merge, **options) for merge in (False, True))
    assert np.array_equal(merged.states, plain.states)


@pytest.mark.parametrize("seed", range(15))
def test_droplets_are_independent_and_combine_cheapest_first(seed):
    model = sparse_model(seed)
    states = descend_exactly(model, States.random(70, model.size, np.random.default_rng(seed)))
    best = ss.solve(ss.Problem(model), method="exact", num_reads=1).lanes.spins(0)
    droplets = Merger(model).droplets(best, states, np.arange(70), most=6)
    assert droplets
    costs = [droplet.cost for droplet in droplets]
    sums = sorted(sum(chosen) for size in range(7) for chosen in itertools.combinations(costs, size))
    np.testing.assert_allclose(energies(model, combine(best, droplets, 40)) - energy(model, best), sums[:40], atol=1e-9)
