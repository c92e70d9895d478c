"""Presolve keeps the minimum, and no bound passes it."""

import dimod
import numpy as np
import pytest

import spinscape as ss
from helpers import DATA, known_instances, needs_data, random_bqm
from spinscape.energy import energies
from spinscape.exact.bounds.best import best_bound, termwise_bound
from spinscape.exact.bounds.relaxation import factorise
from spinscape.exact.presolve.components import split
from spinscape.exact.presolve.roof_duality import roof_dual
from spinscape.exact.presolve.rules import presolve
from spinscape.model import Couplings, Model
from spinscape.rounding import Rounding
from spinscape.states import States


def all_states(size):
    return States.from_spins((np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(np.int8))


@pytest.mark.parametrize("options", [{}, {"cubic": True}, {"roof": 1.0}, {"roof": 1.0, "cubic": True}], ids=str)
def test_every_state_lifts_at_its_energy_and_the_minimum_is_kept(options, cases):
    removed = 0
    for case in cases(140):
        core = presolve(case.model, least_share=0, **options)
        states = all_states(core.model.size)
        lifted = core.lift_states(states)
        own = energies(core.model, states) if core.model.size else np.array([core.model.offset])
        assert case.energies(lifted.all_spins()) == pytest.approx(own, abs=case.noise, rel=0)
        assert own.min() == pytest.approx(case.spectrum[0], abs=case.noise, rel=0)
        assert np.array_equal(core.lift(states.spins(0)), lifted.spins(0))
        assert np.array_equal(core.restrict(lifted).words, states.words)
        removed += core.removed
    assert removed > 400


def test_cubic_gadgets_are_taken_back():
    native = ss.generate("3r3x", 300, seed=1)
    core = presolve(native.to_quadratic().model.spin_form(), cubic=True)
    assert (core.model.size, len(core.model.terms), len(core.model.couplings)) == (300, 300, 0)
    assert energies(core.model, States.from_spins(native.planted_state))[0] == native.ground_energy


def test_a_model_with_little_to_remove_is_returned_as_it_is():
    model = ss.generate("pegasus", 6, seed=1).model.spin_form()
    assert presolve(model).model is model


def test_roof_duality_solves_a_ferromagnet_in_a_hidden_gauge():
    lattice = ss.generate("lattice", 20, seed=1).model
    first, second, _ = lattice.couplings.pairs()
    gauge = np.random.default_rng(0).choice([-1.0, 1.0], lattice.size)
    model = Model(np.zeros(lattice.size), Couplings.from_pairs(400, first, second, -gauge[first] * gauge[second]))
    core = presolve(model, roof=1.0)
    assert (core.model.size, core.model.offset) == (0, -len(first))


def test_parts_add_up_to_the_whole():
    rng = np.random.default_rng(0)
    groups = np.split(rng.permutation(75), [20, 45, 65, 70])
    polynomial = {tuple(group[k : k + 2 + k % 2]): rng.normal() for group in groups for k in range(len(group) - 1)}
    model = ss.Problem.from_dimod(dimod.BinaryPolynomial(polynomial, "SPIN")).model
    parts, states = split(model), States.random(10, 75, rng)
    assert [part.model.size for part in parts] == [10, 20, 20, 25]
    total = sum(energies(part.model, States(states.words[:, part.sites], 10)) for part in parts)
    assert total == pytest.approx(energies(model, states))


def test_no_bound_passes_the_minimum(cases, new_run):
    for case in cases(140):
        model, minimum, run = case.model, case.spectrum[0], new_run(case.model)
        assert termwise_bound(model) <= best_bound(model, run, 0.02) <= minimum
        if len(model.terms):
            continue
        for uniform in (False, True):
            factored = factorise(model, np.arange(model.size), run, 1.0, uniform)
            assert factored.bound - factored.error <= minimum + case.noise
        if len(model.couplings):
            assert roof_dual(model)[0] <= minimum + case.noise


def test_the_roof_dual_keeps_a_ground_state_among_ties():
    every = all_states(10)
    spins = every.all_spins()
    for seed in range(1, 1500, 3):
        model = ss.Problem.from_dimod(random_bqm(10, seed, density=0.25 if seed % 2 else 0.5, integer=True)).model
        (bound, known), scores = roof_dual(model), energies(model, every)
        assert scores[((spins == known) | (known == 0)).all(axis=1)].min() == scores.min() >= bound - 1e-9


def test_the_factor_gives_every_energy(cases, new_run):
    for case in cases(30, terms=False):
        order = np.random.default_rng(0).permutation(case.model.size)
        factored, spins = factorise(case.model, order, new_run(case.model), 1.0), all_states(len(order)).all_spins()
        squares = np.square(np.insert(spins[:, order], 0, 1, axis=1) @ factored.rows.T).sum(axis=1)
        assert not np.triu(factored.rows, 1).any()
        found = factored.bound + np.ldexp(squares / 2, factored.exponent)
        assert found == pytest.approx(case.energies(spins), abs=factored.error + case.noise, rel=0)


def test_the_relaxation_reaches_the_semidefinite_optimum_of_a_five_cycle(new_run):
    model = Model(np.zeros(5), Couplings.from_pairs(5, range(5), [1, 2, 3, 4, 0], np.ones(5)))
    bound = factorise(model, np.arange(5), new_run(model), 1.0).bound
    assert bound == pytest.approx(5 * np.cos(4 * np.pi / 5), rel=2e-3)
    assert Rounding.of(model).bound(bound) == pytest.approx(-3)


@needs_data
@pytest.mark.parametrize("name", ["gka1d", "gka5e", "be100", "bqp250", "g05_100", "t2g20", "P4_CBFM", "G14"])
def test_bounds_lie_a_little_below_published_optima(name, new_run):
    row = next(row for row in known_instances() if name in row["file"])
    problem = ss.load(DATA / row["file"], sense=row["sense"])
    model = problem.model.spin_form()
    bound, known = problem.objective.value(best_bound(model, new_run(model), 0.1)), float(row["value"])
    beyond = bound - known if row["sense"] == "max" else known - bound
    assert 0 <= beyond < 0.3 * abs(known)


@pytest.mark.parametrize(
    ("weights", "step"), [([6, -9, 3], 6), ([0.5, 0.75], 0.5), ([0.1, 0.2], 0), ([4] * 70 + [2], 4)]
)
def test_the_step_between_energies(weights, step):
    assert Rounding.of(Model(np.array(weights, float), Couplings.none(len(weights)))).step == step


def test_the_step_is_the_greatest_that_all_energies_keep(cases):
    rng, doubled = np.random.default_rng(0), 0
    models = [case.model for case in cases(70, terms=False) if case.kind in ("unit", "integer")]
    models += [ss.Problem.from_qubo(np.triu(rng.integers(-3, 4, (6, 6)))).model.spin_form() for _ in range(10)]
    models += [ss.generate("lattice", 3, seed=1, couplings="pm1").model]
    for model in models:
        spins = 2 * (np.arange(2**model.size)[:, None] >> np.arange(model.size) & 1) - 1
        rounding = Rounding.of(model)
        quarters = 4 * (ss.Problem(model).energies(spins) - rounding.anchor)
        assert not rounding.total or 4 * rounding.step == np.gcd.reduce(quarters.round().astype(int))
        doubled += rounding.step > 2 * rounding.grain
    assert 10 <= doubled < len(models)
