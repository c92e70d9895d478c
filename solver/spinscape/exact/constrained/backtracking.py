"""Depth-first search through every state that the rows and the objective's least remainder leave open."""

from typing import NamedTuple

import numpy as np

from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.propagation import product_ranges
from spinscape.constraints.rows import EXACT_SUMS, RELATIVE_TOLERANCE, Products
from spinscape.kernels.jit import lean_kernel, subroutine
from spinscape.runtime.run import Run

_WORK_A_STEP = 20_000
_TERM = np.dtype(
    [(name, "f8") for name in ("weight", "lower", "upper", "price", "before")]
    + [(name, "i4") for name in ("row", "partner", "squared", "closes")],
    align=True,
)
"""A term of a row, added when its later variable gets a value. The sum so far must then lie between `lower` and
`upper`, which allow for the terms to come. A soft row is charged its `price` at the term that `closes` it."""


class Searched(NamedTuple):
    finished: bool
    bound: float
    """If finished: but for rounding, no feasible state lies below this. It is infinite if there is none."""
    values: np.ndarray | None
    """The best state below the cut-off, if one was found."""


def backtrack(model: ConstrainedModel, cutoff: float, work: float, run: Run) -> Searched:
    """Look for states below `cutoff`, reading at most about `work` numbers."""
    rows = _row_terms(model)
    if rows is None:
        return Searched(False, cutoff, None)
    size = model.size
    values, best, partial, tally = np.zeros(size), np.zeros(size), np.zeros(size + 1), np.array([0, cutoff])
    partial[0], values[0] = model.objective.offset, model.lower[0] - 1
    bounds = model.lower.astype(np.float64), model.upper.astype(np.float64)
    state = values, best, partial, np.zeros(size), np.zeros(len(model.rows)), np.zeros(size, np.int64), tally
    objective = _objective_terms(model)
    state[3][0] = model.objective.linear[0]
    for chunk in run.pace(max(1, int(work / _WORK_A_STEP))):
        _search(bounds, objective, rows, state, len(chunk) * _WORK_A_STEP)
        if tally[0] < 0:
            break
    return Searched(bool(tally[0] < 0), float(tally[1]), best.astype(np.int64) if tally[1] < cutoff else None)


def least_by_variable(model: ConstrainedModel) -> np.ndarray:
    """The least that the objective's terms can add, each counted at its last variable."""
    objective, lower, upper = model.objective, model.lower.astype(np.float64), model.upper.astype(np.float64)
    with np.errstate(divide="ignore", invalid="ignore"):
        vertex = np.nan_to_num(-objective.linear / (2 * model.squares))
    points = np.array([lower, upper, np.floor(vertex).clip(lower, upper), np.ceil(vertex).clip(lower, upper)])
    least = ((objective.linear + model.squares * points) * points).min(axis=0)
    first, second, weights = objective.couplings.pairs()
    least += np.bincount(second, product_ranges(Products(first, first, second, weights), lower, upper)[0], model.size)
    return least + np.bincount(_last_sites(model), objective.terms.weights.clip(None, 0), model.size)


def _last_sites(model: ConstrainedModel) -> np.ndarray:
    terms = model.objective.terms
    return np.maximum.reduceat(terms.sites, terms.starts[:-1]) if len(terms) else terms.sites


def _objective_terms(model: ConstrainedModel) -> tuple:
    objective, pairs = model.objective, model.objective.couplings
    remainders = np.append(np.cumsum(least_by_variable(model)[::-1])[::-1], 0.0)
    order = np.argsort(_last_sites(model), kind="stable")
    ending = np.searchsorted(_last_sites(model)[order], np.arange(model.size + 1)), order
    couplings = pairs.starts, pairs.neighbours, pairs.weights.astype(np.float64)
    return objective.linear, model.squares, remainders, couplings, ending, objective.terms.arrays[:3]


def _row_terms(model: ConstrainedModel) -> tuple[np.ndarray, np.ndarray] | None:
    """The terms in the order of their later variables, and where each variable's start. None if sums are inexact."""
    rows, products, matrix = model.rows, model.rows.products, model.rows.matrix
    ends = matrix.data * model.lower[matrix.indices], matrix.data * model.upper[matrix.indices]
    linear_ranges = np.minimum(*ends), np.maximum(*ends)
    least, most = map(
        np.concatenate, zip(linear_ranges, product_ranges(products, model.lower, model.upper), strict=True)
    )
    row = np.concatenate([rows.row_of_entry, products.rows])
    later = np.concatenate([matrix.indices, np.maximum(products.first, products.second)])
    sizes = np.bincount(row, np.maximum(-least, most), len(rows))
    if sizes.sum() >= EXACT_SUMS or not np.bincount(row, minlength=len(rows)).all():
        return None
    order = np.lexsort((later, row))
    closing = np.searchsorted(row[order], row[order], side="right") - 1
    terms = np.zeros(len(row), _TERM)
    terms["weight"] = np.concatenate([matrix.data, products.weights])[order]
    terms["partner"] = np.concatenate([np.full(matrix.nnz, -1), np.minimum(products.first, products.second)])[order]
    terms["row"] = row = row[order]
    terms["closes"], terms["squared"], terms["price"] = (
        closing == np.arange(len(row)),
        rows.squared[row],
        rows.weights[row],
    )
    # Generous, so that the bound holds for every state that the rows' own rule lets through.
    allowed = np.where(rows.hard & ~rows.whole.all(), 4 * RELATIVE_TOLERANCE * (sizes + 1e-2 * sizes.sum()), 0)[row]
    to_come = [np.cumsum(end[order])[closing] - np.cumsum(end[order]) for end in (least, most)]
    open_ended = np.where(rows.hard[row] | terms["closes"].astype(bool), 0, np.inf)
    terms["lower"] = rows.lower[row] - to_come[1] - allowed - open_ended
    terms["upper"] = rows.upper[row] - to_come[0] + allowed + open_ended
    by_variable = np.argsort(later[order], kind="stable")
    return terms[by_variable], np.searchsorted(later[order][by_variable], np.arange(model.size + 1))


@lean_kernel
def _search(bounds: tuple, objective: tuple, rows: tuple, state: tuple, work: int) -> None:
    """Go on from the variable `tally[0]`, which is -1 at the end. `tally[1]` is the lowest energy so far."""
    (lower, upper), (terms, starts) = bounds, rows
    values, best, partial, slopes, activities, added, tally = state
    level, squares, remainders = np.int64(tally[0]), objective[1], objective[2]
    while level >= 0 and work > 0:
        for place in range(starts[level] + added[level] - 1, starts[level] - 1, -1):
            activities[terms[place].row] = terms[place].before
        work -= 4 + 2 * added[level]
        added[level] = 0
        values[level] += 1
        value = values[level]
        if value > upper[level]:
            level -= 1
            continue
        energy = partial[level] + (slopes[level] + squares[level] * value) * value
        for place in range(starts[level], starts[level + 1]):
            if not energy + remainders[level + 1] < tally[1]:
                break
            term = terms[place]
            term.before = activities[term.row]
            activities[term.row] += term.weight * value * (values[term.partner] if term.partner >= 0 else 1.0)
            added[level] += 1
            missed = max(term.lower - activities[term.row], activities[term.row] - term.upper)
            if missed > 0:
                energy += term.price * missed * (missed if term.squared else 1.0)
        if not energy + remainders[level + 1] < tally[1]:
            continue
        if level + 1 == len(values):
            tally[1] = energy
            for variable in range(len(values)):
                best[variable] = values[variable]
            continue
        level += 1
        partial[level], values[level], slopes[level] = energy, lower[level] - 1, _slope(objective, values, level)
        work -= (objective[3][0][level + 1] - objective[3][0][level]) // 2
    tally[0] = level


@subroutine
def _slope(objective: tuple, values: np.ndarray, variable: int) -> float:
    """What the terms that end at this variable multiply it by."""
    linear, _, _, (starts, neighbours, weights), (ending, order), (term_starts, sites, term_weights) = objective
    slope = linear[variable]
    for pair in range(starts[variable], starts[variable + 1]):
        if neighbours[pair] > variable:
            break
        slope += weights[pair] * values[neighbours[pair]]
    for term in order[ending[variable] : ending[variable + 1]]:
        product = term_weights[term]
        for site in sites[term_starts[term] : term_starts[term + 1]]:
            product *= values[site] if site != variable else 1.0
        slope += product
    return slope
