"""How much breaking each hard row has to cost, so that the lowest state breaks none. Variables run from 0."""

import numpy as np

from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.propagation import activity_ranges


def sound_strengths(model: ConstrainedModel) -> np.ndarray:
    """Where one step always mends a row and harms no other, a little more than such a step can cost.

    Elsewhere, a little more than lies between the lowest energy of any state and the highest of a feasible one.
    """
    needed = np.minimum(_dearest_mends(model), highest_feasible_energy(model) - _lowest_energy(model))
    # Round figures keep a model of whole numbers whole, and its sums exact.
    unit = np.ldexp(1.0, np.frexp(needed)[1] - 5)
    sizes = cost_sizes(model)
    unit = np.where(needed > 0, unit if (sizes % 1).any() else unit.clip(1), sizes.min())
    return (np.ceil(needed / unit) + 1) * unit


def cost_sizes(model: ConstrainedModel) -> np.ndarray:
    """The magnitudes of the objective's coefficients and of the soft rows' weights, or a 1 if all are zero."""
    objective, soft = model.objective, model.rows.weights[~model.rows.hard]
    parts = (objective.linear, objective.couplings.weights, objective.terms.weights, model.squares, soft)
    sizes = np.abs(np.concatenate(parts))
    return sizes[sizes > 0] if sizes.any() else np.ones(1)


def highest_feasible_energy(model: ConstrainedModel) -> float:
    """An upper bound. Of the bits in a row that allows only one, only the dearest counts."""
    objective, upper, groups = model.objective, model.upper.astype(np.float64), _exclusive_groups(model)
    singles = np.zeros(model.size)
    np.maximum.at(singles, groups, objective.linear * upper)
    first, second, weights = objective.couplings.pairs()
    low, high = np.sort([groups[first], groups[second]], axis=0)
    keys, places = np.unique(low * model.size + high, return_inverse=True)
    pairs = np.zeros(len(keys))
    np.maximum.at(pairs, places, weights * upper[first] * upper[second] * (low != high))
    rows, soft = model.rows, ~model.rows.hard
    costs = rows.weights[soft] * _worst_violations(model)[soft] ** (1 + rows.squared[soft])
    parts = (singles, pairs, model.squares * upper**2, objective.terms.weights, costs)
    return objective.offset + sum(float(part.clip(0).sum()) for part in parts)


def _lowest_energy(model: ConstrainedModel) -> float:
    objective, upper = model.objective, model.upper.astype(np.float64)
    first, second, weights = objective.couplings.pairs()
    pairs = weights * upper[first] * upper[second]
    parts = (objective.linear * upper, pairs, model.squares * upper**2, objective.terms.weights)
    return objective.offset + sum(float(part.clip(None, 0).sum()) for part in parts)


def _exclusive_groups(model: ConstrainedModel) -> np.ndarray:
    """A group for each variable, named for a member. No feasible state has two of a group's variables above 0."""
    rows, groups, taken = model.rows, np.arange(model.size), np.zeros(model.size, bool)
    unusual = np.bincount(rows.row_of_entry, rows.matrix.data != 1, len(rows))
    for row in np.flatnonzero(rows.hard & rows.is_linear & (rows.upper <= 1) & (unusual == 0)):
        members = rows.matrix.indices[rows.matrix.indptr[row] : rows.matrix.indptr[row + 1]]
        if len(free := members[~taken[members]]) > 1:
            groups[free], taken[free] = free[0], True
    return groups


def _worst_violations(model: ConstrainedModel) -> np.ndarray:
    least, most = activity_ranges(model.rows, model.lower, model.upper)
    return np.maximum(model.rows.lower - least, most - model.rows.upper).clip(0)


def _dearest_mends(model: ConstrainedModel) -> np.ndarray:
    """For each hard row, the most that a step towards it can cost, or infinity if such a step may do other harm."""
    rows = model.rows
    owners, columns, weights = rows.row_of_entry, rows.matrix.indices, rows.matrix.data
    capped, floored = (np.isfinite(side) & rows.hard for side in (rows.upper, rows.lower))
    hurts_rising = np.where(weights > 0, capped[owners], floored[owners])
    hurts_falling = np.where(weights > 0, floored[owners], capped[owners])
    products = rows.products.where(rows.hard[rows.products.rows])
    multiplied = np.bincount(np.concatenate([products.first, products.second]), minlength=model.size)

    dearest = np.zeros(len(rows))
    for sign, helps, hurts in ((1, hurts_falling, hurts_rising), (-1, hurts_rising, hurts_falling)):
        harmless = (np.bincount(columns, hurts, model.size) + multiplied)[columns] == hurts
        np.maximum.at(dearest, owners[helps], np.where(harmless, _dearest_steps(model, sign)[columns], np.inf)[helps])
    may_overshoot = np.bincount(owners, np.abs(weights) > (rows.upper - rows.lower + 1)[owners], len(rows)) > 0
    return np.where(~rows.is_linear | (capped & floored & (may_overshoot | ~rows.whole)), np.inf, dearest)


def _dearest_steps(model: ConstrainedModel, sign: int) -> np.ndarray:
    """The most that adding `sign` to each variable can add to the energy."""
    objective, rows, upper = model.objective, model.rows, model.upper.astype(np.float64)
    costs = sign * objective.linear + (sign * objective.couplings.matrix()).maximum(0) @ upper
    costs += np.maximum(sign * model.squares, sign * model.squares * (2 * upper - 1))
    terms, products = objective.terms, rows.products
    costs += np.bincount(terms.sites, (sign * terms.weights).clip(0).repeat(terms.degrees), model.size)
    slopes = np.where(rows.hard, 0, rows.weights) * np.where(rows.squared, 2 * _worst_violations(model), 1)
    pulls = np.abs(products.weights) * slopes[products.rows]
    for ours, theirs in ((products.first, products.second), (products.second, products.first)):
        costs += np.bincount(ours, pulls * upper[theirs], model.size)
    return costs + abs(rows.matrix).T @ slopes
