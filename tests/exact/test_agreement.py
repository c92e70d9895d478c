"""The exact methods against enumeration in NumPy, dimod's ExactSolver, each other and published optima."""

import dimod
import numpy as np
import pytest

import spinscape as ss
from helpers import DATA, known_instances, needs_data, random_bqm, random_polynomial, spectrum

PROVERS = {
    "brute": {"method": "brute"},
    "tropical": {"method": "tropical"},
    "psd": {"method": "bnb"},
    "uniform": {"method": "bnb", "shift": "uniform", "pool": 1 << 16},
    "base": {"method": "bnb", "bound": "base", "pool": 1 << 20},
    "backtrack": {"method": "bnb", "pool": 3, "backtrack": True},
    "exact": {"method": "exact"},
    "auto": {},
}
HIGHS = {"method": "milp", "solver": "highs"}


def check(case, options):
    result = ss.solve(case.problem, seed=0, **options)
    assert result.certified
    assert result.energy == pytest.approx(case.spectrum[0], abs=case.noise, rel=0)
    assert result.lower_bound <= result.energy
    assert 0 <= result.tolerance <= 1e-6 * case.model.largest_weight + case.noise + 1e-20


@pytest.mark.parametrize("name", PROVERS)
def test_certifies_the_minimum_of_awkward_models(name, cases):
    for case in cases(70, most=10):
        check(case, PROVERS[name])


@pytest.mark.parametrize("solver", ["highs", "cplex"])
def test_milp_finds_the_minimum_without_help_from_the_warm_start(solver, cases, monkeypatch):
    if solver == "cplex":
        pytest.importorskip("cplex")
    monkeypatch.setattr("spinscape.exact.milp.method.warm_start", lambda model, run: run.starting_states(model.size, 1))
    monkeypatch.setattr("spinscape.exact.milp.method.best_bound", lambda *_: -np.inf)
    for case in cases(7):
        check(case, {"method": "milp", "solver": solver})


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("options", [*PROVERS.values(), HIGHS], ids=[*PROVERS, "milp"])
def test_agrees_with_dimod(options, vartype):
    for model in (random_bqm(11, 1, vartype), random_polynomial(8, 2, vartype, terms=8)):
        result = ss.solve(model, **options)
        assert result.certified
        assert result.energy == pytest.approx(spectrum(model)[0], abs=1e-10)


@pytest.mark.parametrize("name", PROVERS)
@pytest.mark.parametrize(("size", "field"), [(0, 0), (1, 0), (1, 2), (25, 0), (25, -1)])
def test_trivial_models(name, size, field):
    model = dimod.BinaryQuadraticModel(dict.fromkeys(range(size), field), {}, 1.5, "SPIN")
    result = ss.solve(model, **PROVERS[name])
    assert (result.certified, result.energy) == (True, 1.5 - size * abs(field))


@pytest.mark.parametrize(
    ("family", "size", "options"),
    [("chimera", 2, {"couplings": "gaussian"}), ("complete", 22, {}), ("lattice", 5, {}), ("chain3", 24, {})],
)
def test_all_four_agree_beyond_dimods_reach(family, size, options):
    problem = ss.generate(family, size, seed=3, **options)
    results = [ss.solve(problem, **PROVERS[name]) for name in ("brute", "tropical", "exact")]
    results += [ss.solve(problem, method="bnb", backtrack=True), ss.solve(problem, **HIGHS)]
    assert all(result.certified for result in results)
    assert np.ptp([result.energy for result in results]) < 1e-9
    assert results[0].details["degeneracy"] == results[1].details["degeneracy"]


@pytest.mark.parametrize(("family", "size"), [("tile", 12), ("3r3x", 50), ("wishart", 36), ("max3sat", 3000)])
def test_exact_certifies_planted_energies(family, size):
    problem = ss.generate(family, size, seed=5)
    result = ss.solve(problem, method="exact")
    assert result.certified
    assert result.energy == pytest.approx(problem.ground_energy, rel=1e-9)


@needs_data
@pytest.mark.parametrize("name", ["gka1a", "gka2a", "gka3a", "gka3b", "gka1c", "gka2c", "gka5c", "bqp50-1", "hubo1_"])
def test_exact_certifies_published_optima(name):
    row = next(row for row in known_instances() if name in row["file"])
    result = ss.solve(ss.load(DATA / row["file"], sense=row["sense"]), method="exact")
    assert (result.certified, result.value) == (True, float(row["value"]))
    assert result.tolerance < 1e-6


@pytest.mark.parametrize("name", ["brute", "tropical", "psd", "base", "exact"])
def test_the_states_do_not_depend_on_the_threads(name):
    problem = ss.generate("complete", 21, seed=1, couplings="pm1")
    options = PROVERS[name] | ({"pool": 1 << 17} if name == "base" else {})
    one, three = (ss.solve(problem, seed=1, num_reads=5, threads=threads, **options) for threads in (1, 3))
    assert np.array_equal(one.states, three.states)
