"""The distribution of the overlap q = (1/N) sum_i s_i s'_i between two states."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from spinscape.analysis import packed
from spinscape.analysis.enumeration import Enumeration
from spinscape.analysis.inputs import problem_of
from spinscape.analysis.reads import rows_name
from spinscape.analysis.tables import Analysis
from spinscape.errors import InputError
from spinscape.kernels.lanes import blocks_for
from spinscape.methods.energy_table import monomial_sums
from spinscape.problem import Problem
from spinscape.result import Result
from spinscape.rounding import has_mirror_symmetry

_MOST_WORDS_COMPARED = 100_000_000
_MOST_READS = 2048
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False, repr=False)
class Overlaps(Analysis):
    """A row for each `overlap` that occurs, with its Hamming `distance` and its `probability`."""


def overlaps(source: Problem | Result, temperature: float | None = None) -> Overlaps:
    """How alike two states are.

    For a small Problem the two are drawn from the Boltzmann distribution. For a Result they are two different reads;
    with one read the table is empty. Where reversing every variable keeps the energy, the overlap is |q|.

    Args:
        source: A Problem of at most `EXACT_LIMIT` variables, or a Result.
        temperature: Of the Boltzmann distribution. By default 0, which draws from the ground states.

    Example:
        >>> import spinscape as ss
        >>> ring = ss.Problem.from_ising([], {(0, 1): -1, (1, 2): -1, (2, 3): -1, (0, 3): -1})
        >>> overlaps(ring).table["overlap"].tolist()
        [1.0]
    """
    model = problem_of(source).unconstrained_model()
    if isinstance(source, Result):
        if temperature is not None:
            raise InputError("A run's reads have no temperature to set. Pass the Problem for thermal overlaps.")
        weights, note = _between_reads(source)
    else:
        weights, note = _thermal(Enumeration(model), 0.0 if temperature is None else temperature)
    distances = np.arange(model.size + 1)
    if has_mirror_symmetry(model):
        weights = np.bincount(np.minimum(distances, distances[::-1]), weights)
    occurring = np.flatnonzero(weights)[::-1]
    columns = {
        "overlap": 1 - 2 * occurring / max(1, model.size),
        "distance": occurring,
        "probability": weights[occurring] / weights.sum(),
    }
    return Overlaps(pd.DataFrame(columns), not isinstance(source, Result), note)


def _between_reads(result: Result) -> tuple[np.ndarray, str]:
    size = result.problem.num_variables
    affordable = math.isqrt(2 * _MOST_WORDS_COMPARED // (blocks_for(size) + 1))
    count = min(result.num_reads, _MOST_READS, affordable)
    # Reads are sorted by energy, so an even spread keeps the run's mix of good and bad ones.
    rows = packed.from_lanes(result.lanes)[np.arange(count) * result.num_reads // count]
    pairs = np.zeros(size + 1)
    for row in range(1, count):
        np.add.at(pairs, packed.hamming(rows[:row], rows[row], size), 1.0)
    used = f"{count:,}" if count == result.num_reads else f"{count:,} of {result.num_reads:,}"
    return pairs, f"Sampled from the pairs among {used} {rows_name(result)}, which are not in thermal equilibrium."


def _thermal(every: Enumeration, temperature: float) -> tuple[np.ndarray, str]:
    if isinstance(temperature, bool) or not isinstance(temperature, Real) or not temperature >= 0:
        raise InputError(f"temperature must be a number, at least 0, not {temperature!r}.")
    if temperature == 0:
        weights = (every.levels == 0).astype(np.float64)
    else:
        with np.errstate(over="ignore"):
            weights = np.exp((every.energies.min() - every.energies) / temperature)
    # The probability of each XOR of two states is an autocorrelation: transform, square, and transform back.
    by_difference = _walsh(_walsh(weights / weights.sum()) ** 2) / len(weights)
    by_distance = np.bincount(np.bitwise_count(np.arange(len(weights))), by_difference)
    by_distance[by_distance < _ROUNDING] = 0
    return by_distance, f"Exact, from {every.scope} in equilibrium at temperature {temperature:.3g}."


def _walsh(values: np.ndarray) -> np.ndarray:
    """The Walsh-Hadamard transform, in which a set bit counts as -1 and not as spin +1."""
    return monomial_sums(values)[::-1]
