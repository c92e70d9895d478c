"""The travelling salesman: the shortest round trip that visits every city once."""

from collections.abc import Hashable, Iterable, Mapping
from itertools import permutations
from typing import Any

import numpy as np

from spinscape.applications.answer import Answer, Picture
from spinscape.applications.common import (
    SAFE_PENALTY,
    captions,
    coordinates,
    index_names,
    names_for,
    origin,
    pairs_within,
    penalty_weight,
    real_array,
)
from spinscape.errors import InputError
from spinscape.interop.frames import is_frame, is_series, square_table
from spinscape.labels import Labels
from spinscape.memory import require_memory
from spinscape.model import Couplings, Model
from spinscape.problem import Objective, Problem


def travelling_salesman(cities: Any, names: Iterable[Hashable] | None = None, penalty: float = SAFE_PENALTY) -> Problem:
    """A bit (city, stop) for each city but the first, where the tour starts. `Result.value` is the tour's length.

    Args:
        cities: n pairs (x, y), a mapping from names to such pairs, an n × n matrix of distances from row to column, or
            a complete NetworkX graph whose weights are the distances. A data frame or Series is read by label.
        names: Of the cities.
        penalty: The weight of the constraints, as a multiple of the bound above which every lowest state is a tour.

    Example:
        >>> import spinscape as ss
        >>> ss.solve(travelling_salesman([(0, 0), (4, 3), (0, 3), (4, 0)]), method="brute").value
        14.0
    """
    if hasattr(cities, "nodes") and hasattr(cities, "edges"):
        cities, names = _distances_in(cities), cities.nodes if names is None else names
    elif is_frame(cities) or is_series(cities):
        cities, names = _by_label(cities, names)
    elif isinstance(cities, Mapping):
        cities, names = list(cities.values()), cities if names is None else names
    table = real_array(cities, "cities", 2)
    count = len(table)
    if count < 3 or table.shape[1] not in (2, count):
        raise InputError(f"A tour needs 3 or more cities, as pairs (x, y) or a square matrix, not shape {table.shape}.")
    require_memory(250 * count**3, f"A tour of {count:,} cities")
    on_a_map = table.shape[1] == 2
    distances = np.linalg.norm(table[:, None] - table, axis=2) if on_a_map else table
    np.fill_diagonal(distances, 0)
    named = names_for(count, names, "cities")
    return Problem(
        _model(distances, penalty),
        Labels([(city, stop) for city in named[1:] for stop in range(1, count)]),
        name="Travelling salesman",
        objective=Objective("tour length"),
        origin=origin("tsp", start=_storable(named[0])),
        extras={"distances": distances, "positions": table if on_a_map else plane_positions(distances)},
    )


def _by_label(cities: Any, names: Iterable[Hashable] | None) -> tuple[Any, Iterable[Hashable] | None]:
    """Points or distances, and their names. Names that are the table's own labels put the cities in that order."""
    on_a_map = is_series(cities) or cities.shape[1] == 2
    own, table = (index_names(cities), coordinates(cities)) if on_a_map else square_table(cities, "distances", np.nan)
    if names is None:
        return table, own
    names = names_for(len(table), names, "cities")
    if own is None or set(names) != set(own):
        return table, names
    order = [list(own).index(name) for name in names]
    return [table[city] if on_a_map else table[city][order] for city in order], names


def _distances_in(graph: Any) -> np.ndarray:
    nodes = list(graph.nodes)
    for here, there in permutations(nodes, 2):
        if not graph.has_edge(here, there):
            raise InputError(f"A tour needs a complete graph, but there is no edge from {here!r} to {there!r}.")
    if graph.is_multigraph():
        raise InputError("A tour needs one distance from each city to each other, not a multigraph.")
    rows = [[0 if here == there else graph[here][there].get("weight", 1) for there in nodes] for here in nodes]
    return real_array(rows, "distances", 2)


def _model(distances: np.ndarray, penalty: float) -> Model:
    # Every tour leaves and enters each city once, so the shortest way out and in can be paid in advance. What remains
    # is never negative, and needs a smaller penalty.
    legs = distances + np.diag(np.full(len(distances), np.inf))
    leaving = legs.min(axis=1, keepdims=True)
    entering = (legs - leaving).min(axis=0)
    legs = legs - leaving - entering
    np.fill_diagonal(legs, 0)
    # A city left out saves at most two legs, and breaks two constraints: its own and its stop's.
    weight = penalty_weight(legs.max(), penalty)

    free = len(legs) - 1
    bits = np.arange(free**2).reshape(free, free)
    linear = np.full((free, free), -2 * weight)
    linear[:, 0] += legs[0, 1:]
    linear[:, -1] += legs[1:, 0]
    one, other = pairs_within(np.concatenate([bits, bits.T]))
    here, there = np.nonzero(legs[1:, 1:])
    couplings = Couplings.from_pairs(
        free**2,
        np.concatenate([one, bits[here, :-1].ravel()]),
        np.concatenate([other, bits[there, 1:].ravel()]),
        np.concatenate([np.full(len(one), 2 * weight), np.repeat(legs[1:, 1:][here, there], free - 1)]),
    )
    return Model(linear.ravel(), couplings, offset=2 * free * weight + leaving.sum() + entering.sum(), binary=True)


def plane_positions(distances: np.ndarray) -> np.ndarray:
    """Points in the plane that are about these distances apart, by classical multidimensional scaling."""
    squares = ((distances + distances.T) / 2) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    return vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))


def _storable(name: Hashable) -> Hashable:
    if isinstance(name, tuple):
        return tuple(map(_storable, name))
    if not isinstance(name, str | int | float):
        raise InputError(f"A city's name must be text, a number or a tuple of them, not {name!r}.")
    return name


def decode(problem: Problem, state: np.ndarray) -> Answer:
    distances = problem.extras["distances"]
    count = len(distances)
    names = Labels([problem.origin["application"]["start"], *(city for city, _ in problem.labels[:: count - 1])])
    visits = np.zeros((count, count), np.int64)
    visits[0, 0], visits[1:, 1:] = 1, state.reshape(count - 1, count - 1)
    once, filled = visits.sum(axis=1) == 1, visits.sum(axis=0) == 1
    legs = np.argwhere(visits @ np.roll(visits, -1, axis=1).T)
    picture = Picture(
        points=problem.extras["positions"],
        point_groups=np.concatenate([[1], np.where(once, 0, 2)[1:]]),
        point_labels=captions(names),
        segments=legs,
        segment_groups=np.zeros(len(legs), np.int64),
        group_names=("city", "start", "missed or visited twice"),
        segment_group_names=("leg",),
    )
    if not (once.all() and filled.all()):
        summary = (
            f"Not a tour: {once.sum()} of {count} cities are visited exactly once, "
            f"and {filled.sum()} of {count} stops have exactly one city."
        )
        broken = [(f"visit {names[city]} once", abs(visits[city].sum() - 1.0)) for city in np.flatnonzero(~once)]
        broken += [(f"one city at stop {stop}", abs(visits[:, stop].sum() - 1.0)) for stop in np.flatnonzero(~filled)]
        return Answer(False, summary, None, picture, tuple(broken))
    summary = f"A tour of {count} cities, of length {distances[legs[:, 0], legs[:, 1]].sum():,.7g}."
    return Answer(True, summary, [names[city] for city in visits.argmax(axis=0)], picture)
