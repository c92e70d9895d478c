"""Constraints in the shapes that users write them, added to a problem."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from itertools import count, islice
from typing import Any

import numpy as np
import scipy.sparse

from spinscape.constraints.rows import Products, Rows
from spinscape.errors import InputError, unknown_name
from spinscape.interop.frames import is_frame, is_numbered, is_series, order_of, places_of
from spinscape.interop.numbers import as_number, as_numbers
from spinscape.labels import Labels
from spinscape.problem import Problem

_SENSES = ("<=", ">=", "==")
# What says how to read the problem's samples. The rest of an origin would make it again without its constraints.
_STILL_TRUE = ("application", "doubts", "finest_weight")


def subject_to(problem: Problem, left: Any, sense: Any, rhs: Any, names: Any, weight: Any, penalty: str) -> Problem:
    model = problem.constrained_model
    index = left.index if is_frame(left) else None
    matrix, products = _left_sides(problem.labels, left)
    size = matrix.shape[0]
    senses = _each_row(sense, size, index, "sense")
    for unknown in set(senses.tolist()) - {*_SENSES, "="}:
        raise InputError(f'A sense is "<=", ">=" or "==", not {unknown!r}.')
    sides = as_numbers(_each_row(rhs, size, index, "right-hand side").tolist(), "right-hand sides")
    lower, upper = np.where(senses == "<=", -np.inf, sides), np.where(senses == ">=", np.inf, sides)
    if (lower == np.inf).any() or (upper == -np.inf).any():
        raise InputError("A right-hand side is infinite in the direction that no state can reach.")
    weights = [np.inf if each is None else as_number(each) for each in _each_row(weight, size, index, "weight")]
    if penalty not in ("linear", "quadratic"):
        raise InputError(unknown_name("penalty", penalty, ["linear", "quadratic"]))
    added = Rows.of(matrix, lower, upper, products, weights, np.isfinite(weights) & (penalty == "quadratic"))

    planted = problem.planted_state
    holds = planted is not None and not added.violations(planted[None]).any()
    origin = {key: problem.origin[key] for key in _STILL_TRUE if key in problem.origin}
    if rest := {key: value for key, value in problem.origin.items() if key not in _STILL_TRUE}:
        origin["subject_to"] = rest.get("subject_to", rest)
    return Problem(
        replace(model, rows=model.rows.followed_by(added)),
        problem.labels,
        problem.name,
        problem.objective,
        problem.ground_energy if holds else None,
        planted if holds else None,
        origin,
        problem.notes,
        problem.extras,
        (*problem.constraint_names, *_names(problem, names, size, index)),
    )


def _left_sides(labels: Labels, left: Any) -> tuple[scipy.sparse.csr_array, Products]:
    if is_frame(left):
        matrix = scipy.sparse.csr_array(as_numbers(left.to_numpy(), "constraints"))
        places = np.array(_places(labels, left.columns), np.int64)
        return scipy.sparse.csr_array(
            (matrix.data, places[matrix.indices], matrix.indptr), (len(left), len(labels))
        ), Products()
    if is_series(left):
        return _left_sides(labels, left.to_frame().T)
    if isinstance(left, Mapping):
        return _from_mappings(labels, [left])
    if isinstance(left, list | tuple) and all(isinstance(row, Mapping) for row in left):
        return _from_mappings(labels, list(left))
    if scipy.sparse.issparse(left):
        as_numbers(left.tocoo().data, "constraints")
        matrix = left.reshape(1, -1) if left.ndim == 1 else left
    else:
        matrix = np.atleast_2d(as_numbers(left, "constraints"))
    if matrix.ndim != 2 or matrix.shape[1] != len(labels):
        raise InputError(
            f"Constraints need a column for each of the {len(labels):,} variables, but their shape is {matrix.shape}."
        )
    return scipy.sparse.csr_array(matrix), Products()


def _places(labels: Labels, columns: Any) -> list[int]:
    places = places_of(columns.tolist(), labels)
    if None in places and is_numbered(columns) and len(columns) == len(labels):
        return list(range(len(labels)))
    if None in places:
        raise InputError(f"A constraint names {columns[places.index(None)]!r}, which is no variable of the problem.")
    return places


def _from_mappings(labels: Labels, rows: list[Mapping[Any, Any]]) -> tuple[scipy.sparse.csr_array, Products]:
    """A key is a variable's label, or failing that a pair of labels."""
    linear, products = [], []
    for number, row in enumerate(rows):
        for key, weight in row.items():
            if (place := labels.position(key)) is not None:
                linear.append((number, place, as_number(weight)))
                continue
            places = [labels.position(label) for label in key] if isinstance(key, tuple) else []
            if len(places) != 2 or None in places:
                raise InputError(
                    f"A constraint names {key!r}, which is no variable of the problem, nor a pair of them."
                )
            products.append((number, *places, as_number(weight)))
    numbers, columns, weights = np.array(linear).reshape(-1, 3).T
    matrix = scipy.sparse.csr_array((weights, (numbers.astype(int), columns.astype(int))), (len(rows), len(labels)))
    return matrix, Products(*np.array(products).reshape(-1, 4).T)


def _each_row(given: Any, size: int, index: Any, what: str) -> np.ndarray:
    if is_series(given) and index is not None:
        given = given.iloc[order_of(Labels(index.tolist()), given.index, f"There is no {what} for the constraint")]
    values = np.asarray(given, object)
    if values.ndim and (values.size != size or values.size not in values.shape):
        raise InputError(f"Give one {what}, or one for each of the {size:,} constraints, not {values.size:,}.")
    return np.broadcast_to(values.ravel(), size)


def _names(problem: Problem, names: Any, size: int, index: Any) -> list[Hashable]:
    taken = Labels(problem.constraint_names)
    if names is None and (index is None or is_numbered(index)):
        return list(islice((name for number in count(len(taken)) if (name := f"c{number}") not in taken), size))
    if isinstance(names, str):
        names = [names] if size == 1 else [f"{names}[{number}]" for number in range(size)]
    try:
        names = list(index if names is None else names)
        distinct = set(names)
    except TypeError:
        raise InputError(f"names must be text, or a list of one name for each constraint, not {names!r}.") from None
    if len(names) != size:
        raise InputError(f"There are {len(names):,} names for {size:,} constraints.")
    for name in names:
        if name in taken or name not in distinct:
            raise InputError(f"Two constraints would be named {name!r}.")
        distinct.remove(name)
    return names
