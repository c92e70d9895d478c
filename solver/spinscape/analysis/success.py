"""Time to solution: how long repeated runs take to reach a target with a given probability."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

import numpy as np
import scipy.special
from numpy.typing import ArrayLike

from spinscape.errors import InputError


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
    energies: ArrayLike, seconds: ArrayLike, target: float, *, probability: float = 0.99, confidence: float = 0.95
) -> TimeToSolution:
    """t ln(1 - probability) / ln(1 - p), and at least t, for runs of mean time t of which a share p succeed.

    The interval is that of Clopper and Pearson for p; it takes t as known.

    Args:
        energies: The lowest energy of each of several independent runs with the same settings.
        seconds: The time of each run, or one time for all.
        target: The energy at or below which a run has succeeded.
        probability: How sure one wants to be of at least one success.
        confidence: The confidence level of the interval.
    """
    reached, times = _finite("energies", energies), _finite("seconds", seconds)
    if times.size not in (1, reached.size) or (times <= 0).any():
        raise InputError(f"seconds must be one positive time, or one for each of the {reached.size} runs.")
    if not isinstance(target, Real) or not math.isfinite(target):
        raise InputError(f"target must be a finite energy, not {target!r}.")
    for name, share in (("probability", probability), ("confidence", confidence)):
        if not isinstance(share, Real) or not 0 < share < 1:
            raise InputError(f"{name} must lie between 0 and 1, not {share!r}.")

    def time_at(chance: float) -> float:
        if chance == 0:
            return math.inf
        return float(times.mean()) * (1 if chance >= probability else math.log1p(-probability) / math.log1p(-chance))

    runs, successes = reached.size, int((reached <= target + 1e-12 * abs(target)).sum())
    failures, tail = runs - successes, (1 - confidence) / 2
    least = scipy.special.betaincinv(successes, failures + 1, tail) if successes else 0.0
    most = scipy.special.betaincinv(successes + 1, failures, 1 - tail) if failures else 1.0
    return TimeToSolution(time_at(successes / runs), time_at(most), time_at(least), successes, runs)


def _finite(name: str, values: ArrayLike) -> np.ndarray:
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, one a run.") from None
    if numbers.ndim > 1 or not numbers.size or not np.isfinite(numbers).all():
        raise InputError(f"{name} must be finite numbers, one a run, for at least one run.")
    return numbers
