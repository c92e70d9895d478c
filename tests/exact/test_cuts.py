"""The bounds that tighten by cuts, and the proofs built on them, against enumeration and published optima."""

import itertools
import math
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import spinscape as ss
from helpers import DATA, known_instances, needs_data
from spinscape.auto import tuning
from spinscape.auto.proofs import routes
from spinscape.auto.proofs.cutting import prove_by_cutting
from spinscape.backends.cpu.backend import CpuBackend
from spinscape.exact import branch_and_cut
from spinscape.exact.bounds import cycles
from spinscape.exact.bounds.best import best_bound
from spinscape.exact.bounds.cycles import CycleRelaxation
from spinscape.exact.bounds.edges import Edges, Merging
from spinscape.exact.bounds.semidefinite import SemidefiniteRelaxation
from spinscape.exact.branch_and_cut import BranchAndCut
from spinscape.exact.costs import Work
from spinscape.kernels.threads import Threads
from spinscape.model import Couplings, Model
from spinscape.rounding import Rounding

each_relaxation = pytest.mark.parametrize("kind", [CycleRelaxation, SemidefiniteRelaxation])
WEIGHTS = {
    "gaussian": lambda rng, count: rng.normal(size=count),
    "unit": lambda rng, count: rng.choice([-1.0, 1.0], count),
    "repelling": lambda rng, count: rng.integers(5, 8, count) / 10,
    "far apart": lambda rng, count: rng.normal(size=count) * 10.0 ** rng.integers(-2, 3, count),
}


def every_state(size):
    return (2 * (np.arange(2**size)[:, None] >> np.arange(size) & 1) - 1).astype(np.int8)


def frustrated(seed, size=17):
    """Dense enough that neither relaxation always closes at the root, with its minimum by enumeration."""
    rng, draw = np.random.default_rng(seed), list(WEIGHTS.values())[seed % len(WEIGHTS)]
    first, second = np.nonzero(np.triu(rng.random((size, size)) < 0.85, 1))
    fields = draw(rng, size) * (seed % 3 > 0)
    model = Model(fields, Couplings.from_pairs(size, first, second, draw(rng, len(first))), offset=seed)
    return model, ss.solve(ss.Problem(model), method="brute").energy


def tightened(relaxation, run, rounds):
    for _ in itertools.islice(relaxation.rounds(run, Work(math.inf)), rounds):
        pass
    return relaxation


@each_relaxation
def test_no_round_passes_the_minimum(kind, cases, new_run):
    for case in cases(105, terms=False):
        relaxation = tightened(kind(Edges.of(case.model)), new_run(case.model), 16)
        assert Rounding.of(case.model).bound(relaxation.bound) <= case.spectrum[0]


@each_relaxation
def test_a_round_that_is_stopped_midway_leaves_a_valid_bound(kind, cases, new_run, stop_after):
    for looks, case in enumerate(cases(42, terms=False)):
        relaxation = tightened(kind(Edges.of(case.model)), new_run(case.model, stop=stop_after(3 * looks)), 50)
        assert Rounding.of(case.model).bound(relaxation.bound) <= case.spectrum[0]


def test_cycles_are_exact_on_a_planar_glass_whose_faces_are_long(new_run):
    # Cycle inequalities describe the cuts of a planar graph exactly (Barahona and Mahjoub). This one is a honeycomb.
    sites, rng = np.arange(144).reshape(12, 12), np.random.default_rng(0)
    rungs = np.indices((11, 12)).sum(axis=0) % 2 == 0
    first, second = np.r_[sites[:, :-1].ravel(), sites[:-1][rungs]], np.r_[sites[:, 1:].ravel(), sites[1:][rungs]]
    model = Model(np.zeros(144), Couplings.from_pairs(144, first, second, rng.normal(size=len(first))))
    bound = tightened(CycleRelaxation(Edges.of(model)), new_run(model), 80).bound
    assert bound == pytest.approx(ss.solve(ss.Problem(model), method="tropical").energy, rel=1e-6)


def test_merging_sites_keeps_every_energy(cases):
    for seed, case in enumerate(cases(40, most=9, terms=False)):
        edges, rng = Edges.of(case.model), np.random.default_rng(seed)
        (first, second), products = rng.integers(edges.size, size=(2, 4)), rng.choice([-1, 1], 4)
        merging, states = Merging.of(edges.size, first, second, products), every_state(case.model.size)
        ghosted = np.insert(states, 0, 1, axis=1)
        keeping = states[(ghosted[:, first] * ghosted[:, second] == products).all(axis=1)]
        assert merging.consistent == bool(len(keeping))
        if merging.consistent and merging.size > 1:
            smaller = every_state(merging.size - 1)
            lifted = [merging.lift(np.insert(spins, 0, 1)) for spins in smaller]
            assert sorted(map(tuple, lifted)) == sorted(map(tuple, keeping))
            merged = ss.Problem(edges.merged(merging)[0].model())
            assert list(map(merged.energy, smaller)) == pytest.approx(case.energies(lifted), abs=case.noise, rel=0)


def test_reduced_costs_fix_only_what_all_low_states_share(cases, new_run):
    fixed = 0
    for seed, case in enumerate(cases(70, terms=False)):
        relaxation = tightened(CycleRelaxation(Edges.of(case.model)), new_run(case.model), 1 + seed % 9)
        level, states = case.spectrum[min(seed % 6, len(case.spectrum) - 1)], every_state(case.model.size)
        if merging := relaxation.implied(level + 3 * Rounding.of(case.model).slack):
            low = np.insert(states[case.energies(states) <= level], 0, 1, axis=1)
            assert (low == merging.signs * low[:, merging.representatives[merging.sites]]).all()
            fixed += relaxation.edges.size - merging.size
    assert fixed > 100


@each_relaxation
@pytest.mark.parametrize("memory", [0, 1 << 30], ids=["depth first", "lowest first"])
def test_branching_finds_and_proves_the_minimum_from_a_poor_state(kind, memory, new_run, monkeypatch):
    # Nodes give up at once and only leaves yield states, so that the tree has to do the work.
    monkeypatch.setattr(branch_and_cut, "_MOST_BYTES", memory)
    monkeypatch.setattr(kind, "gain", lambda *_: 0.0)
    rounding = BranchAndCut._round
    monkeypatch.setattr(BranchAndCut, "_round", lambda self, r, lineage: len(r.edges) or rounding(self, r, lineage))
    for seed in range(8):
        (model, minimum), bounds = frustrated(seed, 9), []
        search = BranchAndCut(
            model, kind(Edges.of(model)), np.ones(9, np.int8), new_run(model), Work(math.inf), bounds.append
        )
        search.branch()
        outcome = search.outcome()
        assert ss.Problem(model).energy(search.spins) == pytest.approx(minimum, abs=1e-10)
        assert max(bounds) <= outcome.lower_bound <= minimum
        assert outcome.tolerance < 1e-7


@each_relaxation
def test_a_tree_that_is_cut_short_claims_only_what_holds(kind, new_run):
    proven = []
    for seed in range(12):
        (model, minimum), bounds = frustrated(seed), []
        work = Work(0.002 * 3 ** (seed % 5))
        search = BranchAndCut(model, kind(Edges.of(model)), np.ones(17, np.int8), new_run(model), work, bounds.append)
        search.tighten_root()
        search.branch()
        outcome = search.outcome()
        assert max(*bounds, outcome.lower_bound) <= minimum
        proven.append(outcome.tolerance is not None)
        if proven[-1]:
            assert ss.Problem(model).energy(search.spins) <= minimum + outcome.tolerance
    assert 0 < sum(proven) < len(proven)


def test_cutting_proves_awkward_models(cases, new_run):
    for case in cases(70, terms=False):
        model, bounds = case.model, []
        start = np.ones(model.size, np.int8)
        outcome = prove_by_cutting(model, start, new_run(model), Work(math.inf), bounds.append, persist=True)
        assert case.energies(outcome.states.spins(0))[0] == pytest.approx(case.spectrum[0], abs=case.noise, rel=0)
        assert max(*bounds, outcome.lower_bound) <= case.spectrum[0]
        assert outcome.tolerance <= 1e-8 * model.largest_weight + case.noise + 1e-20


@each_relaxation
def test_the_nodes_that_hold_the_minimum_rise_to_it_and_no_further(kind, new_run):
    problem = ss.generate("complete", 45, seed=3)
    known, model = ss.solve(problem, method="bnb", backtrack=True), problem.model
    run, rounding, spins = new_run(model), Rounding.of(model), np.insert(known.state(), 0, 1)
    relaxation = tightened(kind(Edges.of(model)), run, 8)
    while relaxation.edges.size > (25 if kind is SemidefiniteRelaxation else 6):
        first, second = np.array(relaxation.branching_pair())[:, None]
        merging = Merging.of(len(spins), first, second, spins[first] * spins[second])
        relaxation, spins = tightened(relaxation.merged(merging), run, 3), spins[merging.representatives]
    assert known.certified
    assert known.energy - 1e-3 < rounding.bound(relaxation.bound) <= known.energy


def across_scales(seed):
    """Huge weights with small ones on or beside them, anywhere in the range of floats, under any offset."""
    rng = np.random.default_rng(seed)
    size, scale = int(rng.integers(6, 10)), rng.choice([1, 1, 1e-310, 1e-9, 1e9, 1e290])
    first, second = np.nonzero(np.triu(rng.random((size, size)) < 0.8, 1))
    normal = rng.normal(size=size + len(first))
    spread = [
        normal * 10.0 ** rng.integers(-9, 9, len(normal)),
        np.sign(normal) * 1e9 + rng.integers(-3, 4, len(normal)),
        np.sign(normal) * 1e6 + rng.normal(size=len(normal)),
        np.where(rng.random(len(normal)) < 0.2, 1e12 * np.sign(normal), normal),
        np.round(3 * normal) * 2.0 ** rng.integers(40, size=len(normal)),
    ]
    weights, offset = scale * spread[seed % len(spread)], scale * rng.choice([0, 1e8, 1e15]) * rng.normal()
    return Model(weights[:size] * (seed % 2), Couplings.from_pairs(size, first, second, weights[size:]), offset=offset)


def exact_energies(model, states):
    first, second, weights = model.couplings.pairs()
    coefficients = [Fraction(float(weight)) for weight in (model.offset, *model.linear, *weights)]
    unit = max(coefficient.denominator for coefficient in coefficients)
    signs = np.c_[np.ones(len(states), int), states, states[:, first] * states[:, second]].astype(object)
    return signs @ np.array([int(coefficient * unit) for coefficient in coefficients], object), Fraction(1, unit)


@each_relaxation
def test_bounds_and_proofs_hold_in_exact_fractions_across_scales(kind, new_run, stop_after):
    proofs = 0
    for seed in range(20):
        model, bounds = across_scales(seed), []
        run, start = new_run(model, stop=stop_after(10**6 if seed % 4 == 1 else 3 * seed)), np.ones(model.size, np.int8)
        search = BranchAndCut(model, kind(Edges.of(model)), start, run, Work(1.0), bounds.append)
        if seed % 3:
            search.tighten_root()
        search.branch()
        outcome = search.outcome()
        energies, unit = exact_energies(model, np.r_[[search.spins], every_state(model.size)])
        assert Fraction(max([*bounds, outcome.lower_bound])) <= unit * energies.min(), seed
        if outcome.tolerance is not None:
            assert unit * (energies[0] - energies.min()) <= Fraction(outcome.tolerance), seed
            proofs += 1
    assert 4 <= proofs < 20


def test_the_bound_on_a_chip_follows_from_its_cuts_in_exact_fractions(new_run, monkeypatch):
    # Too large to enumerate, so the proof is checked: each cut is a closed walk with an odd number of minus signs.
    monkeypatch.setattr(cycles, "_REGION_EDGES", 1000)
    model = ss.generate("pegasus", 6, seed=1).model
    relaxation = tightened(CycleRelaxation(Edges.of(model)), new_run(model), 25)
    edges, cuts = relaxation.edges, relaxation._cuts
    reduced, total = list(map(Fraction, edges.weights)), Fraction(0)
    for literals, multiplier in zip(np.split(cuts.literals, cuts.starts[1:-1]), cuts.multipliers, strict=True):
        ends = np.sort(np.r_[edges.first[literals >> 1], edges.second[literals >> 1]])
        assert (ends[::2] == ends[1::2]).all()
        assert (literals & 1).sum() % 2 == 1
        assert multiplier >= 0
        total -= Fraction(multiplier) * (len(literals) - 2)
        for literal in literals.tolist():
            reduced[literal >> 1] += Fraction(multiplier) * (1 - 2 * (literal & 1))
    proven = Fraction(model.offset) + (total - sum(map(abs, reduced))) * Fraction(2) ** edges.exponent
    assert cuts.lengths.max() > 6
    assert proven - Fraction(1, 10**6) < Fraction(relaxation._reduced_bound) <= proven


@pytest.mark.parametrize("room", [True, False])
def test_a_contraction_confirms_a_state_without_tracing_one(room, new_run, monkeypatch):
    problem = ss.generate("tile", 8, seed=1)
    model, run = problem.model, new_run(problem.model)
    route, lowest = routes.cheapest_route(model, run, 10, 1), ss.solve(problem, method="tropical").state()
    monkeypatch.setattr(tuning, "MOST_BYTES_TO_TRACE", 0)
    monkeypatch.setattr(routes, "fits_in_memory", lambda _: room)
    assert route.confirm(model, lowest, run).tolerance < 1e-9
    mended = route.confirm(model, np.resize(np.int8([1, 1, -1]), model.size), run)
    assert (mended.tolerance is not None) == (problem.energy(mended.states.spins(0)) == problem.ground_energy) == room
    assert room or problem.ground_energy - 1e-9 < mended.lower_bound <= problem.ground_energy


def test_what_reduced_costs_leave_is_solved_by_parts(new_run):
    # Cycles decide the strong lattice, and cannot close the weak cliques beside it.
    lattice = ss.generate("lattice", 10, seed=1).model
    cliques = [frustrated(seed, 16)[0].couplings.matrix() / 100 for seed in (2, 6)]
    pairs = [
        lattice.couplings.pairs(),
        *((*(np.array(m.nonzero()) + at), m.data / 2) for m, at in zip(cliques, (100, 116), strict=True)),
    ]
    model = Model(
        np.r_[lattice.linear, np.zeros(32)], Couplings.from_pairs(132, *map(np.concatenate, zip(*pairs, strict=True)))
    )
    minimum, run, bounds = ss.solve(ss.Problem(model), method="tropical").energy, new_run(model), []
    outcome = prove_by_cutting(model, np.ones(132, np.int8), run, Work(2.0), bounds.append, persist=False)
    assert "decided all but" in run.explanation[-1]
    assert ss.Problem(model).energy(outcome.states.spins(0)) == pytest.approx(minimum, abs=1e-10)
    assert minimum - 1e-8 < outcome.lower_bound <= minimum
    assert max(bounds) <= minimum
    assert outcome.tolerance < 1e-8


def test_the_cycle_bound_is_the_same_on_any_number_of_threads(new_run, monkeypatch):
    monkeypatch.setattr(cycles, "_REGION_EDGES", 1000)
    problem, bounds = ss.generate("tile", 60, seed=1), set()
    for count in (1, 3):
        with closing(Threads(count)) as threads:
            bounds.add(best_bound(problem.model, replace(new_run(problem.model), backend=CpuBackend(threads)), 0.05))
    (bound,) = bounds
    assert 1.01 * problem.ground_energy < bound <= problem.ground_energy


@needs_data
def test_no_bound_passes_a_published_value(new_run):
    files = [(DATA / row["file"], row) for row in known_instances()]
    workloads = DATA.parent / "workloads"
    files += [(workloads / row["file"], row) for row in known_instances(workloads) if "qplib_qubo" in row["file"]]
    checked = 0
    for path, row in files:
        if row["value"] and path.is_file() and path.stat().st_size < 200_000 and row["format"] != "chook":
            problem = ss.load(path, sense=row["sense"])
            model, known = problem.model.spin_form(), float(row["value"])
            bound = problem.objective.value(best_bound(model, new_run(model), 0.03))
            # Some values are published to six decimals.
            assert (bound - known if row["sense"] == "max" else known - bound) > -1e-5, path.name
            checked += 1
    assert checked > 50
