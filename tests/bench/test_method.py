"""Gaps, references, times and time to solution, against enumeration and figures worked out by hand."""

import math

import dimod
import numpy as np
import pytest

import spinscape as ss
from bench.samplers import FailsAtSize, Scripted
from helpers import spectrum
from spinscape import bench
from spinscape.bench import IteratedReference, Solver, Sweep, cases


def one_instance(solvers, case=None, **settings):
    return bench.run(Sweep(case or cases("complete", 6), solvers, **{"instances": 1, "repeats": 1} | settings))


def levels(family="complete", size=6, seed=0):
    return spectrum(ss.generate(family, size, seed=seed).to_dimod())


def test_every_combination_runs_once_and_can_be_repeated_from_its_row():
    sweep = Sweep(cases("tile", [4, 6], p2=[0.2, 1]), [Solver("sa", num_sweeps=1, num_reads=1)], instances=2, seed=5)
    cells = bench.run(sweep).cells()
    assert len(cells) == len(cells.drop_duplicates(["size", "options", "instance", "repeat"])) == 2 * 2 * 2 * 3
    assert (set(cells.options), set(cells.instance)) == ({"p2=0.2", "p2=1"}, {5, 6})
    assert cells.groupby(["size", "options"]).seed.nunique().eq(6).all()
    for row in cells[cells.options == "p2=1"].itertuples():
        problem = ss.generate("tile", row.size, seed=row.instance, p2=1)
        energy = ss.solve(problem, method="sa", num_sweeps=1, num_reads=1, seed=row.seed).energy
        assert (row.energy, row.gap_kind) == (energy, "optimality")
        assert row.gap_percent == pytest.approx(100 * (energy - problem.ground_energy) / -problem.ground_energy)


def test_without_a_proof_the_gap_is_to_the_best_of_all_runs_and_is_named_so():
    summary = one_instance([Solver(Scripted(3), label="worse"), Solver(Scripted(1), label="better")]).summary()
    energies = levels()
    assert list(summary.solver) == ["worse", "better"]
    assert list(summary.gap_kind) == ["reference"] * 2
    assert list(summary.gap_percent) == pytest.approx([100 * (energies[3] - energies[1]) / -energies[1], 0])


@pytest.mark.parametrize(("reference", "kind"), [(Scripted(0), "reference"), ("brute", "optimality")])
def test_a_reference_run_sets_the_gap_but_is_no_competitor(reference, kind):
    (point,) = one_instance(Scripted(2), reference=reference).summary().itertuples()
    energies = levels()
    assert (point.gap_kind, point.gap_percent) == (kind, pytest.approx(100 * (1 - energies[2] / energies[0])))


def test_no_reference_is_run_where_the_optimum_is_planted():
    reference = Scripted()
    one_instance(Scripted(), cases("wishart", 6), reference=reference)
    assert reference.calls == []


@pytest.mark.parametrize(
    ("ranks", "rounds", "note"),
    [
        ((0,), 3, "Settled in round 3"),
        ((2, 2, 1), 5, "Settled in round 5"),
        ((1, 1, 3, 1), 6, "Settled in round 6"),
        ((1, 3), 7, "Did not settle in 7 rounds"),
    ],
)
def test_the_iterated_reference_grows_by_half_until_its_best_comes_three_times(ranks, rounds, note):
    sampler = Scripted(*ranks)
    cells = one_instance(Scripted(5), reference=IteratedReference(sampler, max_rounds=7)).cells()
    assert sampler.calls == [1000, 1500, 2250, 3375, 5063, 7595, 11393][:rounds]
    assert list(cells.reference_energy) == pytest.approx([levels()[min(ranks)]] * 2)
    assert cells.note[0].startswith(note)


@pytest.mark.parametrize("family", ["3r3x", "chain3", "max3sat"])
def test_the_papers_scale_is_that_of_the_reduced_model_without_its_constant(family):
    solver = Solver(Scripted(40), reduced=True)
    results = one_instance(solver, cases(family, 5), reference="brute")
    reduced = ss.generate(family, 5, seed=0).to_quadratic().to_dimod()
    with_constant = spectrum(reduced)
    reduced.offset = 0
    for scale, energies, variables in [("own", with_constant, 5), ("paper", spectrum(reduced), len(reduced))]:
        (point,) = results.summary(scale).itertuples()
        assert point.gap_percent == pytest.approx(100 * (energies[40] - energies[0]) / -energies[0])
        assert point.gap_percent > 0
        assert (point.scale, point.num_variables) == (scale, variables)


def test_solver_job_and_wall_time_nest_and_a_qpu_is_timed_by_its_access():
    class Annealer(Scripted):
        def sample(self, bqm, **options):
            sampleset = super().sample(bqm, **options)
            sampleset.info["timing"] = {"qpu_access_time": 25}
            return sampleset

    cells = one_instance(["sa", Annealer()]).cells().set_index("solver")
    assert ((cells.seconds > 0) & (cells.seconds < cells.job_seconds) & (cells.job_seconds < cells.wall_seconds)).all()
    assert cells.seconds["Annealer"] == 25e-6


def test_time_to_solution_is_the_median_over_instances():
    # Of four runs each, the three instances have four, two and no successes.
    sampler = Scripted(0, 0, 0, 0, 0, 1, 0, 1, 1)
    results = one_instance(sampler, instances=3, repeats=4, reference="brute")
    seconds = results.cells().query("role == 'solver'").groupby("instance").seconds.mean()
    (point,) = results.summary().itertuples()
    assert point.success == 0.5
    assert point.tts == pytest.approx(max(seconds[0], seconds[1] * math.log(0.01) / math.log(0.5)))
    assert point.tts_low < point.tts < point.tts_high
    (lenient,) = results.summary(within_percent=100).itertuples()
    assert (lenient.success, lenient.tts) == (1, pytest.approx(seconds.median()))


def test_error_bars_are_standard_deviations():
    (point,) = one_instance(Scripted(0, 1, 4), repeats=3).summary().itertuples()
    gaps = 100 * (1 - levels()[[0, 1, 4]] / levels()[0])
    assert (point.gap_percent, point.gap_std) == pytest.approx((gaps.mean(), np.std(gaps, ddof=1)))


@pytest.mark.parametrize("error", [RuntimeError("out of luck"), MemoryError(), SystemExit(3), OSError("\udcff")])
def test_a_failing_solver_costs_only_its_cell(error):
    results = one_instance([FailsAtSize(5, error), Scripted()], cases("complete", [4, 5, 6]))
    failed = results.cells().dropna(subset="error")
    assert list(zip(failed["size"], failed.solver, strict=True)) == [(5, "FailsAtSize")]
    assert failed.error.iloc[0].startswith(type(error).__name__)
    assert list(results.summary().runs) == [1, 1, 0, 1, 1, 1]


def test_an_instance_that_cannot_be_built_costs_only_its_cells():
    results = one_instance(Scripted(), cases("tile", 4, p1=0.9) + cases("complete", [4, 2 * 10**6]))
    assert list(results.summary().failed) == [0, 1, 1]
    assert "would need about" in results.to_csv(cells=True).decode()


def test_a_solver_may_suit_only_some_cases():
    picky = Solver(Scripted(), label="picky", only=lambda case: case.num_variables < 5)
    summary = one_instance([picky, Scripted()], cases("complete", [4, 5])).summary()
    assert list(summary.solver) == ["picky", "Scripted", "Scripted"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cases("tlie", 4), "Did you mean 'tile'"),
        (lambda: cases("tile", [4, 5]), "multiple of 2"),
        (lambda: cases("tile", 4, p2=[0.5, 2]), "p2 must be"),
        (lambda: Solver("sa", num_sweep=3), "Did you mean 'num_sweeps'"),
        (lambda: Solver("sa", num_sweeps=0), "num_sweeps must be"),
        (lambda: Solver("sa", seed=1), "sweep's seed"),
        (lambda: Solver(dimod.ExactSolver), "sampler instance"),
        (lambda: Solver("sa", label="a\nb"), "one line"),
        (lambda: IteratedReference(num_reads=5), "states="),
        (lambda: Sweep([], "sa"), "one Case or more"),
        (lambda: Sweep("tile", "sa"), "one Case or more"),
        (lambda: Sweep(cases("tile", 4), []), "at least one solver"),
        (lambda: Sweep(cases("tile", 4), ["sa", "sa"]), "Two solvers are labelled 'sa'"),
        (lambda: Sweep(cases("tile", 4), repeats=0), "repeats must be"),
        (lambda: Sweep(cases("tile", 4), time_limit=-1), "time_limit must be"),
        (lambda: Sweep(cases("tile", 4), scale="papr"), "Did you mean 'paper'"),
        (lambda: bench.preset("plantd"), "Did you mean 'planted'"),
        (lambda: bench.run("planted"), "Expected a Sweep"),
        (lambda: one_instance(Scripted()).summary(within_percent=math.nan), "within_percent must be"),
    ],
)
def test_a_bad_plan_is_refused_before_anything_runs(make, message):
    with pytest.raises(ss.InputError, match=message):
        make()
