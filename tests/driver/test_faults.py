"""Faults that users of other solvers report, tried on every method."""

from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import dimod
import numpy as np
import pytest

import spinscape as ss
from helpers import random_bqm, random_polynomial, spectrum

SOLVERS = {name: {"method": name} for name in ss.METHODS} | {
    "auto search": {"prove": False, "presolve": False},
    "auto anneal": {"prove": False, "presolve": False, "strategy": "anneal"},
    "auto dense": {"prove": False, "presolve": False, "strategy": "dense"},
    **{f"sb {variant}": {"method": "sb", "variant": variant} for variant in ("adiabatic", "ballistic", "discrete")},
}
every_solver = pytest.mark.parametrize("solver", SOLVERS.values(), ids=SOLVERS)


def solve(model, solver, **options):
    return ss.solve(model, seed=1, **solver, **options)


def assert_rows_are_right(model, result):
    sampleset = result.sampleset
    np.testing.assert_allclose(model.energies(sampleset), sampleset.record.energy, rtol=1e-12, atol=1e-300)
    assert sampleset.record.num_occurrences.sum() == result.num_reads
    assert model.energy(dict(result.sample)) == pytest.approx(result.energy, rel=1e-12, abs=0)
    assert result.energy == sampleset.record.energy.min()


@every_solver
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_degenerate_models(solver, vartype):
    models = [
        dimod.BQM({}, {}, 2.5, vartype),
        dimod.BQM({"a": 3.0}, {}, 0, vartype),
        dimod.BQM({"a": 0.0}, {}, 1, vartype),
        dimod.BQM(dict.fromkeys(range(5), 0.0), {(0, 1): 0.0, (2, 3): 0.0}, -1, vartype),
        dimod.BQM({0: 1.0, 1: -2.0, 2: 0.5, 3: 0.0}, {}, 0, vartype),
        dimod.BQM({2: 0.0}, {(0, 1): -1.0}, 0, vartype),
    ]
    for model in models:
        result = solve(model, solver, num_reads=3)
        assert result.energy == (spectrum(model)[0] if model.num_variables else 2.5)
        assert result.num_reads == 3
        assert set(result.sample) == set(model.variables)


@every_solver
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("scale", [1e-200, 1e-30, 1e-9, 1e12, 1e40, 1e200])
def test_tiny_and_huge_coefficients(solver, scale):
    model = random_bqm(8, seed=3)
    model.scale(scale)
    result = solve(model, solver)
    assert result.energy == pytest.approx(spectrum(model)[0], rel=1e-9, abs=0)
    assert_rows_are_right(model, result)


@every_solver
def test_a_weak_part_is_solved_beside_a_strong_one(solver):
    model = random_bqm(5, seed=4)
    best = spectrum(model)[0]
    model.add_quadratic("strong", "stronger", -1e9)
    result = solve(model, solver)
    assert result.energy + 1e9 == pytest.approx(best, abs=1e-5)


@every_solver
def test_coefficients_that_are_not_floats(solver):
    biases = {0: Fraction(1, 3), 1: Decimal("-0.25"), 2: np.int8(100), 3: True}
    couplings = {(0, 1): np.float16(1.5), (1, 2): np.int8(-128), (2, 3): 7, (0, 3): np.uint8(200)}
    plain = dimod.BQM.from_ising(*({key: float(value) for key, value in part.items()} for part in (biases, couplings)))
    assert ss.solve(biases, couplings, seed=1, **solver).energy == pytest.approx(spectrum(plain)[0], rel=1e-12)


@every_solver
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_any_hashable_label_keeps_its_value(solver, vartype):
    labels = [(0, 1), "b", np.int64(7), 3, ("x", (1, 2)), np.str_("c"), frozenset({1}), -1, 2.5]
    model = random_bqm(len(labels), seed=5, vartype=vartype).relabel_variables(dict(enumerate(labels)), inplace=False)
    result = solve(model, solver, num_reads=70)
    assert result.energy == pytest.approx(spectrum(model)[0])
    assert_rows_are_right(model, result)


@every_solver
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_polynomials_are_answered_in_their_own_variables(solver, vartype):
    model = random_polynomial(7, seed=6, vartype=vartype, degree=5, terms=6)
    result = solve(model, solver)
    assert set(result.sample) == model.variables
    assert_rows_are_right(model, result)
    assert ss.analysis.flip_costs(result.problem, result.sample).min() >= -1e-9
    # The reduction's penalties draw every ballistic replica into one valley, which need not be the lowest.
    if result.settings.get("variant") != "ballistic":
        assert result.energy == pytest.approx(spectrum(model)[0])


@every_solver
def test_a_seed_repeats_on_any_number_of_threads(solver):
    model = random_bqm(22, seed=7)
    first, second = (solve(model, solver, threads=threads, num_reads=130) for threads in (1, 3))
    np.testing.assert_array_equal(first.states, second.states)


@every_solver
@pytest.mark.parametrize("penalty", [30.0, 1e6])
def test_heavily_penalised_one_hot_constraints_hold(solver, penalty):
    rng = np.random.default_rng(8)
    groups = [[(group, choice) for choice in range(4)] for group in range(4)]
    model = dimod.BQM({label: -rng.random() for group in groups for label in group}, {}, 0, "BINARY")
    for group, following in pairwise(groups):
        model.add_quadratic_from((first, second, rng.normal()) for first in group for second in following)
    for group in groups:
        model.add_linear_equality_constraint([(label, 1) for label in group], penalty, -1)
    sample = solve(model, solver).sample
    assert [sum(sample[label] for label in group) for group in groups] == [1] * 4


@pytest.mark.parametrize("bad", [float("nan"), float("inf"), -float("inf")])
def test_coefficients_must_be_finite(bad):
    models = [
        dimod.BQM({0: bad}, {}, 0, "SPIN"),
        dimod.BQM({}, {(0, 1): bad}, 0, "BINARY"),
        dimod.BQM({0: 1}, {}, bad, "SPIN"),
        dimod.BinaryPolynomial({(0, 1, 2): bad}, "SPIN"),
    ]
    for model in models:
        with pytest.raises(ss.InputError, match="NaN or infinite"):
            ss.solve(model)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"num_sweep": 10, "method": "sa"}, "num_sweeps"),
        ({"timelimit": 1}, "time_limit"),
        ({"method": "taboo"}, "tabu"),
        ({"effort": "thorogh"}, "'thorough'"),
        ({"time_limit": 0}, "time_limit must be a number, above 0"),
        ({"time_limit": float("nan")}, "time_limit must be a finite number"),
        ({"num_reads": 2.5}, "num_reads must be a whole number"),
        ({"seed": -1}, "seed must be a whole number, at least 0"),
        ({"method": "sa", "hot": 1, "cold": 2}, "must not be above hot"),
        ({"backend": "gpu0"}, "backend"),
        ({"initial_states": [[1, 1]]}, "needs 4 values"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.solve(random_bqm(4, seed=0), **options)
