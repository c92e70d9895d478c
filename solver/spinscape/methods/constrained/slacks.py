"""Variables that only take up one row's slack, replaced by a table of what they cost at each value of the rest.

Binary-coded slack is the worst case for a local search: going from 7 to 8 takes four flips.
"""

from dataclasses import dataclass

import numpy as np

from spinscape.constraints.model import ConstrainedModel

_LONGEST_TABLE = 2048
_MOST_WORK = 2_000_000
# Each row's table is made in Python.
_MOST_ROWS = 5000


@dataclass(frozen=True, eq=False)
class Slack:
    row: int
    variables: np.ndarray
    lowest: int
    """The least that the row's other terms may sum to."""
    costs: np.ndarray
    """For each sum of the other terms from `lowest` on: the least cost at which the row then holds."""
    values: np.ndarray
    """(sums, variables): the values that do it."""


def find_slacks(model: ConstrainedModel) -> list[Slack]:
    """In hard equations of whole numbers. A slack in an inequality costs the search only one more flip."""
    rows, objective, matrix = model.rows, model.objective, model.rows.matrix
    private = (np.bincount(matrix.indices, minlength=model.size) == 1) & (objective.couplings.degrees == 0)
    private[np.concatenate([rows.products.first, rows.products.second, objective.terms.sites])] = False
    counts = np.bincount(rows.row_of_entry, private[matrix.indices], len(rows))
    suitable = (rows.lower == rows.upper) & rows.hard & rows.whole & (counts > 1) & (counts < np.diff(matrix.indptr))
    found, tables = [], {}
    for row in np.flatnonzero(suitable)[:_MOST_ROWS]:
        entries = np.arange(matrix.indptr[row], matrix.indptr[row + 1])
        entries = entries[private[matrix.indices[entries]]]
        variables = matrix.indices[entries]
        parts = (model.lower, model.upper, objective.linear, model.squares)
        described = np.array([matrix.data[entries], *(part[variables] for part in parts)]).T
        key = described.tobytes()
        if key not in tables:
            tables[key] = _cheapest_sums(described)
        if table := tables[key]:
            least, costs, values = table
            lowest = int(rows.upper[row]) - (least + len(costs) - 1)
            found.append(Slack(int(row), variables, lowest, costs[::-1], values[::-1]))
    return found


def _cheapest_sums(variables: np.ndarray) -> tuple[int, np.ndarray, np.ndarray] | None:
    """By dynamic programming: the least sum, and each sum's cost and values. None if there are many, or gaps."""
    weights, lower, upper = variables[:, :3].T
    length = (np.abs(weights) * (upper - lower)).sum() + 1
    if length > _LONGEST_TABLE or length * (upper - lower + 1).sum() > _MOST_WORK:
        return None
    least, costs, values = 0, np.zeros(1), np.empty((1, 0), np.int64)
    for weight, low, high, linear, square in variables:
        choices = np.arange(int(low), int(high) + 1)
        shifts = (weight * choices).astype(np.int64)
        places = (shifts - shifts.min())[:, None] + np.arange(len(costs))
        options = np.full((len(choices), places.max() + 1), np.inf)
        np.put_along_axis(options, places, costs + ((linear + square * choices) * choices)[:, None], axis=1)
        chosen = options.argmin(axis=0)
        earlier = (np.arange(len(chosen)) - places[chosen, 0]).clip(0, len(costs) - 1)
        least, costs = least + int(shifts.min()), options.min(axis=0)
        values = np.column_stack([values[earlier], choices[chosen]])
    return (least, costs, values) if np.isfinite(costs).all() else None
