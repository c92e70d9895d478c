"""A model in the form that methods work on: no spins, no fixed variables, finite bounds, and rows in whole numbers."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.propagation import activity_ranges, tightened
from spinscape.constraints.rows import RELATIVE_TOLERANCE, Products, Rows
from spinscape.constraints.substitution import Substitution

_MOST_DECIMALS = 9
_LARGEST_SCALED = 1e12


@dataclass(frozen=True, eq=False)
class Presolved:
    model: ConstrainedModel
    """It has the given model's feasible states, with their energies."""
    substitution: Substitution
    """`lift` and `restrict` take states from it and to it."""
    impossible_row: int | None = None
    """A row of the given model that cannot hold together with the others, if one was found. That is a proof."""


def presolve(model: ConstrainedModel) -> Presolved:
    rows = in_whole_numbers(model.rows)
    found = tightened(rows, model.lower, model.upper)
    # With no feasible state, the least violated one is still wanted, so every variable stays free.
    lower, upper = (model.lower, model.upper) if isinstance(found, int) else found
    lower, upper = np.where(model.spins & (lower == 0), 1, lower), np.where(model.spins & (upper == 0), -1, upper)
    if (lower > upper).any():
        found = int(abs(rows.matrix)[:, [int((lower > upper).argmax())]].toarray().argmax())
        lower, upper = model.lower, model.upper

    free = lower < upper
    # Spins become bits, and so do integers with two values.
    shifts = np.where(~free | model.spins | (upper - lower == 1), lower, 0)
    scales = free * (1 + model.spins)
    bounds = ((bound - shifts)[free] // scales[free] for bound in (lower, upper))
    substitution = Substitution((np.cumsum(free) - 1).clip(0), scales, shifts, *bounds)
    reduced = substitution.apply(replace(model, rows=rows))
    rows = in_whole_numbers(_with_room_for_rounding(reduced.rows, rows, shifts))
    least, most = activity_ranges(rows, reduced.lower, reduced.upper)
    # A side that no state can pass is dropped, and with both the row, unless it is an equation's.
    equation = rows.lower == rows.upper
    idle_lower, idle_upper = least >= rows.lower, most <= rows.upper
    sides = np.where(idle_lower & ~equation, -np.inf, rows.lower), np.where(idle_upper & ~equation, np.inf, rows.upper)
    rows = replace(rows, lower=sides[0], upper=sides[1]).where(~(idle_lower & idle_upper))
    return Presolved(replace(reduced, rows=rows), substitution, found if isinstance(found, int) else None)


def in_whole_numbers(rows: Rows) -> Rows:
    """Hard rows of short decimals are scaled to whole numbers with no common factor, and their sides rounded inwards.

    Searches can then add them up without error, and no solver's tolerance lets a state through.
    """
    owners = np.concatenate([rows.row_of_entry, rows.products.rows])
    weights = np.concatenate([rows.matrix.data, rows.products.weights])
    factors, whole = np.ones(len(rows)), rows.whole & rows.hard
    for decimals in range(1, _MOST_DECIMALS + 1):
        waiting = (rows.hard & ~whole)[owners]
        if not waiting.any():
            break
        scaled = weights[waiting] * 10.0**decimals
        missed = (np.abs(scaled - np.rint(scaled)) > 2e-15 * np.abs(scaled)) | (np.abs(scaled) > _LARGEST_SCALED)
        now = rows.hard & ~whole & (np.bincount(owners[waiting], missed, len(rows)) == 0)
        factors[now], whole = 10.0**decimals, whole | now
    weights = np.where(whole[owners], np.rint(weights * factors[owners]), weights)

    divisors = np.ones(len(rows), np.int64)
    if (np.abs(weights) != 1).any():
        counted = whole & (np.bincount(owners, np.abs(weights) > _LARGEST_SCALED, len(rows)) == 0)
        divisors[counted] = 0
        np.gcd.at(divisors, owners[counted[owners]], weights[counted[owners]].astype(np.int64))
        divisors = divisors.clip(1)
    weights /= divisors[owners]

    def rounded_down(sides: np.ndarray) -> np.ndarray:
        scaled = sides * factors
        size = np.abs(np.nan_to_num(scaled, posinf=0, neginf=0))
        allowed = np.where(rows.whole, 1e-15 * (size % 1 != 0), 2 * RELATIVE_TOLERANCE) * size
        return np.where(whole, np.floor(np.floor(scaled + allowed) / divisors), sides)

    linear, products = rows.matrix.nnz, rows.products
    matrix = scipy.sparse.csr_array((weights[:linear], rows.matrix.indices, rows.matrix.indptr), rows.matrix.shape)
    products = Products(products.rows, products.first, products.second, weights[linear:])
    return Rows.of(matrix, -rounded_down(-rows.lower), rounded_down(rows.upper), products, rows.weights, rows.squared)


def _with_room_for_rounding(reduced: Rows, given: Rows, shifts: np.ndarray) -> Rows:
    """A row with fractions keeps the tolerance that it had from the terms that are now constants."""
    room = np.where(given.whole | ~given.hard, 0.0, RELATIVE_TOLERANCE * (abs(given.matrix) @ np.abs(shifts)))
    return replace(reduced, lower=reduced.lower - room, upper=reduced.upper + room)
