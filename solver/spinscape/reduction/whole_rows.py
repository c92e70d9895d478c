"""Rows over bits, scaled to whole numbers, so that slack bits can meet them and a miss is at least 1."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy.sparse

from spinscape.constraints.rows import RELATIVE_TOLERANCE, Rows

# The square of a larger sum would lose its units in float64.
_LARGEST_SUM = 2.0**26
_LARGEST_DENOMINATOR = 10_000
# The largest coefficient of a row that has to be rounded.
_RESOLUTION = 1024


@dataclass(frozen=True, eq=False)
class WholeRows:
    matrix: scipy.sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray
    factors: np.ndarray
    """What each row was multiplied by."""
    exact: np.ndarray
    """Which rows are whole and mean what they meant."""
    rounded: np.ndarray
    """Which rows were changed. Those that are neither are equations, which can be squared as they stand."""


def whole_rows(matrix: scipy.sparse.csr_array, rows: Rows) -> WholeRows:
    """`matrix` holds the left sides of `rows`, over columns that are 0 or 1."""
    matrix, lower, upper = matrix.astype(np.float64), rows.lower.copy(), rows.upper.copy()
    owners = np.repeat(np.arange(len(rows)), np.diff(matrix.indptr))
    sides = np.nan_to_num([lower, upper], posinf=0, neginf=0)
    exact = (np.bincount(owners, matrix.data % 1, len(rows)) == 0) & ~(sides % 1).any(axis=0)
    exact &= abs(matrix).sum(axis=1) <= _LARGEST_SUM
    factors, rounded, hard = np.ones(len(rows)), np.zeros(len(rows), bool), rows.hard
    for row in np.flatnonzero(~exact):
        weights = matrix.data[matrix.indptr[row] : matrix.indptr[row + 1]]
        # A hard row's sides can be rounded inwards, but a soft row's cost depends on where they are.
        factor = _common_factor(weights, sides[:0, row] if hard[row] else sides[:, row])
        exact[row] = factor is not None
        factors[row] = factor = factor or _RESOLUTION / np.abs(weights if len(weights) else sides[:, row]).max()
        weights *= factor
        lower[row], upper[row] = lower[row] * factor, upper[row] * factor
        if not exact[row] and lower[row] == upper[row] and (hard[row] or rows.squared[row]):
            continue
        rounded[row] = not exact[row]
        if hard[row] and rounded[row] and np.isinf([lower[row], upper[row]]).any():
            # Against the side, so that a state which pays no penalty is feasible.
            weights[:] = np.ceil(weights) if np.isinf(lower[row]) else np.floor(weights)
        weights[:] = np.rint(weights)
        allowed = 4 * RELATIVE_TOLERANCE * np.abs(weights).sum() * exact[row] if hard[row] else 0.5
        lower[row], upper[row] = np.ceil(lower[row] - allowed), np.floor(upper[row] + allowed)
    return WholeRows(matrix, lower, upper, factors, exact, rounded)


def _common_factor(weights: np.ndarray, sides: np.ndarray) -> float | None:
    """A factor that makes them all whole, but for rounding, if there is one of modest size."""
    unit, multiple = np.abs(weights).min() if len(weights) else 1.0, 1
    for ratio in (np.concatenate([weights, sides]) / unit).tolist():
        fraction = Fraction(ratio).limit_denominator(_LARGEST_DENOMINATOR)
        multiple = math.lcm(multiple, fraction.denominator)
        if abs(fraction - ratio) > 1e-13 * max(1, abs(ratio)) or multiple > _LARGEST_SUM:
            return None
    return multiple / unit if np.abs(weights).sum() * multiple / unit <= _LARGEST_SUM else None
