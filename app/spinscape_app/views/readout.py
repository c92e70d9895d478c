"""A problem, a running solve and a result, as words and tiles."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from spinscape import Problem, Progress, Result
from spinscape.result import Gap, energy_rounding
from spinscape_app.plots.trace import has_answer, is_telling
from spinscape_app.ui.components import Tile, duration, number

NOTHING = "–"
_KINDS = {"BINARY": "bits", "SPIN": "spins", "INTEGER": "variables"}
# A gap to a bound is as much the bound's as the answer's. Up to this it praises the answer all the same.
_TIGHT_BOUND = 0.01
REFERENCE_NAMES = {"optimality": "optimum", "reference": "best known", "bound": "lower bound"}
_roundings: WeakKeyDictionary[Problem, float] = WeakKeyDictionary()


def describe(problem: Problem) -> str:
    """One line."""
    facts = [f"{problem.num_variables:,} {_KINDS[problem.vartype]}"]
    if count := len(problem.constraint_names):
        facts.append(f"{count:,} constraint{'s' * (count > 1)}")
    if problem.num_couplings or not problem.is_constrained:
        facts.append(f"{problem.num_couplings:,} couplings")
    if problem.num_higher_order_terms:
        facts.append(f"{problem.num_higher_order_terms:,} higher-order terms")
    return " · ".join([*facts, f"{problem.sense}imise the {problem.objective.name}"])


def ending(result: Result) -> str:
    """Why a run ended, such as "time limit" or "workers lost"."""
    return "target reached" if result.stop_reason == "target" else result.stop_reason.replace("_", " ")


def gap_among(energy: float, problem: Problem, result: Result | None, runs: Sequence[Result]) -> Gap | None:
    """The gap to one reference for all of a problem's runs: what any of them proved, was given or found.

    A lone run says nothing by matching itself, so it has a gap only to a bound, and only to a tight one.
    """
    bound, runs = best_bound(runs), [run for run in runs if has_answer(run)]
    if result is not None and not has_answer(result):
        return None
    if not runs and problem.ground_energy is None:
        return None
    (reference, kind), rounding = reference_among(problem, runs), _rounding(problem)
    if kind == "optimality" or any(run is not result or run.reference_energy is not None for run in runs):
        return Gap(energy, reference, kind, rounding)
    gap = None if bound is None else Gap(energy, bound, "bound", rounding)
    return gap if gap is not None and gap <= _TIGHT_BOUND else None


def _rounding(problem: Problem) -> float:
    """Remembered, since it takes a pass over the model and is wanted for every live frame."""
    if problem not in _roundings:
        _roundings[problem] = energy_rounding(problem)
    return _roundings[problem]


def reference_among(problem: Problem, runs: Sequence[Result]) -> tuple[float, str]:
    """The proven optimum, or else the lowest energy that runs were given or found, and the kind of a gap to it."""
    proven = [run.energy for run in runs if run.certified] if problem.ground_energy is None else [problem.ground_energy]
    if proven:
        return min(proven), "optimality"
    given = [run.reference_energy for run in runs if run.reference_energy is not None]
    return min([*given, *(run.energy for run in runs if has_answer(run))]), "reference"


def best_bound(runs: Sequence[Result | Progress]) -> float | None:
    return max((run.lower_bound for run in runs if run.lower_bound is not None), default=None)


def gap_text(gap: Gap | None) -> str:
    if gap is None:
        return NOTHING
    if gap.reference == 0 or gap == 0:
        return number(gap)
    return f"{100 * gap:.3g}%".replace("-", "−") if 1e-6 <= abs(gap) < 9.99 else f"{gap:.1e}"


def idle_tiles(problem: Problem) -> list[Tile]:
    known = "" if problem.ground_energy is None else f"optimum {number(problem.ground_energy)}"
    labels = [problem.objective.name.capitalize()] * (problem.objective.name != "energy")
    labels += [
        "Energy",
        *["Gap"] * bool(known),
        *["Feasible"] * bool(len(problem.constraint_names)),
        "Found after",
        "Lower bound",
        "Certificate",
        "Time",
        *["Updates a second"] * (not problem.is_constrained),
    ]
    return [Tile(label, NOTHING, known if label == "Energy" else "") for label in labels]


def progress_tiles(problem: Problem, progress: Progress, gap: Gap | None, runs: Sequence[Result]) -> list[Tile]:
    heat = "running" if progress.temperature is None else f"T = {progress.temperature:.3g}"
    energy = progress.energy if progress.feasible else None
    return [
        *_scores(problem, energy, "best so far", gap),
        *_feasibility(problem, progress.broken, running=True),
        Tile("Found after", NOTHING),
        _bound(problem, energy, best_bound([*runs, progress]), proven=False),
        Tile("Certificate", NOTHING),
        Tile("Time", duration(progress.seconds), heat),
        *[_rate(progress.updates, progress.seconds, "")] * (not problem.is_constrained),
    ]


def result_tiles(result: Result, gap: Gap | None, bound: float | None, feasible: bool = True) -> list[Tile]:
    problem, energy = result.problem, result.energy if has_answer(result) else None
    tiles = [
        *_scores(problem, energy, f"best of {result.num_reads:,}", gap, feasible),
        *_feasibility(problem, 0 if energy is not None else len(result.violations), result.proved_infeasible),
        _found_after(result),
        _bound(problem, energy, None if result.proved_infeasible else bound, result.certified),
        certificate_tile(result, gap),
        Tile("Time", duration(result.seconds), ending(result)),
    ]
    if (access := result.details.get("qpu_access_time")) is not None:
        return [*tiles, Tile("QPU access", duration(access), "apart from wall time")]
    rate = _rate(result.updates, result.timing.get("solve", result.seconds), result.backend)
    return tiles if problem.is_constrained else [*tiles, rate]


def certificate_tile(result: Result, gap: Gap | None) -> Tile:
    if result.proved_infeasible:
        return Tile("Certificate", "Infeasible", "proven", bad=True)
    if not has_answer(result):
        return Tile("Certificate", NOTHING, "nothing is proven")
    if result.certified:
        within = f"to within {result.tolerance:.1g}" if result.tolerance else "proven exactly"
        return Tile("Certificate", "Optimal", within, good=True)
    if gap is not None and gap.kind == "optimality" and gap <= 0:
        return Tile("Certificate", "Optimal", "the known optimum", good=True)
    if gap is not None and gap.kind != "bound" and gap > 0:
        return Tile("Certificate", "Not optimal", "a lower state exists")
    if result.lower_bound and is_telling(result.lower_bound, result.energy):
        most = Gap(result.energy, result.lower_bound, "bound", _rounding(result.problem))
        return Tile("Certificate", "Unproven", f"gap ≤ {gap_text(most)}")
    return Tile("Certificate", "Unproven", "may be optimal")


def feasibility_tile(broken: int, proved: bool = False, running: bool = False) -> Tile:
    if not broken:
        return Tile("Feasible", "Yes", "none broken", good=True)
    verdict = "None exists" if proved else "Not yet" if running else "None found"
    return Tile("Feasible", verdict, f"{broken:,} broken", bad=True)


def _feasibility(problem: Problem, broken: int, proved: bool = False, running: bool = False) -> list[Tile]:
    return [feasibility_tile(broken, proved, running)] if len(problem.constraint_names) else []


def _scores(problem: Problem, energy: float | None, note: str, gap: Gap | None, feasible: bool = True) -> list[Tile]:
    """Where no state is feasible, there is no energy."""
    objective = problem.objective
    if energy is None:
        labels = dict.fromkeys([objective.name.capitalize(), "Energy"])
        return [Tile(label, NOTHING, "nothing feasible") for label in labels]
    tiles = [Tile("Energy", number(energy), note)]
    if objective.name != "energy":
        how = f"{problem.sense}imised" if feasible else "with penalties"
        tiles.insert(0, Tile(objective.name.capitalize(), number(objective.value(energy)), how))
    if gap is not None:
        optimal = gap.kind == "optimality" and gap <= 0
        tiles.append(Tile("Gap", gap_text(gap), f"to the {REFERENCE_NAMES[gap.kind]}", good=optimal))
    return tiles


def _found_after(result: Result) -> Tile:
    """When the best energy was first reported. Snapshots are summed less exactly than the result."""
    reached = result.trace["seconds"][np.isclose(result.trace["energy"], result.energy, rtol=1e-12, atol=0)]
    if not len(reached) or len(result.trace) < 2:
        return Tile("Found after", NOTHING, "not reported")
    since = result.seconds - reached[0]
    return Tile("Found after", duration(reached[0]), f"held for {duration(since)}" if since > reached[0] else "")


def _bound(problem: Problem, energy: float | None, bound: float | None, proven: bool) -> Tile:
    if bound is None:
        return Tile("Lower bound", NOTHING, "none is known")
    if energy is not None and not proven and not is_telling(bound, energy):
        return Tile("Lower bound", NOTHING, "too loose to tell")
    if problem.sense == "max":
        return Tile(
            "Lower bound", number(bound), f"{problem.objective.name} ≤ {number(problem.objective.value(bound))}"
        )
    return Tile("Lower bound", number(bound), "no state is lower")


def _rate(updates: int, seconds: float, note: str) -> Tile:
    if not updates or seconds <= 0:
        return Tile("Updates a second", NOTHING, note)
    rate = updates / seconds
    scale, prefix = next(
        (unit for unit in ((1e12, " T"), (1e9, " G"), (1e6, " M"), (1e3, " k")) if rate >= unit[0]), (1, "")
    )
    return Tile("Updates a second", f"{rate / scale:.3g}{prefix}" if rate / scale < 999 else f"999{prefix}", note)
