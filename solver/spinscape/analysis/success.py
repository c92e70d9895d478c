"""Time to solution: how long repeated runs take to reach a target with a given probability."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

import dimod
import numpy as np
import scipy.special
from numpy.typing import ArrayLike

from spinscape.errors import InputError
from spinscape.problem import Problem
from spinscape.result import Result, energy_rounding
from spinscape.runtime.constrained import scores_of
from spinscape.runtime.target import target_energy


@dataclass(frozen=True)
class TimeToSolution:
    """An estimate in `seconds`, within the confidence interval from `low` to `high`.

    With no success, `seconds` and `high` are infinite and only `low` says anything.
    """

    seconds: float
    low: float
    high: float
    successes: int
    runs: int
    exact: ClassVar[bool] = False


def time_to_solution(
    energies: Any,
    seconds: ArrayLike | None = None,
    target: float | None = None,
    *,
    probability: float = 0.99,
    confidence: float = 0.95,
    target_value: float | None = None,
    sense: str = "min",
    occurrences: ArrayLike | None = None,
    tolerance: float | None = None,
) -> TimeToSolution:
    """t ln(1 - probability) / ln(1 - p), and at least t, for runs of mean time t of which a share p succeed.

    A run that breaks a constraint is no success.
    The interval is that of Clopper and Pearson (Biometrika 26, 404, 1934) for p; it takes t as known.

    Args:
        energies: Independent runs with the same settings: the lowest energy of each, or a list of their Results or
            SampleSets. In one Result or SampleSet, each read is a run, so its reads have to be independent: those of
            "sa" with no time limit are, and those of "auto" and the exact methods are not.
        seconds: The time of each run, or one time that each run took. Results know their own.
        target: The energy at or below which a run has succeeded. For Results, by default the known ground energy.
        probability: How sure one wants to be of at least one success.
        confidence: The confidence level of the interval.
        target_value: For Results, the target in the problem's own terms, as `Result.value` is, such as a cut.
        sense: "max" if plain numbers and `target` are values of a maximised objective, and not energies.
        occurrences: How many runs each plain number stands for.
        tolerance: How far rounding may leave a success short of the target. For Results it follows from the
            coefficients. Otherwise it is 1e-12 of the target, or from 1e-12 to 1e-9 for a target of about zero.

    Example:
        >>> estimate = time_to_solution([7e-15, 2.0], seconds=1.0, target=0, occurrences=[9, 1])
        >>> estimate.successes, estimate.runs, round(estimate.seconds, 6)
        (9, 10, 2.0)
        >>> time_to_solution([12, 11, 12], seconds=1.0, target=12, sense="max").successes
        2
    """
    given = _runs(energies)
    if sense not in ("min", "max") or (sense == "max" and given.problem is not None):
        raise InputError('sense is "min", or "max" for plain values. Results know their own: give target_value.')
    if given.problem is not None:
        target = target_energy(given.problem, target, target_value)
        target = given.problem.ground_energy if target is None else target
    elif target_value is not None:
        raise InputError(
            'target_value needs Results. For plain values that are maximised, give target and sense="max".'
        )
    reached = _finite("energies", given.energies)
    times = _finite("seconds", given.seconds if seconds is None else seconds)
    counts = _counts(given.occurrences if occurrences is None else occurrences, reached.size)
    if times.size not in (1, reached.size) or (times <= 0).any():
        raise InputError(f"seconds must be one positive time, or one for each of the {reached.size} runs.")
    if not isinstance(target, Real) or not math.isfinite(target):
        raise InputError(f"target must be a finite energy, not {target!r}.")
    if tolerance is None:
        tolerance = _rounding(reached, target, given.problem)
    elif not isinstance(tolerance, Real) or not 0 <= tolerance < math.inf:
        raise InputError(f"tolerance must be a number, at least 0, not {tolerance!r}.")
    for name, share in (("probability", probability), ("confidence", confidence)):
        if not isinstance(share, Real) or not 0 < share < 1:
            raise InputError(f"{name} must lie between 0 and 1, not {share!r}.")

    mean_seconds = float(np.average(np.broadcast_to(times, counts.shape), weights=counts))

    def time_at(chance: float) -> float:
        if chance == 0:
            return math.inf
        return mean_seconds * (1 if chance >= probability else math.log1p(-probability) / math.log1p(-chance))

    shortfalls = target - reached if sense == "max" else reached - target
    runs, successes = int(counts.sum()), int(counts[(shortfalls <= tolerance) & given.feasible].sum())
    failures, tail = runs - successes, (1 - confidence) / 2
    least = scipy.special.betaincinv(successes, failures + 1, tail) if successes else 0.0
    most = scipy.special.betaincinv(successes + 1, failures, 1 - tail) if failures else 1.0
    return TimeToSolution(time_at(successes / runs), time_at(most), time_at(least), successes, runs)


@dataclass(frozen=True)
class _Runs:
    energies: Any
    seconds: Any = None
    occurrences: Any = None
    problem: Problem | None = None
    feasible: Any = True


def _runs(source: Any) -> _Runs:
    if isinstance(source, Result):
        problem = source.problem
        feasible = scores_of(problem.constrained_model, source.lanes).broken == 0 if problem.is_constrained else True
        return _Runs(source.energies, source.seconds / source.num_reads, problem=problem, feasible=feasible)
    if isinstance(source, dimod.SampleSet):
        return _Runs(source.record.energy, occurrences=source.record.num_occurrences, feasible=_feasible(source))
    if isinstance(source, list | tuple) and source:
        if all(isinstance(run, Result) for run in source):
            feasible = np.array([not run.problem.is_constrained or run.feasible for run in source])
            return _Runs(
                [run.energy for run in source],
                [run.seconds for run in source],
                problem=source[0].problem,
                feasible=feasible,
            )
        if all(isinstance(run, dimod.SampleSet) and len(run) for run in source):
            feasible = np.array([_feasible(run).any() for run in source])
            lowest = [run.record.energy.min(where=_feasible(run), initial=run.record.energy.max()) for run in source]
            return _Runs(lowest, feasible=feasible)
    return _Runs(source)


def _feasible(sampleset: dimod.SampleSet) -> np.ndarray:
    return sampleset.data_vectors.get("is_feasible", np.ones(len(sampleset), bool))


def _rounding(reached: np.ndarray, target: float, problem: Problem | None) -> float:
    if problem is not None:
        least = energy_rounding(problem)
    else:
        # A sum that cancels keeps the error of its terms, of whose size only the other energies tell anything.
        near_zero = 1e-9 * min(1.0, float(np.abs(reached).max()))
        least = max(near_zero, 1e-12) if abs(target) <= near_zero else 0.0
    # Rounding leaves fractions, so whole numbers that differ do differ.
    if target % 1 == 0 and not (reached % 1).any():
        return 0.0
    return max(least, 1e-12 * abs(target))


def _counts(occurrences: Any, size: int) -> np.ndarray:
    counts = np.ones(size) if occurrences is None else _finite("occurrences", occurrences)
    if counts.size != size or (counts < 0).any() or (counts % 1).any() or not counts.any():
        raise InputError(f"occurrences must be {size} whole numbers, one for each energy, and not all 0.")
    return counts


def _finite(name: str, values: Any) -> np.ndarray:
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, one a run.") from None
    if numbers.ndim > 1 or not numbers.size or not np.isfinite(numbers).all():
        raise InputError(f"{name} must be finite numbers, one a run, for at least one run.")
    return np.atleast_1d(numbers)
