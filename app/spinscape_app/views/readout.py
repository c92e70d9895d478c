"""A problem, a running solve and a result, as words and tiles."""

from collections.abc import Sequence

from spinscape import Problem, Progress, Result
from spinscape.result import Gap
from spinscape_app.ui.components import Tile, duration, number

_NOTHING = "–"
_ENDINGS = {"finished": "finished", "time_limit": "time limit", "target": "target reached", "stopped": "stopped"}
REFERENCE_NAMES = {"optimality": "optimum", "reference": "best known", "bound": "lower bound"}


def describe(problem: Problem) -> str:
    """One line."""
    facts = [f"{problem.num_variables:,} {'bits' if problem.vartype == 'BINARY' else 'spins'}"]
    facts.append(f"{problem.num_couplings:,} couplings")
    if problem.num_higher_order_terms:
        facts.append(f"{problem.num_higher_order_terms:,} higher-order terms")
    return " · ".join([*facts, f"{problem.sense}imise the {problem.objective.name}"])


def gap_among(energy: float, problem: Problem, result: Result | None, runs: Sequence[Result]) -> Gap | None:
    """The gap to the best reference that a session has: what any of its runs proved or found counts for all."""
    if problem.ground_energy is not None:
        return Gap(energy, problem.ground_energy, "optimality")
    if proven := [run.energy for run in runs if run.certified]:
        return Gap(energy, min(proven), "optimality")
    if result is not None and result.reference_energy is not None:
        return result.gap
    best = min((run.energy for run in runs if run is not result), default=None)
    # A run that beats the others says nothing by matching itself, so it is held against the bound.
    if best is not None and (result is None or best <= energy):
        return Gap(energy, best, "reference")
    bound = best_bound(runs)
    return None if bound is None or result is None else Gap(energy, bound, "bound")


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
    labels += ["Energy", "Gap", "Lower bound", "Certificate", "Time", "Updates a second"]
    return [Tile(label, _NOTHING, known if label == "Energy" else "") for label in labels]


def progress_tiles(problem: Problem, progress: Progress, gap: Gap | None) -> list[Tile]:
    heat = "running" if progress.temperature is None else f"T = {progress.temperature:.3g}"
    return [
        *_scores(problem, progress.energy, "best so far", gap),
        Tile("Lower bound", _NOTHING),
        Tile("Certificate", _NOTHING),
        Tile("Time", duration(progress.seconds), heat),
        _rate(progress.updates, progress.seconds, ""),
    ]


def result_tiles(result: Result, gap: Gap | None, bound: float | None) -> list[Tile]:
    if result.certified:
        within = f"to within {result.tolerance:.1g}" if result.tolerance else "exactly"
        certificate = Tile("Certificate", "Optimal", f"proven {within}", good=True)
    elif gap is not None and gap.kind == "optimality" and gap <= 0:
        certificate = Tile("Certificate", "None", "but it is the optimum")
    else:
        certificate = Tile("Certificate", "None", "not proven optimal")
    access = result.details.get("qpu_access_time")
    return [
        *_scores(result.problem, result.energy, f"best of {result.num_reads:,}", gap),
        Tile("Lower bound", _NOTHING, "none was sought")
        if bound is None
        else Tile("Lower bound", number(bound), "no state is lower"),
        certificate,
        Tile("Time", duration(result.seconds), _ENDINGS.get(result.stop_reason, "")),
        _rate(result.updates, result.timing.get("solve", result.seconds), result.backend)
        if access is None
        else Tile("QPU access", duration(access), "apart from wall time"),
    ]


def _scores(problem: Problem, energy: float, note: str, gap: Gap | None) -> list[Tile]:
    objective, tiles = problem.objective, []
    if objective.name != "energy":
        tiles.append(Tile(objective.name.capitalize(), number(objective.value(energy)), f"{problem.sense}imised"))
    against = "no reference" if gap is None else f"to the {REFERENCE_NAMES[gap.kind]}"
    optimal = gap is not None and gap.kind == "optimality" and gap <= 0
    return [*tiles, Tile("Energy", number(energy), note), Tile("Gap", gap_text(gap), against, good=optimal)]


def _rate(updates: int, seconds: float, note: str) -> Tile:
    if not updates or seconds <= 0:
        return Tile("Updates a second", _NOTHING, note)
    rate = updates / seconds
    scale, prefix = next(
        (unit for unit in ((1e12, " T"), (1e9, " G"), (1e6, " M"), (1e3, " k")) if rate >= unit[0]), (1, "")
    )
    return Tile("Updates a second", f"{rate / scale:.3g}{prefix}" if rate / scale < 999 else f"999{prefix}", note)
