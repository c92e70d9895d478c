"""What holds for every family: seeds, well-formed arrays, options and memory."""

import json
import re
import tracemalloc

import numpy as np
import pytest

import spinscape as ss
from spinscape import memory
from spinscape.families import layout

every_family = pytest.mark.parametrize("key", list(ss.FAMILIES))
WITHOUT_LAYOUT = ("complete", "wishart", "3r3x", "maxcut", "partition", "portfolio", "maxsat", "knapsack", "assignment")


def arrays_of(problem):
    model, rows = problem.polynomial, [problem.model.rows.matrix.toarray()] if problem.is_constrained else []
    return model.linear, *model.couplings.arrays, *model.terms.arrays[:3], *rows


def same(one, other):
    return all(map(np.array_equal, arrays_of(one), arrays_of(other)))


@every_family
def test_the_origin_repeats_an_instance_and_another_seed_does_not(key):
    problem = ss.generate(key, 8)
    origin = json.loads(json.dumps(problem.origin))
    assert same(problem, ss.generate(origin["family"], origin["size"], origin["seed"], **origin["options"]))
    has_no_disorder = key in ("ferromagnet", "antiferromagnet")
    assert same(ss.generate(key, 8, seed=1), ss.generate(key, 8, seed=2)) == has_no_disorder


@every_family
@pytest.mark.parametrize("which", ["smallest_size", "default_size"])
def test_instances_are_well_formed(key, which):
    options = {"literals": 1} if key == "maxsat" and which == "smallest_size" else {}
    family = ss.FAMILIES[key].configure(**options)
    size = getattr(family, which)
    problem = ss.generate(key, size, seed=1, **options)
    matrix = problem.polynomial.couplings.matrix()
    assert matrix.has_canonical_format
    assert (matrix != matrix.T).nnz == 0
    assert not matrix.diagonal().any()
    variables, couplings = family.counts(size)
    assert problem.num_variables == variables
    in_rows = problem.model.nonzeros - problem.polynomial.nonzeros
    assert problem.num_couplings + problem.num_higher_order_terms + in_rows <= couplings
    for form in [problem] if problem.is_constrained else [problem, problem.to_quadratic()]:
        points = layout(form)
        assert (points is None) == (key in WITHOUT_LAYOUT)
        assert points is None or len(np.unique(points, axis=0)) == form.num_variables


@every_family
def test_every_option_has_help(key):
    assert all(option.doc for option in ss.FAMILIES[key].declared().values())


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("pegassus", 4), {}, "Did you mean 'pegasus'"),
        ((None, 4), {}, "Unknown family"),
        (("pegasus", 1), {}, "at least 2, not 1"),
        (("pegasus", 2.5), {}, "whole number"),
        (("pegasus", "4"), {}, "whole number"),
        (("zephyr", True), {}, "whole number"),
        (("pegasus", float("nan")), {}, "whole number"),
        (("pegasus", 4), {"seed": -1}, "seed must be"),
        (("pegasus", 4), {"defect": 0.1}, "Did you mean 'defects'"),
        (("pegasus", 4), {"defects": 1}, "below 1"),
        (("pegasus", 4), {"couplings": "normal"}, "one of 'qubo'"),
        (("chimera", 4), {"columns": 0}, "at least 1"),
        (("lattice", 4), {"dimension": 4}, "at most 3"),
        (("tile", 5), {}, "multiple of 2"),
        (("tile", 4), {"p1": 0.5}, "p1 + p2 + p3 must be at most 1"),
        (("wishart", 10), {"alpha": 0}, "above 0"),
        (("wishart", 10), {"alpha": float("nan")}, "finite"),
        (("portfolio", 4), {"choose": 5}, "Cannot choose 5 of 4"),
        (("maxsat", 2), {}, "at least as many variables"),
        (("zephyr", 10**5), {}, "more than 2,147,483,647 variables"),
        (("maxcut", 10**400), {}, "more than 2,147,483,647 variables"),
    ],
)
def test_bad_options_name_their_cause(arguments, options, message):
    with pytest.raises(ss.InputError, match=re.escape(message)):
        ss.generate(*arguments, **options)


def test_numpy_numbers_and_capitals_are_taken():
    assert same(ss.generate("Tile", np.int32(6), np.int64(1), p2=np.float64(0.5)), ss.generate("tile", 6.0, 1, p2=0.5))


def peak_of(key, size, **options):
    ss.generate(key, 8, **options)
    tracemalloc.start()
    try:
        problem = ss.generate(key, size, seed=1, **options)
        return problem, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


PAPERS = [
    ("zephyr", 60, {}),
    ("zephyr", 60, {"defects": 0.02}),
    ("pegasus", 80, {}),
    ("chimera", 100, {}),
    ("lattice", 300, {}),
    ("lattice", 40, {"dimension": 3}),
    ("complete", 1000, {}),
    ("tile", 300, {}),
    ("wishart", 1000, {"alpha": 1}),
    ("3r3x", 50_000, {}),
    ("chain3", 200_000, {}),
    ("max3sat", 200_000, {}),
]
APPLIED = [
    ("maxcut", 20_000, {}),
    ("maxcut", 2000, {"degree": 41}),
    ("colouring", 3000, {}),
    ("tsp", 30, {}),
    ("partition", 500, {}),
    ("portfolio", 500, {}),
    ("maxsat", 3000, {}),
    ("maxsat", 500, {"literals": 6}),
    ("knapsack", 20_000, {}),
    ("knapsack", 2000, {"limits": 30}),
    ("assignment", 150, {}),
    ("independent_set", 3000, {}),
    ("bisection", 3000, {}),
]
MAGNETS = [("ferromagnet", 200, {}), ("antiferromagnet", 200, {"lattice": "triangular"})]


@pytest.mark.parametrize(("key", "size", "options"), PAPERS)
def test_the_papers_families_are_lean(key, size, options):
    problem, peak = peak_of(key, size, **options)
    a_coupling = 17 if problem.model.couplings.weights.dtype == np.float32 else 32
    assert peak <= a_coupling * problem.num_couplings + 17 * problem.num_higher_order_terms + 70 * problem.num_variables


@pytest.mark.parametrize(("key", "size", "options"), PAPERS + APPLIED + MAGNETS)
def test_the_estimate_covers_the_peak(key, size, options):
    assert 0.3 < peak_of(key, size, **options)[1] / ss.FAMILIES[key].configure(**options).peak_bytes(size) < 1.02


def test_the_largest_sizes_of_the_paper_are_expected_to_fit_in_22_gib():
    for key, size in [("zephyr", 1750), ("chain3", 5 * 10**7), ("max3sat", 5 * 10**7)]:
        assert ss.FAMILIES[key]().peak_bytes(size) < 22 * 2**30


@every_family
def test_a_size_that_cannot_fit_is_refused_before_it_is_built(key, monkeypatch):
    family = ss.FAMILIES[key]()
    size = next(2**power for power in range(2, 31) if family.peak_bytes(2**power) > 2**30)
    monkeypatch.setattr(memory, "available_memory", lambda: 2**29)
    monkeypatch.setattr(type(family), "build", lambda *_: pytest.fail("it was built"))
    with pytest.raises(ss.InputError, match=r"would need about [\d.]+ GiB, but 512.0 MiB is free"):
        ss.generate(key, size)
