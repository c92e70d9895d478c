"""Problems and samples from and to dimod's ConstrainedQuadraticModel."""

from collections.abc import Hashable, Iterator
from typing import Any

import dimod
import numpy as np
import scipy.sparse

from spinscape.constraints.declaration import Declaration, Kind
from spinscape.constraints.rows import Products, Rows
from spinscape.errors import InputError
from spinscape.model import Couplings, Model
from spinscape.problem import Problem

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


def as_samples_of(cqm: dimod.ConstrainedQuadraticModel, sampleset: dimod.SampleSet) -> dimod.SampleSet:
    """The sample set of `from_dimod(cqm)`, with all of the model's own variables and constraints."""
    record, values = sampleset.record, sampleset.record.sample
    holds = np.ones((len(record), len(cqm.constraints)), bool)
    stated = np.ones(len(cqm.constraints), bool)
    if values.shape[1] < len(cqm.variables):
        declaration = declaration_of(cqm)
        values, stated = declaration.completed(values), declaration.resolved().rows
    judged = "is_feasible" in record.dtype.names
    if judged:
        holds[:, stated] = record.is_satisfied
    return dimod.SampleSet.from_samples(
        (values, list(cqm.variables)),
        "INTEGER",
        energy=record.energy,
        num_occurrences=record.num_occurrences,
        is_satisfied=holds,
        is_feasible=record.is_feasible if judged else holds.all(axis=1),
        info={"proved_infeasible": False, **sampleset.info, "constraint_labels": list(cqm.constraints)},
        sort_labels=False,
    )


def cqm_refusal(problem: Problem) -> str | None:
    """Why dimod's model cannot hold the problem, if it cannot."""
    if problem.num_higher_order_terms:
        return "A ConstrainedQuadraticModel cannot hold higher-order terms."
    if problem.is_constrained:
        rows, wide = problem.constrained_model.rows, _vartypes(problem) == "INTEGER"
        products = rows.products.where(wide[rows.products.first] | wide[rows.products.second])
        has_integer = abs(rows.matrix) @ wide + np.bincount(products.rows, minlength=len(rows)) > 0
        for row in np.flatnonzero(rows.squared & ~rows.hard & has_integer)[:1]:
            return f"dimod takes no quadratic penalty on integers, which {problem.constraint_names[int(row)]!r} has."
    return None


def cqm_of(problem: Problem) -> dimod.ConstrainedQuadraticModel:
    """It minimises the energy. A range becomes two constraints, (name, "lower") and (name, "upper")."""
    if refusal := cqm_refusal(problem):
        raise InputError(f"{refusal} problem.to_penalty().to_dimod() gives an unconstrained model.")
    cqm, labels, vartypes = dimod.ConstrainedQuadraticModel(), list(problem.labels), _vartypes(problem).tolist()
    for label, vartype, lower, upper in zip(labels, vartypes, *problem.bounds, strict=True):
        cqm.add_variable(
            vartype, label, **({"lower_bound": lower, "upper_bound": upper} if vartype == "INTEGER" else {})
        )

    def terms(sites: np.ndarray, linear: np.ndarray, *products: np.ndarray) -> Iterator[tuple[Any, ...]]:
        yield from zip((labels[site] for site in sites.tolist()), linear.tolist(), strict=True)
        for first, second, weight in zip(*(part.tolist() for part in products), strict=True):
            # The square of a bit is that bit, and of a spin 1.
            factors = {"BINARY": 1, "SPIN": 0, "INTEGER": 2}[vartypes[first]] if first == second else 2
            yield *(labels[first], labels[second])[:factors], weight

    model = problem.constrained_model
    objective, rows, squared = model.objective, model.rows, np.flatnonzero(model.squares)
    pairs = map(np.append, objective.couplings.pairs(), (squared, squared, model.squares[squared]))
    cqm.set_objective([*terms(np.arange(model.size), objective.linear, *pairs), (objective.offset,)])
    order = np.argsort(rows.products.rows, kind="stable")
    starts = np.searchsorted(rows.products.rows[order], np.arange(len(rows) + 1))
    table = problem.constraints
    for row, (name, sense, rhs) in enumerate(zip(table.names, table.senses.tolist(), table.rhs.tolist(), strict=True)):
        entries, own = slice(*rows.matrix.indptr[row : row + 2]), order[starts[row] : starts[row + 1]]
        products = rows.products.first[own], rows.products.second[own], rows.products.weights[own]
        left = list(terms(rows.matrix.indices[entries], rows.matrix.data[entries], *products))
        weight = rows.weights[row] if rows.weights[row] < np.inf else None
        sides: list[tuple[Hashable, str, float]] = [(name, sense, rhs)]
        if sense == "range":
            sides = [((name, "lower"), ">=", rows.lower[row]), ((name, "upper"), "<=", rhs)]
        for label, *comparison in sides:
            penalty = "quadratic" if rows.squared[row] else "linear"
            cqm.add_constraint_from_iterable(left, *comparison, label=label, weight=weight, penalty=penalty)
    return cqm


def _vartypes(problem: Problem) -> np.ndarray:
    """dimod's bits and spins have no bounds, so one that is fixed is an integer."""
    lower, upper = problem.bounds
    return np.where(lower == upper, "INTEGER", problem.kinds)
