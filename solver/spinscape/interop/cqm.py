"""Problems from dimod's ConstrainedQuadraticModel."""

from typing import Any

import dimod
import numpy as np
import scipy.sparse

from spinscape.constraints.declaration import Declaration, Kind
from spinscape.constraints.rows import Products, Rows
from spinscape.model import Couplings, Model

_KINDS = {"BINARY": Kind.INTEGER, "INTEGER": Kind.INTEGER, "SPIN": Kind.SPIN, "REAL": Kind.CONTINUOUS}


def declaration_of(cqm: dimod.ConstrainedQuadraticModel) -> Declaration:
    labels = list(cqm.variables)
    size, kinds = len(labels), np.array([_KINDS[cqm.vartype(label).name] for label in labels])
    lower, upper = (np.array([bound(label) for label in labels]) for bound in (cqm.lower_bound, cqm.upper_bound))
    # dimod writes 1e30 for a continuous variable with no bound.
    lower, upper = np.where(lower <= -1e30, -np.inf, lower), np.where(upper >= 1e30, np.inf, upper)

    variables, weights, (first, second, pair_weights) = _arrays(cqm.objective)
    same = first == second
    couplings = Couplings.from_pairs(size, first[~same], second[~same], pair_weights[~same])
    objective = Model(np.bincount(variables, weights, size), couplings, offset=cqm.objective.offset, binary=True)
    squares = np.bincount(first[same], pair_weights[same], size)
    return Declaration(labels, kinds, lower, upper, objective, squares, _rows(cqm, size))


def _rows(cqm: dimod.ConstrainedQuadraticModel, size: int) -> Rows:
    if not cqm.constraints:
        return Rows.none(size)
    columns, weights, pairs, facts = [], [], [Products()], []
    for number, comparison in enumerate(cqm.constraints.values()):
        left, sense = comparison.lhs, comparison.sense.value
        variables, linear, products = _arrays(left)
        columns.append(variables)
        weights.append(linear)
        if len(products[0]):
            pairs.append(Products(np.full(len(products[0]), number), *products))
        side, weight = comparison.rhs - left.offset, left.weight()
        squared = weight < np.inf and left.penalty() == "quadratic"
        facts.append((-np.inf if sense == "<=" else side, np.inf if sense == ">=" else side, weight, squared))
    starts = np.cumsum([0, *map(len, columns)])
    matrix = scipy.sparse.csr_array((np.concatenate(weights), np.concatenate(columns), starts), (len(facts), size))
    parts = (np.concatenate([getattr(row, name) for row in pairs]) for name in ("rows", "first", "second", "weights"))
    lower, upper, prices, squared = np.array(facts).T
    return Rows.of(matrix, lower, upper, Products(*parts), prices, squared)


def _arrays(expression: Any) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, ...]]:
    """Its variables' numbers, their weights, and its products. The public iterators take twenty times as long."""
    variables, linear = np.asarray(expression._iindices()), np.asarray(expression._ilinear())
    if expression.is_linear():
        return variables, linear, (variables[:0], variables[:0], linear[:0])
    pairs = np.asarray(expression._iquadratic())
    first, second, weights = (pairs[name] for name in pairs.dtype.names or ())
    return variables, linear, (variables[first], variables[second], weights)
