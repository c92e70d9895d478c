"""The knapsack problem: take the items of the greatest value that fit within every capacity."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from spinscape.applications.answer import Answer, Picture
from spinscape.applications.common import captions, names_for, origin, real_array, with_named_rows
from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.rows import Rows
from spinscape.errors import InputError
from spinscape.interop.frames import is_frame, is_series
from spinscape.model import Couplings, Model
from spinscape.problem import Objective, Problem

_VALUE_HEADINGS = ("value", "profit", "worth", "benefit", "utility", "gain")
_COPIES_HEADINGS = ("copies", "available", "quantity", "count")


def knapsack(items: Any, capacity: Any, names: Iterable[Hashable] | None = None) -> Problem:
    """A variable for each item, which says how many of it are taken. `Result.value` is their total value.

    Args:
        items: Rows (value, weight, ...), a mapping from names to such rows, or a data frame. In a frame, a first column
            of text names the items, "value" or "profit" is their value, and "copies" lets more than one be taken.
        capacity: One number for each kind of weight; for a frame, also a mapping from the columns that it limits.
        names: The items' names.

    Example:
        >>> import spinscape as ss
        >>> problem = knapsack({"tent": (12, 7), "stove": (9, 4), "rope": (4, 2), "map": (3, 1)}, capacity=7)
        >>> ss.applications.decode(ss.solve(problem)).solution
        {'stove': 1, 'rope': 1, 'map': 1}
    """
    copies, kinds = None, list[str]()
    if is_frame(items):
        items = with_named_rows(items)
        names = items.index.tolist() if names is None else names
        items, copies, kinds, capacity = _columns(items, capacity)
    elif isinstance(items, Mapping):
        items, names = list(items.values()), items if names is None else names
    table, limits = real_array(items, "items", 2), real_array(np.atleast_1d(capacity), "capacities", 1)
    if not len(table) or table.shape[1] != 1 + len(limits):
        raise InputError(
            f"With {len(limits)} capacities, each item needs a value and as many weights, but the items have shape "
            f"{table.shape}."
        )
    count = len(table)
    most = np.ones(count) if copies is None else real_array(copies, "numbers of copies", 1)
    if ((most < 0) | (most % 1 != 0) | (most > 1e15)).any():
        raise InputError("The numbers of copies must be whole, and at least 0.")
    objective, nothing = Model(-table[:, 0], Couplings.none(count), binary=True), np.zeros(count)
    kinds = kinds or (["weight"] if len(limits) == 1 else [f"weight {number + 1}" for number in range(len(limits))])
    return Problem(
        ConstrainedModel(objective, nothing, nothing, most, nothing, Rows.of(table[:, 1:].T, -np.inf, limits)),
        names_for(count, names, "items"),
        name="Knapsack",
        objective=Objective("value", scale=-1.0),
        origin=origin("knapsack"),
        extras={"items": table, "capacities": limits},
        constraint_names=tuple(kinds),
    )


def _columns(frame: Any, capacity: Any) -> tuple[Any, Any, list[str], Any]:
    """The table of values and weights, the copies, the names of the weights, and their capacities."""

    def headed(headings: tuple[str, ...]) -> list[Any]:
        return [column for column in frame.columns if str(column).strip().lower().removesuffix("s") in headings]

    values, copies = headed(_VALUE_HEADINGS), headed(tuple(heading.removesuffix("s") for heading in _COPIES_HEADINGS))
    if len(values) != 1:
        raise InputError(f'Which of the columns {list(frame.columns)} is to be maximised? Call that one alone "value".')
    weights = [column for column in frame.select_dtypes("number").columns if column not in values + copies[:1]]
    if isinstance(capacity, Mapping) or is_series(capacity):
        if missing := [column for column in capacity.keys() if column not in frame.columns]:  # noqa: SIM118
            raise InputError(f"There is a capacity for {missing[0]!r}, but the columns are {list(frame.columns)}.")
        weights, capacity = list(capacity.keys()), [capacity[column] for column in capacity.keys()]  # noqa: SIM118
    elif np.size(capacity) != len(weights):
        raise InputError(
            f"There are {np.size(capacity)} capacities, and the columns of numbers beside the value are {weights}. "
            "Give one for each, or a mapping from the columns that are limited to their capacities."
        )
    return frame[values + weights].to_numpy(), frame[copies[0]] if copies else None, list(map(str, weights)), capacity


def decode(problem: Problem, state: np.ndarray) -> Answer:
    items, capacities = problem.extras["items"], problem.extras["capacities"]
    taken, (value, *loads) = np.flatnonzero(state), state @ items
    kinds = problem.constraints.names[: len(capacities)]
    picture = Picture(
        points=items[:, [1, 0]],
        point_groups=(state == 0).astype(np.int64),
        point_labels=captions(problem.labels),
        group_names=("taken", "left"),
        x_name=str(kinds[0]),
        y_name="value",
    )
    used = [f"{kind} {load:,.10g} of {limit:,.10g}" for kind, load, limit in zip(kinds, loads, capacities, strict=True)]
    more = f" and {len(used) - 3} more" if len(used) > 3 else ""
    summary = f"Taking {len(taken):,} of {len(state):,} items is worth {value:,.10g}, with {', '.join(used[:3])}{more}."
    return Answer(True, summary, {problem.labels[item]: int(state[item]) for item in taken}, picture)
