"""A problem, a running solve and a result, as words and tiles."""

from collections.abc import Sequence

import numpy as np

from spinscape import Problem, Progress, Result
from spinscape.result import Gap
from spinscape_app.ui.components import Tile, duration, number

_NOTHING = "–"
_ENDINGS = {"finished": "finished", "time_limit": "time limit", "target": "target reached", "stopped": "stopped"}
# A gap to a bound is as much the bound's as the answer's. Up to the first it praises the answer all the same, and
# beyond the second the bound says nothing at all, as a negative one does of a length.
_TIGHT_BOUND, _USELESS_BOUND = 0.01, 0.5
REFERENCE_NAMES = {"optimality": "optimum", "reference": "best known", "bound": "lower bound"}


def describe(problem: Problem) -> str:
    """One line."""
    facts = [f"{problem.num_variables:,} {'bits' if problem.vartype == 'BINARY' else 'spins'}"]
    facts.append(f"{problem.num_couplings:,} couplings")
    if problem.num_higher_order_terms:
        facts.append(f"{problem.num_higher_order_terms:,} higher-order terms")
    return " · ".join([*facts, f"{problem.sense}imise the {problem.objective.name}"])


def gap_among(energy: float, problem: Problem, result: Result | None, runs: Sequence[Result]) -> Gap | None:
    """The gap to one reference for all of a problem's runs: what any of them proved, was given or found.

    A lone run says nothing by matching itself, so it has a gap only to a bound, and only to a tight one.
    """
    if not runs and problem.ground_energy is None:
        return None
    reference, kind = reference_among(problem, runs)
    if kind == "optimality" or any(run is not result or run.reference_energy is not None for run in runs):
        return Gap(energy, reference, kind, 0.0 if result is None else result._rounding)
    bound = best_bound(runs)
    gap = None if bound is None else Gap(energy, bound, "bound")
    return gap if gap is not None and gap <= _TIGHT_BOUND else None


def reference_among(problem: Problem, runs: Sequence[Result]) -> tuple[float, str]:
    """The proven optimum, or else the lowest energy that runs were given or found, and the kind of a gap to it."""
    proven = [run.energy for run in runs if run.certified] if problem.ground_energy is None else [problem.ground_energy]
    if proven:
        return min(proven), "optimality"
    given = [run.reference_energy for run in runs if run.reference_energy is not None]
    return min([*given, *(run.energy for run in runs)]), "reference"


def best_bound(runs: Sequence[Result]) -> float | None:
    return max((run.lower_bound for run in runs if run.lower_bound is not None), default=None)


def gap_text(gap: Gap | None) -> str:
    if gap is None:
        return _NOTHING
    if gap.reference == 0 or gap == 0:
        return number(gap)
    return f"{100 * gap:.3g}%".replace("-", "−") if 1e-6 <= abs(gap) < 9.99 else f"{gap:.1e}"


def idle_tiles(problem: Problem) -> list[Tile]:
    known = "" if problem.ground_energy is None else f"optimum {number(problem.ground_energy)}"
    labels = [problem.objective.name.capitalize()] * (problem.objective.name != "energy")
    labels += [
        "Energy",
        *["Gap"] * bool(known),
        "Found after",
        "Lower bound",
        "Certificate",
        "Time",
        "Updates a second",
    ]
    return [Tile(label, _NOTHING, known if label == "Energy" else "") for label in labels]


def progress_tiles(problem: Problem, progress: Progress, gap: Gap | None) -> list[Tile]:
    heat = "running" if progress.temperature is None else f"T = {progress.temperature:.3g}"
    return [
        *_scores(problem, progress.energy, "best so far", gap),
        Tile("Found after", _NOTHING),
        Tile("Lower bound", _NOTHING),
        Tile("Certificate", _NOTHING),
        Tile("Time", duration(progress.seconds), heat),
        _rate(progress.updates, progress.seconds, ""),
    ]


def result_tiles(result: Result, gap: Gap | None, bound: float | None, feasible: bool = True) -> list[Tile]:
    if result.certified:
        within = f"to within {result.tolerance:.1g}" if result.tolerance else "proven exactly"
        certificate = Tile("Certificate", "Optimal", within, good=True)
    elif gap is not None and gap.kind == "optimality" and gap <= 0:
        certificate = Tile("Certificate", "Optimal", "the known optimum", good=True)
    elif gap is not None and gap.kind != "bound" and gap > 0:
        certificate = Tile("Certificate", "Not optimal", "a lower state exists")
    else:
        certificate = Tile("Certificate", "Unproven", "may be optimal")
    access = result.details.get("qpu_access_time")
    return [
        *_scores(result.problem, result.energy, f"best of {result.num_reads:,}", gap, feasible),
        _found_after(result),
        _bound(result.energy, bound, result.certified),
        certificate,
        Tile("Time", duration(result.seconds), _ENDINGS.get(result.stop_reason, "")),
        _rate(result.updates, result.timing.get("solve", result.seconds), result.backend)
        if access is None
        else Tile("QPU access", duration(access), "apart from wall time"),
    ]


def _scores(problem: Problem, energy: float, note: str, gap: Gap | None, feasible: bool = True) -> list[Tile]:
    objective, tiles = problem.objective, [Tile("Energy", number(energy), note)]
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
        return Tile("Found after", _NOTHING, "not reported")
    since = result.seconds - reached[0]
    return Tile("Found after", duration(reached[0]), f"held for {duration(since)}" if since > reached[0] else "")


def _bound(energy: float, bound: float | None, proven: bool) -> Tile:
    if bound is None:
        return Tile("Lower bound", _NOTHING, "none is known")
    if not proven and energy - bound > _USELESS_BOUND * max(abs(energy), abs(bound)):
        return Tile("Lower bound", _NOTHING, "too loose to tell")
    return Tile("Lower bound", number(bound), "no state is lower")


def _rate(updates: int, seconds: float, note: str) -> Tile:
    if not updates or seconds <= 0:
        return Tile("Updates a second", _NOTHING, note)
    rate = updates / seconds
    scale, prefix = next(
        (unit for unit in ((1e12, " T"), (1e9, " G"), (1e6, " M"), (1e3, " k")) if rate >= unit[0]), (1, "")
    )
    return Tile("Updates a second", f"{rate / scale:.3g}{prefix}" if rate / scale < 999 else f"999{prefix}", note)
